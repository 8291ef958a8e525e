// A suite that passes without the flag passes with it, also where it uses our API.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test, testWithParams } from 'capture-tags';
import { root, runInProject, runTests } from '../support/project.mjs';
import { on, runtime, since } from '../support/runtime.mjs';

const HEAD = `import assert from 'node:assert/strict'; import process from 'node:process'; import { test } from 'node:test';
  import { captureIo, configure, test as own, withLog } from 'capture-tags';`;

const SUITES = {
  "a registered logger's transport": `import { withCli } from 'capture-tags/cli'; import { useLogger } from 'capture-tags/loggers'; import pino from 'pino';
    const logger = pino(); useLogger(logger);
    for (const name of 'ab') test(name, () => assert.match(withCli(() => logger.info('started')).stdout, /"msg":"started"/));`,
  'a require of ES modules': `import { createRequire } from 'node:module';
    test('a', () => assert.equal(typeof createRequire(import.meta.url)('capture-tags/cli').withCli, 'function'));`,
  'a shared capture': `for (const name of 'ab') test(name, async () => {
      const job = new Promise((done) => setTimeout(done, 5)).then(() => console.warn('done'));
      assert.equal((await withLog({ shared: true }, () => job)).log, '[warn] done\\n');
    });`,
  // Bun 1.3's node:test has no subtests, and does not wait for a thenable.
  ...(!since({ bun: '1.4' }).skip && {
    'a thenable, which is read once': `const reads = [0, 0];
    const counting = (at) => () => Object.defineProperty({}, 'then', { get: () => (reads[at]++, (resolve) => resolve()) });
    test('stock', counting(0)); own('ours', counting(1)); test('counts', () => assert.deepEqual(reads, [1, 1]));`,
    'a callback around a subtest': `test('a', async (t) => assert.equal(await captureIo(() => t.test('b', () => console.log('b'))), 'b\\n'));`,
  }),
  ...(runtime === 'deno' && {
    'a stub of Deno.stdout': `for (const name of 'ab') test(name, () => {
      const { writeSync } = Deno.stdout; let seen = '';
      Deno.stdout.writeSync = (bytes) => { seen += new TextDecoder().decode(bytes); return bytes.length; };
      try { process.stdout.write('report'); } finally { Deno.stdout.writeSync = writeSync; }
      assert.equal(seen, 'report');
    });`,
  }),
};

testWithParams('the flag keeps the verdict of a test of', SUITES, (suite) => {
  for (const preloads of [[], ['auto']]) {
    const { status, all } = runTests(HEAD + suite, { preloads, dependencies: ['pino'], deno: ['--allow-all'] });
    assert.equal(status, 0, `with [${preloads}]:\n${all}`);
  }
});

test("a failure under the flag shows a registered logger's entry once", () => {
  const { all } = runTests(
    `${HEAD} import { useLogger } from 'capture-tags/loggers'; import pino from 'pino';
    const logger = pino(); useLogger(logger);
    test('a', () => { logger.info('entry'.toUpperCase()); throw new Error('no'); });`,
    { preloads: ['auto'], dependencies: ['pino'], deno: ['--allow-all'], node: ['--test', '--test-reporter=tap'] },
  );
  assert.deepEqual(all.match(/\| .*ENTRY.*/g), ['| [info] ENTRY']);
});

test('configure unsets a shorthand, and leaves the tags that were named themselves', () => {
  const { status, all } = runTests(`${HEAD}
    const has = (names) => own(names, (t) => assert.equal(Object.keys(t.devices).join(), names));
    configure({ capture: 'all' }); has('stdio,stderr,logs');
    configure({ capture: undefined }); has('');
    configure({ capture: 'all' }); configure({ captureLog: true }); configure({ capture: undefined }); has('logs');
    configure({ captureIo: ['stdio', 'stderr'] }); configure({ capture: undefined }); has('stdio,stderr,logs');
    configure({ captureIo: undefined }); has('logs');`);
  assert.equal(status, 0, all);
});

test("tagged works with Vitest's fixtures, and fails a test for its log there", on('node'), () => {
  const source = `import { expect, test as base } from 'vitest'; import { tagged } from 'capture-tags';
    const test = base.extend({ user: async ({}, use) => use('Ada') });
    test('greets', tagged({ captureStdio: true }, ({ user, devices }) => { console.log(user); expect(devices.stdio.flush()).toBe('Ada\\n'); }));
    test('warns', tagged({ failOnLog: 'warn' }, ({ user }) => console.warn(user)));`;
  const { all } = runInProject({ 'a.test.mjs': source }, [join(root, 'node_modules/vitest/vitest.mjs'), 'run'], {
    dependencies: ['vitest'],
  });
  assert.match(all, /Tests +1 failed \| 1 passed/);
  assert.match(all, /> warns\n.*failOnLog: 'warn' found an unexpected record/);
});
