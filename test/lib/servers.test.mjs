// A real server with pino, and tests that hear it or fail on what it logs.
import assert from 'node:assert/strict';
import { describe, test, testWithParams } from 'capture-tags';
import { runTests } from '../support/project.mjs';
import { on, runtime, since } from '../support/runtime.mjs';

const HEAD = `import assert from 'node:assert/strict'; import process from 'node:process'; import { createServer, request } from 'node:http'; import util from 'node:util';
  import { captureIo, captureLog, configure, currentDevices, tagged, withLog } from 'capture-tags';
  import { useLogger } from 'capture-tags/loggers'; import pino from 'pino';
  const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
  const logger = pino({ level: 'info' }); useLogger(logger);
  const server = createServer((request, response) => { logger.debug('cache miss'); logger.warn({ url: request.url }, 'slow'); response.end(); });
  const start = () => new Promise((done) => server.listen(0, '127.0.0.1', () => done(console.log('listening'))));
  const stop = () => { server.closeAllConnections(); server.close(); };
  const get = (path) => new Promise((done) => request({ host: '127.0.0.1', port: server.address().port, path, agent: false }, (response) => response.resume().on('end', done)).end());`;
const OWN = `${HEAD} import { after, afterEach, before, describe, test } from 'capture-tags';`;
const run = (source, options) => runTests(source, { dependencies: ['pino'], deno: ['--allow-all'], ...options });

/** The names of the tests that have failed. */
function failedIn({ all }) {
  const FAILED = {
    node: /^\s*✖ (case-[\w-]+)/gm,
    deno: /^\s*(case-[\w-]+) \.\.\. FAILED/gm,
    bun: /^\(fail\) (?:.* > )?(case-[\w-]+)/gm,
  };
  return [...new Set(Array.from(all.matchAll(FAILED[runtime]), ([, name]) => name))].sort();
}

const STARTS = {
  'at import': 'await start();',
  'in before': 'before(start);',
  'in a silenced before': 'before(() => captureIo(() => captureLog(start)));',
  'in the first test': "test('starts', { capture: 'all', logLevel: 'error' }, start);",
};

for (const preloads of [[], ['quiet']]) {
  testWithParams(
    `a shared capture hears, at its own level, a server started${preloads.length ? ' under quiet' : ''}`,
    STARTS,
    (starting) => {
      const { status, all } = run(
        `${OWN} ${starting} after(stop);
      describe('beside others', { concurrency: true }, () => {
        for (const name of ['one', 'two']) test(name, { captureLog: true }, async ({ devices }) => {
          for (let i = 0; i < 3; i++) { logger.debug('hidden'); logger.info(name); await sleep(10); }
          assert.equal(devices.logs.flush(), ('[info] ' + name + '\\n').repeat(3));
        });
        test('untagged', async () => { for (let i = 0; i < 3; i++) { console.error('untagged'); await sleep(10); } });
        test('hears', { captureLog: { shared: true }, logLevel: 'debug' }, async ({ devices }) => {
          await get('/a');
          await sleep(30);
          assert.equal(devices.logs.flush(), '[debug] cache miss\\n[warn] slow url=/a\\n');
        });
      });
      test('hears in a callback', { captureLog: true }, async () => {
        assert.equal((await withLog({ shared: true }, () => get('/b'))).log, '[warn] slow url=/b\\n');
      });`,
        { preloads },
      );
      assert.equal(status, 0, all);
    },
  );
}

describe('failOnLog', () => {
  const BODIES = {
    'fail-console': "console.warn('careful');",
    'fail-logger': "await sleep(2); logger.error({ id: 7 }, 'broken');",
    'fail-after-flush': "currentDevices().logs.flush(); console.error('again');",
    'fail-filtered-callback': "captureLog({ level: 'error' }, () => console.warn('careful'));",
    ...(!since({ bun: '1.4' }).skip && { 'fail-deprecation': "util.deprecate(() => {}, 'old')();" }),
    'pass-below': "console.log('fine'); logger.info('fine'); await sleep(5);",
    'pass-flushed': "console.warn('careful'); assert.match(currentDevices().logs.flush(), /careful/);",
    'pass-log-callback': "captureLog(() => logger.warn('careful'));",
    'pass-stream-callback': "captureIo('stderr', () => console.warn('careful'));",
    'pass-exempt': "console.warn('as expected');",
  };
  const FAILING = Object.keys(BODIES)
    .filter((name) => name.startsWith('fail'))
    .map((name) => `case-${name}`)
    .sort();
  const NATIVE = {
    node: "import { test } from 'node:test';",
    deno: 'const { test } = Deno;',
    bun: "import { test } from 'bun:test';",
  };
  const CONFIGURE = "configure({ failOnLog: 'warn', allowOutput: [/^as expected$/] });";
  const WAYS = {
    'our own tests': { head: `${OWN} ${CONFIGURE}` },
    'node:test under the flag': { head: `${HEAD} import { test } from 'node:test'; ${CONFIGURE}`, preloads: ['auto'] },
    "the runtime's runner under the flag": { head: `${HEAD} ${NATIVE[runtime]} ${CONFIGURE}`, preloads: ['quiet'] },
    tagged: { head: `${HEAD} ${NATIVE[runtime]} ${CONFIGURE}`, wrap: (fn) => `tagged({}, ${fn})` },
  };

  testWithParams(
    'fails the tests that leave an unexpected record, in',
    WAYS,
    ({ head, preloads, wrap = (fn) => fn }) => {
      const tests = Object.entries(BODIES).map(
        ([name, body]) => `test('case-${name}', ${wrap(`async () => { ${body} }`)});`,
      );
      const result = run(`${head}\n${tests.join('\n')}`, { preloads });
      assert.deepEqual([result.status, failedIn(result)], [1, FAILING], result.all);
      assert.match(
        result.all,
        /failOnLog: 'warn' found an unexpected record:\s+\| \[error\] broken id=7\s+To expect one, read it/,
      );
    },
  );

  test('blames the test that logged among concurrent ones, and false opts out', () => {
    const result = run(`${OWN} describe('suite', { concurrency: true, failOnLog: 'error' }, () => {
      test('case-before', () => sleep(30));
      test('case-logs', async () => { await sleep(10); console.error('broken'); });
      test('case-warns', async () => { await sleep(10); console.warn('careful'); });
      test('case-out', { failOnLog: false }, () => console.error('broken'));
    });`);
    assert.deepEqual([result.status, failedIn(result)], [1, ['case-logs']], result.all);
  });

  test(
    "leaves a subtest's record to the subtest, and lets a hook expect or log one",
    since({ bun: '1.4', deno: '2.9' }),
    () => {
      const result = run(`${OWN} configure({ failOnLog: 'warn' });
      test('case-parent', async (t) => {
        await t.test('flushes', (sub) => { console.warn('careful'); sub.devices.logs.flush(); });
        await t.test('opts out', { failOnLog: false }, () => console.warn('careful'));
      });
      test('case-failing-subtest', (t) => t.test('logs', () => console.warn('careful')));
      describe('flushing', () => { afterEach((t) => void t.devices.logs.flush()); test('case-flushed', () => console.warn('careful')); });
      describe('logging', () => { afterEach(() => console.warn('careful')); test('case-hook', () => {}); });`);
      assert.deepEqual([result.status, failedIn(result)], [1, ['case-failing-subtest', 'case-hook']], result.all);
    },
  );

  test('judges what a shared capture hears of a server', () => {
    const result = run(`${OWN} before(start); after(stop); configure({ failOnLog: 'warn' });
      test('case-shared', { captureLog: { shared: true } }, () => get('/a'));
      test('case-deaf', () => get('/b'));`);
    assert.deepEqual(failedIn(result), ['case-shared'], result.all);
  });

  test('blames the right one of concurrent tests of bun:test', on('bun'), () => {
    const result = run(
      `${HEAD} import { test } from 'bun:test'; configure({ failOnLog: 'warn' });
      test.concurrent('case-first', () => sleep(30));
      test.concurrent('case-logs', async () => { await sleep(10); console.warn('careful'); await sleep(30); });
      test.concurrent('case-last', () => sleep(20));`,
      { preloads: ['auto'] },
    );
    assert.deepEqual(failedIn(result), ['case-logs'], result.all);
  });

  test('refuses a wrong value, and a near miss', () => {
    assert.throws(() => test('x', { failOnLog: true }), /failOnLog for test: got true, expected 'trace'/);
    assert.throws(() => test('x', { failOnLogs: 'warn' }), /did you mean 'failOnLog'/);
  });
});
