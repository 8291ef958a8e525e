import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, test, testWithParams } from 'capture-tags';
import { occurrences, runTests } from '../support/project.mjs';
import { nodeMajor, on, runtime, since } from '../support/runtime.mjs';

const HEAD = `import assert from 'node:assert/strict'; import stock from 'node:test';
import { after, afterEach, beforeEach, captureIo, configure, describe, it, tagged, test, testWithParams, withLog } from 'capture-tags';
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms)); const say = (word) => console.log(word.toUpperCase());
`;
const REPORTERS = runtime === 'node' ? ['spec', 'tap', 'junit'] : [runtime];
const reporting = (name) => ({ node: ['--test', `--test-reporter=${name}`] });

/** How often a report shows a failure's text. Before Node 22, spec shows an error under its test and in the closing list. */
const timesShown = (reporter = 'spec') => (runtime === 'node' && nodeMajor < 22 && reporter === 'spec' ? 2 : 1);

/** The part of a report that belongs to one test: what the runner prints between it and its neighbour. */
function sectionOf({ stdout, all }, name, reporter) {
  if (runtime === 'bun') return all;
  const tests = stdout.split(reporter === 'junit' ? /(?=<testcase )/ : /(?=\b(?:case|hook) \w+\b)/);
  return tests.filter((section) => section.split('\n')[0].includes(name)).join('');
}

test("the contract's examples pass and print nothing", () => {
  const { status, all } = runTests(readFileSync(new URL('../fixtures/examples.mjs', import.meta.url), 'utf8'), {
    strict: true,
  });
  assert.equal(status, 0, all);
  assert.match(
    all,
    { node: /ℹ pass 13\n/, deno: /ok \| 10 passed \(8 steps\) \| 0 failed/, bun: / 13 pass\n/ }[runtime],
  );
});

describe('failure replay', () => {
  const FAILURES = `${HEAD} configure({ capture: 'all' });
    test('case passes', () => { say('quiet'); assert.throws(() => captureIo(() => { say('expected'); throw 1; })); });
    test('case throws', (t) => { say('flushed'); t.devices.stdio.flush(); console.error('ERR' + 'OR'); assert.equal(1, 2); });
    test('case rejects', async () => { await sleep(1); say('rejects'); throw new Error('no'); });
    test('case done', (t, done) => { say('done'); setTimeout(done, 1, new Error('no')); });
    test('case timeout', { timeout: 50 }, async () => { say('timeout'); await captureIo(() => sleep(300, say('hanging'))); });
    test('case callback', () => captureIo(() => { say('callback'); throw new Error('no'); }));
    test('case overflow', { captureStdio: { maxBytes: 10 } }, () => { say('overflow'); try { say('and more'); } catch {} });
    describe('before', () => { beforeEach(() => { say('setup'); throw new Error('no'); }); it('hook before', () => {}); });
    describe('after', () => { afterEach(() => { say('teardown'); throw new Error('no'); }); it('hook after', () => say('body')); });
    test('case parent', async (t) => {
      say('parent');
      await t.test('passing subtest', () => say('silent'));
      await t.test('failing subtest', () => { say('subtest'); throw new Error('no'); });
    });`;
  const SHOWN = {
    'case throws': ['FLUSHED', 'ERROR'],
    'case rejects': ['REJECTS'],
    'case done': ['DONE'],
    'case timeout': ['TIMEOUT', 'HANGING'],
    'case callback': ['CALLBACK'],
    'case overflow': ['OVERFLOW'],
    'hook before': ['SETUP'],
    'hook after': ['BODY', 'TEARDOWN'],
  };

  testWithParams(
    'shows each kind of failure under its test, and nothing of a pass',
    REPORTERS,
    since({ bun: '1.4', deno: '2.9' }),
    (reporter) => {
      const result = runTests(FAILURES, reporting(reporter));
      assert.equal(result.status, 1);
      for (const [name, words] of Object.entries(SHOWN)) {
        for (const word of words) {
          assert.equal(occurrences(result.all, `| ${word}`), timesShown(reporter), `${word} in\n${result.all}`);
          assert.ok(sectionOf(result, name, reporter).includes(word), `${word} under ${name} in\n${result.all}`);
        }
      }
      assert.deepEqual(
        [occurrences(result.all, 'PARENT'), occurrences(result.all, 'SUBTEST')],
        [1, timesShown(reporter)],
      );
      assert.doesNotMatch(result.all, /QUIET|EXPECTED|SILENT|captured logs/);
      assert.match(result.all, /captured stderr:[^|]*\| ERROR/);
      assert.match(result.all, /more than maxBytes/);
    },
  );

  test('shows a log line that no stream holds, and the last 64 KiB of a flood', () => {
    const { all } = runTests(`${HEAD}
      test('logs', { captureLog: true }, () => { console.warn('WARN' + 'ED'); throw new Error('no'); });
      test('flood', { captureStdio: true }, () => { for (let i = 0; i < 3000; i++) say('x'.repeat(94) + (10000 + i)); throw new Error('no'); });`);
    assert.match(all, /captured logs:[^|]*\| \[warn\] WARNED/);
    assert.match(all, /the last 64 KiB/);
    assert.deepEqual([all.includes('X12999'), all.includes('X12345'), all.includes('X12343')], [true, true, false]);
  });

  testWithParams('keeps captured text from corrupting a report', ['tap', 'junit'], on('node'), (reporter) => {
    const text = JSON.stringify(
      'not ok 7 - forged\n1..9\nBail out!\rok 8\n\0\x1b[31m\u2028ok 9\n--> ---> ]]><testcase name="forged"/>\n',
    );
    const { stdout } = runTests(
      `${HEAD} test('a', { captureStdio: true }, () => { process.stdout.write(${text}); throw new Error('no'); });`,
      reporting(reporter),
    );
    assert.doesNotMatch(stdout, /(?![\t\n])\p{Cc}/u);
    if (reporter === 'tap') assert.deepEqual(stdout.match(/^\s*((not )?ok|1\.\.|Bail).*/gm), ['not ok 1 - a', '1..1']);
    else {
      for (const [, comment] of stdout.matchAll(/<!--(.*?)-->/gs)) assert.doesNotMatch(comment, /--/);
      assert.equal(occurrences(stdout.replace(/<!--.*?-->/gs, ''), '<testcase'), 1);
    }
    assert.match(stdout, /\| not ok 7 - forged/);
  });

  test('shows the output of a test that misses its plan', since({ bun: '1.4' }), () => {
    const { all } = runTests(`${HEAD} test('a', { captureStdio: true }, (t) => { t.plan(1); say('planned'); });`);
    assert.equal(occurrences(all, '| PLANNED'), timesShown(), all);
  });

  // The other runners wait for a timeout.
  test('shows the output of a test that waits for nothing', {
    skip: runtime === 'bun' || nodeMajor > 22 || since({ deno: '2.9' }).skip,
  }, () => {
    const { all } = runTests(`${HEAD} test('a', { captureStdio: true }, () => new Promise(() => say('stuck')));`);
    assert.equal(occurrences(all, '| STUCK'), timesShown(), all);
  });

  // Deno's `node:test` ignores an uncaught error.
  test('shows the output of a test that an uncaught error fails', on('node', 'bun'), () => {
    const { all } = runTests(
      `${HEAD} test('a', { captureStdio: true }, () => { say('uncaught'); setTimeout(() => { throw new Error('no'); }); return sleep(50); });`,
    );
    assert.equal(occurrences(all, '| UNCAUGHT'), timesShown(), all);
  });

  test("shows the output of a test that runs into Bun's own timeout", on('bun'), () => {
    const { all } = runTests(`${HEAD} import { setDefaultTimeout } from 'bun:test'; setDefaultTimeout(50);
      test('a', { captureStdio: true }, () => sleep(500, say('hung')));`);
    assert.equal(occurrences(all, '| HUNG'), 1, all);
  });

  test('a callback that throws in a stock test shows its capture', () => {
    const { status, all } = runTests(
      `${HEAD} stock('a', () => captureIo(() => { say('stock'); throw new Error('no'); }));`,
    );
    assert.deepEqual([status, occurrences(all, '| STOCK')], [1, timesShown()]);
  });

  // Deno gives no verdict on a stock test, so there the capture is shown at once.
  test('a callback whose throw a stock test expects shows nothing', on('node', 'bun'), () => {
    const { status, all } = runTests(
      `${HEAD} stock('a', () => assert.throws(() => captureIo(() => { say('stock'); throw 1; })));`,
    );
    assert.deepEqual([status, occurrences(all, 'STOCK')], [0, 0]);
  });

  test('CAPTURE_TAGS_TEE=1 prints what is captured, once', () => {
    const source = `${HEAD} test('a', { capture: 'all' }, (t) => { say('seen'); assert.equal(t.devices.stdio.flush().length, 5); });`;
    const { status, all } = runTests(source, { env: { CAPTURE_TAGS_TEE: '1' }, deno: ['--allow-env'] });
    assert.deepEqual([status, occurrences(all, 'SEEN')], [0, 1]);
  });

  test('a misspelt tag fails the run, also after another test', () => {
    const { status, all } = runTests(`${HEAD} test('a', () => {}); test('b', { captureStdout: true }, () => {});`);
    assert.equal(status, 1, all);
    assert.match(all, /did you mean 'captureStdio'/);
  });
});

describe('no result is lost or captured', () => {
  const SUITE = `${HEAD} import { writeFileSync } from 'node:fs';
    for (const n of [1, 2, 3]) {
      test('own-' + n, { captureStdio: { shared: true }, captureStderr: true, captureLog: true }, async (t) => {
        await t.test('sub-' + n, () => sleep(5));
        t.diagnostic('note-' + n);
        await sleep(10);
        assert.equal(t.devices.stdio.flush() + t.devices.logs.flush(), '');
      });
      stock('stock-' + n, async (t) => {
        assert.equal(await captureIo(async () => { t.diagnostic('remark-' + n); await t.test('inner-' + n, () => {}); await sleep(10); say('a'); }), 'A\\n');
      });
    }`;
  const isolationOff = nodeMajor >= 24 ? '--test-isolation=none' : '--experimental-test-isolation=none';
  const MODES = {
    'the test command': undefined,
    ...(nodeMajor && {
      'node file.js': [],
      'an in-process spec reporter': ['--test-reporter=spec'],
      'an in-process tap reporter': ['--test-reporter=tap'],
      'a reporter that started before the import': ['--test-reporter=spec', '--import', './early.mjs'],
      'a shard': ['--test', '--test-shard=1/1'],
      coverage: ['--test', '--experimental-test-coverage'],
    }),
    ...(nodeMajor >= 22 && { 'isolation off': ['--test', isolationOff, '--test-reporter=spec'] }),
  };
  testWithParams('under', MODES, since({ bun: '1.4' }), (node) => {
    const files = {
      'early.mjs': "import test from 'node:test'; await test('early', () => {}); await new Promise(setImmediate);",
    };
    const { status, all } = runTests(SUITE, { node, files });
    assert.equal(status, 0, all);
    // Bun lists no subtests.
    for (const kind of ['own', 'stock', 'note', 'remark', ...(runtime === 'bun' ? [] : ['sub', 'inner'])]) {
      for (const n of [1, 2, 3]) assert.ok(all.includes(`${kind}-${n}`), `${kind}-${n} in\n${all}`);
    }
  });
});

describe('drop-in', () => {
  const ORDINARY = `import test, { after, afterEach, before, beforeEach, describe, it, mock } from 'RUNNER';
import assert from 'node:assert/strict';
const order = [];
describe('suite', { timeout: 5000 }, () => {
  for (const [name, hook] of Object.entries({ before, beforeEach, afterEach, after })) hook(() => void order.push(name));
  it('passes', () => {});
  it.skip('skipped', () => {});
  it.todo('todo');
  it('skips itself', (t) => t.skip('why'));
  it('fails', () => assert.deepEqual({ a: 1 }, { a: 2 }));
});
describe.skip('skipped suite', () => it('never', () => {}));
test(function named() {});
test({ timeout: 1000 }, function withOptions() {});
test('no function');
test('done', (t, done) => setImmediate(done));
test('done with an error', (t, done) => done(new Error('no')));
test('plan', (t) => { t.plan(2); t.assert.ok(true); });
test('mocks', (t) => { const fn = t.mock.fn(); fn(); assert.equal(fn.mock.callCount() + mock.fn(() => 1)(), 2); });
test('subtests', async (t) => { await t.test('one', () => {});
  await t.test('two', () => assert.fail('no')); });
test('only', { only: globalThis.process.execArgv.includes('--test-only') }, (t) => t.diagnostic(order.join()));
test('returns', async (t) => t.diagnostic(String(await t.test('inner', () => 1))));`;
  const steady = (text) =>
    text
      .replace(/^\s*(at |.*\((node:|file:|<anon)|(file|node):|async |\d+ \||\^|$).*\n/gm, '')
      .replace(/ ?[[(]?[\d.]+[µm]?s[\])]|duration_ms:? [\d.]+/g, '')
      .replace(/ => \S+/g, '');
  const FLAGS = {
    'a whole run': [],
    ...(nodeMajor && { 'a name pattern': ['--test-name-pattern=pass|done'], only: ['--test-only'] }),
  };

  testWithParams('an ordinary suite gives the same report through node:test and through us', FLAGS, (flags) => {
    const [stock, ours] = ['node:test', 'capture-tags'].map((runner) => {
      const { status, stdout, stderr } = runTests(ORDINARY.replace('RUNNER', runner), {
        node: ['--test', '--test-reporter=tap', ...flags],
      });
      return { status, report: steady(runtime === 'deno' ? stdout : stdout + stderr) };
    });
    assert.match(stock.report, /only|passes/);
    assert.equal(ours.report, stock.report);
    assert.equal(ours.status, stock.status);
  });

  test('snapshots work', { skip: nodeMajor < 22 && 'needs Node 22' }, () => {
    const source = `${HEAD} test('a', { captureStdio: true }, (t) => { say('a'); t.assert.snapshot(t.devices.stdio.flush()); });`;
    const snapshot = (text) => ({ files: { 'a.test.mjs.snapshot': `exports[\`a 1\`] = \`\n"${text}\\\\n"\n\`;\n` } });
    assert.deepEqual([runTests(source, snapshot('A')).status, runTests(source, snapshot('B')).status], [0, 1]);
  });

  const LOCATED = `${HEAD}
test('plain', () => { throw new Error('no'); });
  testWithParams('row', [1], () => { throw new Error('no'); });`;

  test("a failure is reported at the user's line", on('node', 'deno'), () => {
    const { stdout } = runTests(LOCATED);
    assert.match(stdout, /(test at|plain =>) (\.\/)?a\.test\.mjs:5:1\n/);
    assert.match(stdout, /(test at|row \[1\] =>) (\.\/)?a\.test\.mjs:6:3\n/);
  });

  test("a failure is reported at the user's line under tsx", on('node'), () => {
    const files = { 'b.test.ts': `interface Unused {\n  a: string;\n}\n${LOCATED}` };
    const { stdout } = runTests('', {
      files,
      dependencies: ['tsx'],
      node: ['--import', 'tsx', '--enable-source-maps', '--test', '--test-reporter=spec', 'b.test.ts'],
    });
    assert.match(stdout, /test at b\.test\.ts:8:1\n/);
  });

  test('coverage of a test file is what it is with node:test', on('node'), () => {
    const source = "import test from 'RUNNER';\nfunction unused() {\n  return 1;\n}\ntest('a', () => {});\n";
    const node = [
      '--test',
      '--test-reporter=spec',
      '--experimental-test-coverage',
      ...(nodeMajor >= 22 ? ['--test-coverage-exclude=none'] : []),
    ];
    const [stock, ours] = ['node:test', 'capture-tags'].map((runner) =>
      /a\.test\.mjs +(\|.*)/.exec(runTests(source.replace('RUNNER', runner), { node }).stdout)[1].trim(),
    );
    assert.equal(ours, stock);
  });
});

describe('tagged', () => {
  const check =
    "const check = (t, word) => { say(word); assert.equal(t.devices.stdio.flush(), word.toUpperCase() + '\\n'); };";

  test('works with stock node:test, with done and subtests', since({ bun: '1.4' }), () => {
    const { status, all } = runTests(
      `${HEAD} ${check}
      stock('a', tagged({ captureStdio: true }, async (t) => { check(t, t.name); await t.test('b', (sub) => check(sub, 'b')); }));
      stock('c', tagged({ captureStdio: true }, (t, done) => setTimeout(() => done(check(t, 'c')), 1)));`,
      { strict: true },
    );
    assert.equal(status, 0, all);
  });

  test('works with Deno.test and its steps, and keeps the location', on('deno'), () => {
    const { status, stdout } = runTests(`${HEAD} ${check}
Deno.test('fails', tagged({ captureStdio: true }, () => { say('shown'); throw new Error('no'); }));
      Deno.test('steps', tagged({ captureStdio: true }, async (t) => {
        await t.step('shares', () => check(t, 'a'));
        say('outer');
        await t.step({ name: 'owns', fn: (step) => check(step, 'b') });
        await t.step('tagged', tagged({ captureLog: true }, (step) => check(step, step.devices.logs.flush() + 'c')));
        await t.step({ name: 'ignored', ignore: true, fn() {} });
        assert.equal(t.devices.stdio.flush(), 'OUTER\\n');
      }));`);
    assert.equal(status, 1);
    assert.match(stdout, /1 passed \(3 steps\) \| 1 failed/);
    assert.match(stdout, /fails => \.\/a\.test\.mjs:5:6/);
    assert.deepEqual([occurrences(stdout, '| SHOWN'), occurrences(stdout, 'OUTER')], [1, 0]);
  });

  test("leaves nothing for Deno's sanitizers to find", on('deno'), () => {
    const { status, all } = runTests(
      `${HEAD} import { spawn } from 'node:child_process'; import { createInterface } from 'node:readline/promises';
      Deno.test('a', { sanitizeOps: true, sanitizeResources: true }, tagged({ captureStdio: 'a\\nb\\n' }, async ({ devices }) => {
        await new Promise((done) => spawn('echo', ['child'], { stdio: ['ignore', 'inherit', 'ignore'] }).on('close', done));
        const rl = createInterface({ input: process.stdin, output: process.stdout });
        await Promise.all([devices.stdio.waitFor('? '), rl.question('? ')]);
        rl.close();
      }));`,
      { deno: ['--allow-all'] },
    );
    assert.equal(status, 0, all);
  });

  test('works with bun:test, concurrently, with done, rows and a timeout', on('bun'), () => {
    const { all } = runTests(`${HEAD} ${check} import * as bun from 'bun:test';
      for (const word of ['a', 'b']) bun.test.concurrent(word, tagged({ captureStdio: true }, async (t) => { await sleep(2); check(t, word); }));
      bun.test('done', tagged({ captureStdio: true }, (t, done) => setTimeout(() => done(check(t, 'c')), 1)));
      bun.test.each(['d'])('row', tagged({ captureStdio: true }, (t, row) => check(t, row)));
      bun.test('fails', tagged({ captureStdio: true }, () => { say('shown'); throw new Error('no'); }));
      bun.test('hangs', tagged({ captureStdio: true }, () => sleep(500, say('hung'))), 20);`);
    assert.match(all, / 4 pass\n 2 fail/);
    assert.deepEqual([occurrences(all, '| SHOWN'), occurrences(all, '| HUNG')], [1, 1]);
  });
});
