// Which capture gets what, at the edges of the routing rules, and what a failure shows of it.
import assert from 'node:assert/strict';
import { AsyncResource } from 'node:async_hooks';
import process from 'node:process';
import { inspect } from 'node:util';
import { captureIo, captureLog, configure, describe, test, withIo, withLog, withLogLevel } from 'capture-tags';
import { withCli } from 'capture-tags/cli';
import { useLogger } from 'capture-tags/loggers';
import { occurrences, runScript, runTests } from '../support/project.mjs';
import { on, since, tick } from '../support/runtime.mjs';

/** Runs a function in no scope, as a server that was started outside any test does. */
const outside = AsyncResource.bind((fn) => fn());

/** Runs `fn` with a registered logger, whose transport is `transport`. */
function withLogger(transport, fn) {
  let log;
  const undo = useLogger({
    install(host) {
      log = (level, message) => host.log(() => ({ level, message, fields: {} }), transport);
      return () => {};
    },
  });
  try {
    return fn(log);
  } finally {
    undo();
  }
}

describe('a shared capture', { capture: false }, () => {
  test('leaves alone the records of a capture that runs beside it', async () => {
    const other = captureIo(() => tick().then(() => console.log('other')));
    assert.equal(await captureLog({ shared: true }, () => other), '');
    assert.equal(await other, 'other\n');
  });

  test('takes the records of the capture around it', async () => {
    const { result } = await withIo(() => {
      const around = tick().then(() => console.log('around'));
      return captureLog({ shared: true }, () => around);
    });
    assert.equal(result, '[info] around\n');
  });

  test('takes the records of a log around it that has closed', async () => {
    const { result } = withLog(() => {
      const late = tick().then(() => console.log('late'));
      return { log: captureLog({ shared: true }, () => late) };
    });
    assert.equal(await result.log, '[info] late\n');
  });

  test('that is newest gets the stream, and all get the records', () => {
    const shared = { shared: true };
    const print = () => outside(() => console.log('a'));
    const streams = withIo(shared, () => captureIo(shared, print));
    assert.deepEqual(streams, { result: 'a\n', output: '' });
    const { result, log } = withLog(shared, () => captureLog(shared, print));
    assert.deepEqual([result, log], ['[info] a\n', '[info] a\n']);
  });
});

describe('a log', () => {
  test('that has closed takes no more records, and the one around it does', async () => {
    const { result, log } = await withLog(async () => {
      const inner = withLog(() => ({ done: tick().then(() => console.warn('late')) }));
      await inner.result.done;
      return inner.records;
    });
    assert.deepEqual([result, log], [[], '[warn] late\n']);
  });

  test('does not record what its format prints', () => {
    const { all } = runScript(`import { captureLog } from 'capture-tags';
      const format = ({ message }) => { console.log('formatting'); return message; };
      console.log(captureLog({ format }, () => console.log('a')));`);
    assert.equal(all, 'formatting\na\n');
  });

  test("that is opened inside a logger's transport takes the console", { capture: false }, () => {
    let log;
    const transport = () => {
      log = captureLog(() => console.info('sending'));
    };
    withLogger(transport, (send) => captureIo(() => send('info', 'a')));
    assert.equal(log, '[info] sending\n');
  });

  test('at the level fatal takes no errors, and at error takes what is fatal', () => {
    const both = (send) => ['error', 'fatal'].map((level) => send(level, 'a'));
    const at = (level) => captureLog({ level }, () => withLogger(assert.fail, both));
    assert.deepEqual([at('fatal'), at('error')], ['[fatal] a\n', '[error] a\n[fatal] a\n']);
  });
});

describe("configure's threshold", () => {
  function underError(fn) {
    configure({ logLevel: 'error' });
    try {
      return fn();
    } finally {
      configure({ logLevel: undefined });
    }
  }
  const inform = () => captureLog(() => console.info('i'));

  test('holds in a test that sets none', () => assert.equal(underError(inform), ''));

  test('is lifted by logLevel: false', { logLevel: false }, () => assert.equal(underError(inform), '[info] i\n'));

  test('gives way to withLogLevel', () =>
    assert.equal(
      underError(() => withLogLevel('info', inform)),
      '[info] i\n',
    ));
});

test('what a program writes to a stream after catching its exit is dropped', () => {
  const { stdout } = withCli(() => {
    process.stdout.write('before');
    assert.throws(() => process.exit(1));
    process.stdout.write('after');
  });
  assert.equal(stdout, 'before');
});

test('a terminal takes rows too, and interactive only a boolean', () => {
  assert.equal(withIo({ tty: { rows: 5 } }, () => process.stdout.rows).result, 5);
  assert.throws(() => captureIo({ interactive: 'yes' }, () => {}), /interactive for captureIo: got 'yes'/);
});

test('a promise that is made in a capture does not show its devices when it is logged', () => {
  const { result } = withIo(() => inspect(Promise.resolve(), { depth: null }));
  assert.doesNotMatch(result, /StringIO/);
});

test('tee prints the bytes that were written, even if the program reuses them', on('node'), () => {
  const { stdout } = runScript(`import { captureIo } from 'capture-tags';
    const bytes = Buffer.from('a');
    process.stdout.cork();
    captureIo({ tee: true }, () => { process.stdout.write(bytes); bytes.fill('b'); });
    process.stdout.uncork();`);
  assert.equal(stdout, 'a');
});

test('a hook that runs after its test has timed out is still captured', since({ bun: '1.4', deno: '2.9' }), () => {
  const { all } = runTests(
    `import { afterEach, test } from 'capture-tags';
    afterEach(() => { console.log('cleaning'.toUpperCase()); });
    test('a', { captureStdio: true, timeout: 20 }, () => new Promise((done) => setTimeout(done, 200)));`,
  );
  assert.match(all, /\| CLEANING/);
  assert.doesNotMatch(all, /^CLEANING/m);
});

test("without the flag, a stock test gets no devices, and a stock hook is outside a test's capture", () => {
  const { all } = runTests(`import stock from 'node:test'; import { configure, tagged, test } from 'capture-tags';
    configure({ captureStdio: true }); tagged({}, () => {});
    stock.afterEach(() => { console.log('hook'.toUpperCase()); });
    test('ours', () => { console.log('ours'.toUpperCase()); });
    stock('stock', () => { console.log('stock'.toUpperCase()); });`);
  assert.deepEqual(
    ['OURS', 'STOCK', 'HOOK'].map((word) => occurrences(all, word)),
    [0, 1, 2],
  );
});

describe('a failure', () => {
  const HEAD = `import assert from 'node:assert/strict'; import { captureIo, captureLog, test } from 'capture-tags';
    const say = (word) => console.log(word.toUpperCase()); const fail = () => { throw new Error('no'); };`;
  /** The lines of the replay. TAP has each once. */
  function shownBy(source) {
    const { all } = runTests(HEAD + source, { node: ['--test', '--test-reporter=tap'] });
    return all.match(/captured .*:$|\| (\[\w+\] )?[A-Z]+\d*$/gm);
  }

  test('shows a line once, also from a log whose other lines a passing callback took', () => {
    const shown = shownBy(`test('a', { captureLog: true, captureStderr: true }, () => {
      say('one'); console.error('two'.toUpperCase()); captureIo(() => say('three')); say('four'); fail();
    });`);
    assert.deepEqual(shown, [
      ...['captured logs:', '| [info] ONE'],
      ...['captured stderr:', '| TWO'],
      ...['captured logs:', '| [info] THREE', '| [info] FOUR'],
    ]);
  });

  test('of a parent does not show the records of a subtest that passed', since({ bun: '1.4' }), () => {
    const shown = shownBy(`test('a', { captureLog: true }, async (t) => {
      say('parent'); await t.test('passes', () => say('subtest')); fail();
    });`);
    assert.deepEqual(shown, ['captured logs:', '| [info] PARENT']);
  });

  test('shows the last 20 callbacks that threw', () => {
    const shown = shownBy(`test('a', { captureStderr: true }, () => {
      for (let n = 1; n <= 25; n++) assert.throws(() => captureIo(() => fail(say('call' + n))));
      fail();
    });`);
    const lines = shown.filter((line) => line.startsWith('|'));
    assert.deepEqual([lines.length, lines[0], lines.at(-1)], [20, '| CALL6', '| CALL25']);
  });

  test('by a timeout shows the subtest that was running', since({ bun: '1.4', deno: '2.9' }), () => {
    const shown = shownBy(`test('a', { captureStdio: true, timeout: 100 }, (t) =>
      t.test('hangs', { timeout: 5000 }, () => new Promise((done) => setTimeout(done, 400, say('hanging')))));`);
    assert.deepEqual(shown, ['captured stdio:', '| HANGING']);
  });
});

describe('the end of a script', () => {
  const HEAD = `import process from 'node:process'; import { captureIo } from 'capture-tags';
    const say = (word) => console.log(word.toUpperCase());`;

  test('shows a callback that is waiting, when an exit comes from elsewhere', () => {
    const { stderr } = runScript(`${HEAD} captureIo(() => new Promise(() => say('waiting'))); process.exit(0);`);
    assert.equal(occurrences(stderr, '| WAITING'), 1);
  });

  test('shows a callback that threw only if the exit code is an error', on('node'), () => {
    const endingWith = (code) =>
      runScript(`${HEAD} try { captureIo(() => { say('threw'); throw 1; }); } catch {} process.exitCode = ${code};`);
    assert.deepEqual([endingWith(0).stderr, endingWith(1).stderr], ['', 'captured stdio (callback):\n| THREW\n']);
  });
});
