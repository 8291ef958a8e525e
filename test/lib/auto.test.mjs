// The preload on unedited suites, under the real runners.
import assert from 'node:assert/strict';
import { describe, test, testWithParams } from 'capture-tags';
import { occurrences, runTests } from '../support/project.mjs';
import { evaluate, on, runtime, since } from '../support/runtime.mjs';

const HELPERS = `const sleep = (ms) => new Promise((done) => setTimeout(done, ms)); const say = (word) => console.log(word.toUpperCase());`;
const HEAD = `import assert from 'node:assert/strict'; import process from 'node:process'; ${HELPERS}`;
const STOCK = `${HEAD} import test, { after, afterEach, before, beforeEach, describe, it } from 'node:test';`;
const auto = (source, options) => runTests(source, { preloads: ['auto'], ...options });

/** What a run says of each test, with its location, and of them all. */
function verdicts({ status, all }) {
  const LINE =
    /^\s*((not )?ok \d|location:|# (pass|fail|cancelled|skipped|todo) |\((pass|fail|skip|todo)\)|\d+ (pass|fail)$|.* => |(ok|FAILED) \|)/;
  const lines = all.split('\n').filter((line) => LINE.test(line) && !/^\s*(at |\d+ \|)|\) => /.test(line));
  return { status, lines: lines.map((line) => line.replace(/ ?[[(][\d.]+[µm]?s[\])]/, '')) };
}

/** Runs a suite with the flag and without. Upper-case words in `shown` appear with it, and `hidden` ones only without. */
function compare(source, { shown, hidden, ...options }) {
  const node = ['--test', '--test-reporter=tap'];
  const [stock, ours] = [runTests(source, { node, ...options }), auto(source, { node, ...options })];
  assert.ok(verdicts(stock).lines.length > 1, stock.all);
  assert.deepEqual(verdicts(ours), verdicts(stock), ours.all);
  for (const word of hidden)
    assert.deepEqual([word, stock.all.includes(word), ours.all.includes(word)], [word, true, false], ours.all);
  for (const word of shown) assert.deepEqual([word, occurrences(ours.all, `| ${word}\n`)], [word, 1], ours.all);
}

describe('node:test', () => {
  test('keeps every verdict, name and location, and shows only what failing tests printed', () => {
    compare(
      `${STOCK}
      test('default', () => say('quiet'));
      it('named', async () => { say('thrown'); await sleep(1); throw new Error('no'); });
      describe('suite', { concurrency: true }, () => {
        for (const word of ['calm', 'loud']) it(word, async () => { await sleep(5); say(word); assert.equal(word, 'calm'); });
        it.skip('skipped', () => {});
        it.todo('planned');
      });
      describe('hooks', () => {
        beforeEach(() => say('setup'));
        afterEach(() => say('teardown'));
        it('fails', () => { throw new Error('no'); });
        it('passes', () => {});
      });
      test('resembles a tag', { captureStdout: true, loglevel: 3, input: 'a' }, () => say('resembles'));`,
      { shown: ['THROWN', 'LOUD', 'SETUP', 'TEARDOWN'], hidden: ['QUIET', 'CALM', 'RESEMBLES'] },
    );
  });

  test('covers subtests, done and timeouts', since({ bun: '1.4', deno: '2.9' }), () => {
    compare(
      `${STOCK}
      test('parent', async (t) => {
        await t.test('passes', () => say('quiet'));
        await t.test('fails', () => { say('subtest'); throw new Error('no'); });
      });
      test('done', (t, done) => { say('called'); setTimeout(done, 1, new Error('no')); });
      test('skips itself', (t) => { say('skipper'); t.skip(); });
      test('slow', { timeout: 30 }, () => sleep(200, say('slow')));`,
      { shown: ['SUBTEST', 'CALLED', 'SLOW'], hidden: ['QUIET', 'SKIPPER'] },
    );
  });

  test('covers require, called and by name', () => {
    const files = {
      'b.test.cjs': `${HELPERS} const test = require('node:test'); const { it } = require('node:test');
        test('called', (t) => { say('first'); t.devices?.stdio.flush(); }); it('named', { captureStdio: 'a' }, () => { say('second'); throw new Error('no'); });`,
    };
    compare(`${STOCK} test('a', () => {});`, { files, deno: ['--allow-all'], shown: ['SECOND'], hidden: ['FIRST'] });
  });

  test('gives tags, t.devices and currentDevices, and follows a later configure', () => {
    const { status, all } =
      auto(`${STOCK} import { configure, currentDevices, tagged, test as own } from 'capture-tags';
      describe('suite', { captureStdio: 'in', logLevel: 'error' }, () => {
        it('inherits', (t) => {
          console.warn('dropped');
          assert.deepEqual([t.devices.stdio.readAll(), t.devices.stderr.flush(), currentDevices()], ['in', '', t.devices]);
        });
      });
      own('ours', (t) => { say('a'); assert.equal(t.devices.logs.flush(), '[info] A\\n'); });
      test('tagged', tagged({ captureStdio: 'b' }, (t) => { say('a'); assert.equal(t.devices.stdio.readAll() + t.devices.stdio.flush(), 'bA\\n'); }));
      test('input', async (t) => { t.devices.stdio.inputPuts('c'); for await (const chunk of process.stdin) assert.equal(String(chunk), 'c\\n'); });
      assert.throws(currentDevices, /outside a running test/);
      configure({ captureLog: false });
      test('adjusted', (t) => assert.deepEqual(Object.keys(t.devices), ['stdio', 'stderr']));`);
    assert.equal(status, 0, all);
    assert.match(all, /pass 5|5 pass|4 passed \(1 step\)|5 passed/);
  });

  test("leaves the suite's stubs, spies, standard input and faked terminal working", () => {
    const { status, all } = auto(`${STOCK} import { createInterface } from 'node:readline/promises';
      describe('terminal', () => {
        before(() => { process.stdout.isTTY = true; process.stdout.columns = 40; });
        after(() => { process.stdout.isTTY = false; });
        it('from a hook', () => { assert.deepEqual([process.stdout.isTTY, process.stdout.columns], [true, 40]); process.stdout.columns = 50; });
        it('from the test before', () => assert.equal(process.stdout.columns, 50));
      });
      test('stubs', () => {
        const seen = []; const { log } = console; const { write } = process.stdout;
        console.log = (line) => seen.push(line); process.stdout.write = (text) => seen.push(text);
        console.log('a'); process.stdout.write('b');
        console.log = log; process.stdout.write = write;
        assert.deepEqual(seen, ['a', 'b']);
      });
      test('types by itself', async () => {
        const rl = createInterface({ input: process.stdin });
        const answer = rl.question('');
        process.stdin.emit('data', 'typed\\n');
        assert.equal(await answer, 'typed');
        rl.close();
      });`);
    assert.equal(status, 0, all);
  });

  test('warns of a wrong tag value, and runs the test', () => {
    const { status, all } = auto(`${STOCK} test('a', { capture: 'photo' }, () => sleep(5));`, { strict: true });
    assert.equal(status, 0, all);
    assert.match(all, /Invalid capture for test: got 'photo'.*It is ignored/);
  });

  testWithParams('combines with strict mode', { first: ['auto', 'strict'], second: ['strict', 'auto'] }, (preloads) => {
    assert.equal(runTests(`${STOCK} test('a', (t) => { say('a'); t.diagnostic('note'); });`, { preloads }).status, 0);
    const { status, all } = runTests(`${STOCK} say('import'); test('a', () => say('test'));`, { preloads });
    assert.deepEqual([status, all.includes('| IMPORT'), all.includes('TEST')], [1, true, false]);
  });

  const FLAGS = {
    'as a flag': {},
    'in NODE_OPTIONS': { preloads: [], env: { NODE_OPTIONS: '--import capture-tags/auto' } },
  };
  testWithParams('leaves children and workers alone', FLAGS, on('node'), (options) => {
    const files = { 'child.mjs': "import test from 'node:test'; test('a', () => console.log('from the child'));" };
    const { status, all } = auto(
      `${STOCK} import { execFileSync, fork } from 'node:child_process'; import { text } from 'node:stream/consumers'; import { Worker } from 'node:worker_threads';
      const env = { ...process.env, NODE_TEST_CONTEXT: undefined };
      test('spawned', () => assert.match(execFileSync(process.execPath, [...process.execArgv, 'child.mjs'], { env, encoding: 'utf8' }), /from the child/));
      test('forked', async () => assert.match(await text(fork('child.mjs', { env, silent: true }).stdout), /from the child/));
      test('worker', async () => assert.equal(await text(new Worker('console.log(1)', { eval: true, stdout: true }).stdout), '1\\n'));`,
      { files, ...options },
    );
    assert.equal(status, 0, all);
  });
});

test('Deno.test keeps its verdicts, with steps and hooks', on('deno'), () => {
  compare(
    `${HEAD}
    Deno.test.beforeEach(() => say('setup-' + ++count)); Deno.test.afterEach(() => say('teardown-' + count)); let count = 0;
    Deno.test('passes', () => say('quiet'));
    Deno.test({ name: 'fails', fn() { say('thrown'); throw new Error('no'); } });
    Deno.test(async function steps(t) {
      await t.step('passes', () => say('calm'));
      await t.step({ name: 'nests', fn: (t) => t.step('fails', () => { say('step'); throw new Error('no'); }) });
      await Promise.all(['even', 'odd'].map((word) => t.step({ name: word, sanitizeOps: false, sanitizeResources: false, sanitizeExit: false,
        fn: async () => { await sleep(2); say(word); assert.equal(word, 'even'); } })));
    });
    Deno.test.ignore('ignored', () => {});`,
    {
      shown: ['THROWN', 'STEP', 'ODD', 'SETUP-2', 'TEARDOWN-2'],
      hidden: ['QUIET', 'CALM', 'EVEN', 'SETUP-1', 'TEARDOWN-1'],
    },
  );
});

describe('bun:test', on('bun'), () => {
  const BUN = `${HEAD} import { afterEach, beforeEach, describe, expect, it, test } from 'bun:test';`;

  test('keeps its verdicts, with modifiers, done, hooks and a timeout', () => {
    compare(
      `${BUN}
      test('passes', () => say('quiet'));
      it('done', (done) => { say('called'); setTimeout(done, 1, new Error('no')); });
      test.each([['even', () => 1], ['odd', () => 2]])('row %s', (word, fn) => { say(word); expect(fn()).toBe(1); });
      test.failing('fails on purpose', () => { say('purpose'); throw new Error('no'); });
      test.skipIf(false)('conditional', () => say('conditional'));
      describe.each([1])('suite %d', () => {
        let count = 0;
        beforeEach(() => say('setup-' + ++count)); afterEach(() => say('teardown-' + count));
        test('passes', () => {});
        test('slow', () => sleep(300, say('slow')), 20);
      });`,
      {
        shown: ['CALLED', 'ODD', 'SLOW', 'SETUP-2', 'TEARDOWN-2'],
        hidden: ['QUIET', 'EVEN', 'PURPOSE', 'CONDITIONAL', 'SETUP-1', 'TEARDOWN-1'],
      },
    );
  });

  test('gives concurrent tests the output of their own hooks', () => {
    const { all } = auto(`${BUN} import { currentDevices } from 'capture-tags';
      describe.concurrent('suite', () => {
        const delays = [30, 1, 15];
        beforeEach(async () => { const delay = delays.shift(); await sleep(delay); console.log(delay); });
        afterEach(() => assert.equal(currentDevices().stdio.flush(), 'mine\\n'));
        for (const delay of [30, 1, 15]) test('waits ' + delay, async () => {
          expect(currentDevices().stdio.flush()).toBe(delay + '\\n');
          await sleep(40 - delay);
          console.log('mine');
        });
      });`);
    assert.match(all, / 3 pass\n 0 fail/);
  });

  test("keeps each test's line in a JUnit report", () => {
    const source = `${BUN} import stock from 'node:test';\ntest('a', () => {});\nstock('b', () => {});\ndescribe('c', () => {\n  test.each([1])('d', () => {});\n});`;
    const bun = ['--reporter=junit', '--reporter-outfile=report.xml'];
    const lines = ({ read }) => read.match(/ line="\d+"/g);
    const expected = lines(runTests(source, { bun, read: 'report.xml' }));
    assert.ok(expected.length >= 3);
    assert.deepEqual(lines(auto(source, { bun, read: 'report.xml' })), expected);
  });
});

test('a test may remove globals and fake the file system', () => {
  const suite = `import cp from 'node:child_process'; import fs from 'node:fs'; import { test } from 'node:test';
    const { execPath } = process;
    function without(target, keys, fn) {
      const saved = keys.map((key) => target[key]);
      for (const key of keys) target[key] = undefined;
      try { fn(); } finally { keys.forEach((key, at) => { target[key] = saved[at]; }); }
    }
    test('fails', () => {
      without(globalThis, ['Buffer', 'process'], () => fs.writeSync(1, new Uint8Array([65, 10])));
      const child = () => cp.spawnSync(execPath, ${JSON.stringify(evaluate('console.log("B")'))}, { stdio: 'inherit' });
      without(fs, ['openSync', 'readSync'], child);
      throw new Error('the end');
    });`;
  const { all } = runTests(suite, { preloads: ['auto'], deno: ['--allow-all'] });
  assert.match(all, /\| A\s+\| B\n/);
  assert.match(all, /the end/);
});

test('the preload does nothing to a program without tests', on('node'), () => {
  assert.deepEqual([runtime, auto("console.log('plain');", { node: [] }).all], ['node', 'plain\n']);
});
