import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { migrate } from '../../codemods/migrate.ts';
import { REASONS } from '../../codemods/reasons.ts';
import { root, verdicts } from './support.mjs';

// In a fixture, a test whose name starts with "fails:" fails, and a reason in a comment marks a capture that stays.
const pathOf = (side, name) => join(import.meta.dirname, 'fixtures', side, name);
const textOf = (side, name) => readFileSync(pathOf(side, name), 'utf8');
const migrated = (side, name) => migrate(pathOf(side, name), textOf(side, name), new Map([['captureStdout', 'stdio']]));

function markedSkips(text) {
  return text.split('\n').flatMap((line, index) => {
    const reason = /\/\/ ([a-z-]+)$/.exec(line)?.[1];
    return reason ? [`${index + 1} ${reason}`] : [];
  });
}

for (const name of readdirSync(pathOf('before', ''))) {
  describe(name, () => {
    test('migrates to the expected bytes, and reports the marked skips', () => {
      const { text, skipped } = migrated('before', name);
      assert.equal(text, textOf('after', name));
      for (const side of ['before', 'after']) {
        const reported = skipped[side].map(({ line, reason }) => `${line} ${reason}`);
        assert.deepEqual(reported, markedSkips(textOf(side, name)));
      }
    });

    test('a second run changes nothing', () => assert.equal(migrated('after', name).text, textOf('after', name)));

    test('every test has the same verdict before and after', (t) => {
      const runner = /^(deno|bun)\./.exec(name)?.[1] ?? 'node';
      const before = verdicts(t, runner, pathOf('before', name));
      for (const [title, passed] of Object.entries(before)) assert.equal(passed, !title.startsWith('fails:'), title);
      assert.deepEqual(verdicts(t, runner, pathOf('after', name)), before);
    });
  });
}

test('every reason to skip has a fixture and a row in the manual', () => {
  const manual = readFileSync(join(root, 'docs/codemod.md'), 'utf8');
  for (const reason of Object.keys(REASONS)) {
    assert.ok(textOf('before', 'skipped.mjs').includes(`// ${reason}\n`), `no fixture for ${reason}`);
    assert.ok(manual.includes(`\n| \`${reason}\` `), `no row for ${reason}`);
  }
});
