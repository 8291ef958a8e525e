import assert from 'node:assert/strict';
import { once } from 'node:events';
import process from 'node:process';
import { setTimeout as sleep } from 'node:timers/promises';
import { before, captureIo, captureLog, describe, test, withIo, withLog, withLogLevel } from 'capture-tags';
import fc from 'fast-check';
import { tick } from '../support/runtime.mjs';

describe('callbacks', () => {
  test('take a device, input and options in every order the signature allows', () => {
    const echo = (io) => io.write(io.readAll() ?? 'none');
    assert.equal(captureIo(echo), 'none');
    assert.equal(
      captureIo('stdout', () => console.log('out')),
      'out\n',
    );
    assert.equal(
      captureIo('stderr', () => console.error('err')),
      'err\n',
    );
    assert.equal(captureIo('text', echo), 'text');
    assert.equal(captureIo('stdio', 'stderr', echo), 'stderr');
    assert.equal(
      captureIo({ input: 'a', capturePrompt: false }, (io) => io.write(io.gets('> '))),
      'a',
    );
    assert.deepEqual(
      withIo('stderr', { input: 'b' }, (io) => io.gets('> ')),
      { result: 'b', output: '> ' },
    );
  });

  test('wait for any thenable, and run its `then` in the scope', async () => {
    // biome-ignore lint/suspicious/noThenProperty: a lazy thenable is the subject
    const lazy = { then: (resolve) => resolve(console.log('lazy') ?? 1) };
    assert.deepEqual(await withIo(() => lazy), { result: 1, output: 'lazy\n' });
  });

  test('let an error through as the same object', async () => {
    const error = new Error('boom');
    assert.throws(
      () =>
        captureLog(() => {
          throw error;
        }),
      (thrown) => thrown === error,
    );
    await assert.rejects(
      captureIo(() => Promise.reject(error)),
      (thrown) => thrown === error,
    );
  });

  test('name what is wrong with an argument, before they run anything', () => {
    const never = () => assert.fail('ran');
    assert.throws(() => captureIo(), /callback for captureIo: got undefined, expected a function/);
    assert.throws(
      () => captureIo('stdin', 'a', never),
      /device for captureIo: got 'stdin', expected 'stdio', 'stdout', 'stderr'/,
    );
    assert.throws(() => withIo(5, never), /input for withIo: got 5/);
    assert.throws(() => captureIo({ imput: 'a' }, never), /got 'imput', expected 'input'/);
    assert.throws(() => captureIo({ tty: { cols: 1 } }, never), /got 'cols', expected 'columns', 'rows'/);
    assert.throws(() => captureIo({ maxBytes: -1 }, never), /maxBytes for captureIo: got -1/);
    assert.throws(
      () => withLog({ level: 'loud' }, never),
      /level for withLog: got 'loud', expected 'trace', .*'silent'/,
    );
    assert.throws(() => withLogLevel('loud', never), /got 'loud'/);
    assert.throws(() => captureLog({}, {}, never), /arguments for captureLog/);
  });
});

describe('routing', () => {
  test('stream output goes to the innermost capture of its stream', () => {
    let inner;
    const outer = captureIo(() => {
      console.log('before');
      inner = captureIo(() => captureIo('stderr', () => console.log('inner')));
      console.log('after');
    });
    assert.deepEqual([outer, inner], ['before\nafter\n', 'inner\n']);
  });

  test('a record goes to every enclosing log capture that admits it', () => {
    const { result, log } = withLog(() =>
      captureLog({ level: 'warning' }, () => {
        console.info('i');
        console.warn('w');
      }),
    );
    assert.deepEqual([log, result], ['[info] i\n[warn] w\n', '[warn] w\n']);
  });

  test('a console call is a record and text, whatever else is captured', () => {
    const { result, output } = withIo(() => captureLog({ level: 'error' }, () => console.log('a')));
    assert.deepEqual([result, output], ['', 'a\n']);
  });

  test('a console call that is both is formatted once', () => {
    let calls = 0;
    const { result, output } = withIo(() => captureLog(() => console.log('%s', { toString: () => `call ${++calls}` })));
    assert.deepEqual([result, output], ['[info] call 1\n', 'call 1\n']);
  });

  test('output of a closed scope goes to the enclosing capture, not to one that opened since', async () => {
    const outer = await withIo(async () => {
      const late = withIo(() => ({ done: tick().then(() => console.log('late')) }));
      return captureIo(() => late.result.done);
    });
    assert.deepEqual(outer, { result: '', output: 'late\n' });
  });

  test('200 interleaved, nested and throwing captures each get exactly their own bytes', async () => {
    const writers = [
      (text) => process.stdout.write(`${text}\n`),
      (text) => console.log(text),
      (text) => process.stdout.write(Buffer.from(`${text}\n`)),
    ];
    const pauses = [() => {}, tick, () => sleep(1), () => new Promise(process.nextTick)];
    const { plan } = fc.letrec((tie) => ({
      plan: fc.record({ throws: fc.boolean(), steps: fc.array(tie('step'), { maxLength: 5 }) }),
      step: fc.oneof(
        { maxDepth: 2 },
        fc.record({ text: fc.string({ unit: 'grapheme', maxLength: 4 }), writer: fc.nat(2), pause: fc.nat(3) }),
        tie('plan'),
      ),
    }));
    async function run({ throws, steps }, id) {
      let expected = '';
      let atThrow;
      const output = await captureIo(async (io) => {
        for (const [index, step] of steps.entries()) {
          if (step.steps) await run(step, `${id}.${index}`);
          else {
            await pauses[step.pause]();
            writers[step.writer](`${id}:${step.text}`);
            expected += `${id}:${step.text}\n`;
          }
        }
        if (!throws) return;
        atThrow = io.flush();
        throw id;
      }).catch((thrown) => (thrown === id ? atThrow : Promise.reject(thrown)));
      assert.equal(output, expected);
    }
    const plans = fc.array(plan, { minLength: 200, maxLength: 200 });
    await fc.assert(
      fc.asyncProperty(plans, async (all) => void (await Promise.all(all.map((each, id) => run(each, `${id}`))))),
      { seed: 1, numRuns: 3, endOnFailure: true },
    );
  });
});

describe('levels', () => {
  const all = () => {
    for (const method of ['debug', 'info', 'log', 'warn', 'error']) console[method](method);
  };

  test('a threshold drops levelled calls from every device, and never console.log', () => {
    const { result, output } = withLogLevel('warn', () => withIo(() => captureLog(all)));
    assert.deepEqual([result, output], ['[info] log\n[warn] warn\n[error] error\n', 'log\n']);
    assert.equal(
      withLogLevel('silent', () => captureLog(all)),
      '[info] log\n',
    );
  });

  test('a filter cannot bring back what the threshold dropped, and a nearer threshold can', () => {
    withLogLevel('error', () => {
      assert.equal(
        captureLog({ level: 'debug' }, () => console.info('i')),
        '',
      );
      assert.equal(
        withLogLevel('debug', () => captureLog(() => console.debug('d'))),
        '[debug] d\n',
      );
    });
  });

  test('concurrent thresholds do not meet', async () => {
    const at = (level) => withLogLevel(level, () => captureLog(() => tick().then(() => console.info(level))));
    assert.deepEqual(await Promise.all([at('info'), at('error')]), ['[info] info\n', '']);
  });

  test('records have a level, a message and fields, and format sets their text', () => {
    const { log, records } = withLog({ format: ({ level, message }) => `${level}|${message};` }, () =>
      console.warn('%d%s', 1, 'a'),
    );
    assert.deepEqual([log, records], ['warn|1a;', [{ level: 'warn', message: '1a', fields: {} }]]);
    assert.throws(() => captureLog({ format: () => 1 }, () => console.log('a')), /result of format: got 1/);
  });
});

describe('options', () => {
  let printFromOutside;
  before(() => {
    const { promise, resolve } = deferred();
    const printed = promise.then(() => console.log('no scope'));
    printFromOutside = () => resolve() ?? printed;
  });
  function deferred() {
    const result = {};
    result.promise = new Promise((resolve) => Object.assign(result, { resolve }));
    return result;
  }

  test('shared takes output that has no scope', async () => {
    const { result, output } = await withIo({ shared: true }, () => captureLog({ shared: true }, printFromOutside));
    assert.deepEqual([result, output], ['[info] no scope\n', 'no scope\n']);
  });

  test('a shared capture stops taking output, even if its options have been changed since', async () => {
    const options = { shared: true };
    const late = tick().then(() => console.log('late'));
    const older = captureIo({ shared: true }, () => late);
    captureIo(options, () => Object.assign(options, { shared: false }));
    assert.equal(await older, 'late\n');
  });

  test("shared takes work that its own test started, and leaves another capture's alone", async () => {
    const own = tick().then(() => console.log('own'));
    const other = captureIo(() => tick().then(() => console.log('other')));
    assert.equal(await captureIo({ shared: true }, () => Promise.all([own, other])), 'own\n');
    assert.equal(await other, 'other\n');
  });

  test('stripAnsi removes a sequence that is split over two writes', () => {
    const output = captureIo({ stripAnsi: true }, () =>
      ['\x1b[3', '1mred\x1b[0m'].map((part) => process.stdout.write(part)),
    );
    assert.equal(output, 'red');
  });

  test('encoding latin1 keeps every byte', () => {
    assert.equal(
      captureIo({ encoding: 'latin1' }, () => process.stdout.write(Buffer.from([0xff, 0xe9]))),
      'ÿé',
    );
  });

  test('maxBytes counts unflushed bytes, and fails the capture even if the program swallows the error', () => {
    const output = captureIo({ maxBytes: 4 }, (io) => {
      process.stdout.write('éé');
      io.flush();
      process.stdout.write('abcd');
    });
    assert.equal(output, 'abcd');
    const swallow = () => assert.throws(() => console.log('ééé'), RangeError);
    assert.throws(() => captureIo({ maxBytes: 6 }, swallow), /more than maxBytes \(6 bytes\)/);
    assert.throws(() => captureLog({ maxBytes: 6 }, swallow), /more than maxBytes/);
  });

  test('maxBytes counts the records too, whatever their text', () => {
    const flood = (logs) => {
      for (let line = 0; line < 1e6; line++) console.log('a') ?? logs?.flush();
    };
    const options = { maxBytes: 2 ** 21, format: () => '' };
    assert.throws(() => captureLog(options, () => flood()), /more than maxBytes/);
    assert.equal(captureLog(options, flood), '');
  });

  test('a captured stream is a terminal only with tty', () => {
    const look = () => [
      Boolean(process.stdout.isTTY),
      process.stdout.columns,
      process.stdout.rows,
      Boolean(process.stdin.isTTY),
    ];
    assert.deepEqual(withIo(look).result, [false, undefined, undefined, false]);
    assert.deepEqual(withIo({ tty: true }, look).result, [true, 80, 24, true]);
    assert.deepEqual(withIo({ tty: { columns: 40 } }, () => process.stdout.getWindowSize()).result, [40, 24]);
    assert.equal(
      captureIo({ tty: true }, () => process.stdout.cursorTo(2)),
      '\x1b[3G',
    );
  });

  test('an assignment to isTTY in a capture stays in it', () => {
    const real = process.stdout.isTTY;
    const { result } = withIo(() => {
      process.stdout.isTTY = 'set';
      return process.stdout.isTTY;
    });
    assert.deepEqual([result, process.stdout.isTTY], ['set', real]);
  });

  test('a warning reaches its listeners in the scope', async () => {
    const { result } = await withIo('stderr', () => {
      process.emitWarning('careful');
      return once(process, 'warning');
    });
    assert.equal(result[0].message, 'careful');
  });
});
