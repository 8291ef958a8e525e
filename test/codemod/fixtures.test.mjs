import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { migrate } from '../../codemods/migrate.ts';
import { REASONS, VERIFY_REASONS } from '../../codemods/reasons.ts';
import { root, runnerOf, typeErrors, verdicts } from './support.mjs';

// In a fixture, a test whose name starts with "fails:" fails, and a reason in a comment marks a capture that stays.
const SETS = [
  { folder: 'fixtures', helpers: new Map([['captureStdout', 'stdio']]), options: {} },
  { folder: 'fixtures/stubs', helpers: new Map(), options: { stubs: true } },
];

const pathsIn = (folder, side) =>
  readdirSync(join(import.meta.dirname, folder, side)).map((name) => join(import.meta.dirname, folder, side, name));
const allPaths = (side) => SETS.flatMap(({ folder }) => pathsIn(folder, side));

function markedSkips(text) {
  return text.split('\n').flatMap((line, index) => {
    const reason = /\/\/ ([a-z-]+)$/.exec(line)?.[1];
    return reason ? [`${index + 1} ${reason}`] : [];
  });
}

for (const { folder, helpers, options } of SETS) {
  for (const name of readdirSync(join(import.meta.dirname, folder, 'before'))) {
    const pathOf = (side) => join(import.meta.dirname, folder, side, name);
    const textOf = (side) => readFileSync(pathOf(side), 'utf8');
    const migrated = (side) => migrate(pathOf(side), textOf(side), helpers, options);

    describe(`${folder}/${name}`, () => {
      test('migrates to the expected bytes, and reports the marked skips', () => {
        const { text, skipped } = migrated('before');
        assert.equal(text, textOf('after'));
        for (const side of ['before', 'after']) {
          const reported = skipped[side].map(({ line, reason }) => `${line} ${reason}`);
          assert.deepEqual(reported, markedSkips(textOf(side)));
        }
      });

      test('a second run changes nothing', () => assert.equal(migrated('after').text, textOf('after')));

      const { runner, skip } = runnerOf(name);
      test('every test has the same verdict before and after', { skip }, (t) => {
        const before = verdicts(t, runner, pathOf('before'));
        for (const [title, passed] of Object.entries(before)) assert.equal(passed, !title.startsWith('fails:'), title);
        assert.deepEqual(verdicts(t, runner, pathOf('after')), before);
      });
    });
  }
}

for (const side of ['before', 'after']) {
  test(`the TypeScript fixtures type-check ${side} migration`, (t) => {
    const typed = allPaths(side).filter((path) => path.endsWith('.ts'));
    assert.ok(typed.length > 2);
    assert.deepEqual(typeErrors(t, typed), []);
  });
}

test('migrating stubs leaves less code, one import, and nothing that a reader would stumble over', () => {
  // Another library's callback has no stub to lose.
  for (const path of pathsIn('fixtures/stubs', 'before').filter((each) => !each.endsWith('library.mjs'))) {
    const before = readFileSync(path, 'utf8');
    const { text } = migrate(path, before, new Map(), { stubs: true, verifies: true });
    assert.ok(text.split('\n').length < before.split('\n').length, path);
    assert.equal(text.match(/['"]capture-tags['"]/g).length, 1, path);
    assert.doesNotMatch(text, /\.result\.result|\.split\(/, path);
  }
});

test('every reason to skip has a fixture and a row in the manual', () => {
  const manual = readFileSync(join(root, 'docs/codemod.md'), 'utf8');
  const fixtures = allPaths('before').map((path) => readFileSync(path, 'utf8'));
  for (const reason of Object.keys(REASONS)) {
    assert.ok(
      fixtures.some((text) => text.includes(`// ${reason}\n`)),
      `no fixture for ${reason}`,
    );
  }
  for (const reason of Object.keys({ ...REASONS, ...VERIFY_REASONS })) {
    assert.ok(manual.includes(`\n| \`${reason}\` `), `no row for ${reason}`);
  }
});
