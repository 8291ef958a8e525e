// What differs among the versions of Node that the package claims.
import assert from 'node:assert/strict';
import process from 'node:process';
// The node:test of Bun 1.3 runs a test whose `skip` is a reason.
import { test } from 'capture-tags';
import { occurrences, runInProject, runTests } from '../support/project.mjs';
import { on } from '../support/runtime.mjs';

for (const entry of ['', '/auto', '/quiet', '/cli', '/loggers', '/strict']) {
  test(`require of capture-tags${entry} works, or names the version that it needs`, on('node'), () => {
    const files = { 'main.cjs': `require('capture-tags${entry}');` };
    const { status, stderr } = runInProject(files, ['main.cjs']);
    if (process.features.require_module) assert.equal(status, 0, stderr);
    else assert.match(stderr, /Cannot require capture-tags on Node .*: it needs Node 20\.19 or 22\.12/);
  });
}

test('tee costs no result, whatever the text', on('node'), () => {
  const source = `import { test } from 'node:test';
    for (let i = 0; i < 60; i++) test('step ' + i, async () => { console.log('✔ a'); await new Promise(setImmediate); console.log('✔ b'); });`;
  const { status, stdout } = runTests(source, {
    preloads: ['auto'],
    env: { CAPTURE_TAGS_TEE: '1' },
    node: ['--test', '--test-reporter=tap'],
  });
  assert.deepEqual([status, /^# pass (\d+)$/m.exec(stdout)[1], occurrences(stdout, '✔ b')], [0, '60', 60]);
});

test('tags, callbacks and programs work', () => {
  const { status, all } = runTests(
    `import assert from 'node:assert/strict'; import { captureIo, test } from 'capture-tags'; import { withCli } from 'capture-tags/cli';
    test('a', { captureStdio: true, failOnLog: 'warn' }, ({ devices }) => {
      console.log(captureIo(() => console.log('a')).trim(), withCli(() => process.exit(2)).exitCode);
      assert.equal(devices.stdio.flush(), 'a 2\\n');
    });`,
    { strict: true },
  );
  assert.equal(status, 0, all);
});
