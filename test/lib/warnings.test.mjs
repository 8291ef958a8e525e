import assert from 'node:assert/strict';
import process from 'node:process';
import { deprecate } from 'node:util';
import { captureIo, describe, test, testWithParams, withIo, withLog, withLogLevel } from 'capture-tags';
import { occurrences, runInProject, runScript, runTests } from '../support/project.mjs';
import { on, runtime, since, tick } from '../support/runtime.mjs';

describe('a process warning', since({ bun: '1.4' }), () => {
  const WAITS = { 'a capture that ends at once': () => {}, 'one that waits': tick };

  test('reads as it does without us, in every overload', () => {
    const calls = `const calls = [['a'], ['b', 'Kind'], ['c', 'Kind', 'C1'], ['d', { type: 'Kind', code: 'C2', detail: 'more' }], ['e', function ctor() {}],
      ['f', 'Kind', function ctor() {}], [Object.assign(new RangeError('g'), { code: 'C3' })], ['h', 'DeprecationWarning', 'D1'], ['i', 5], [5], ['j', { code: 5 }]];
      const emit = (args) => { try { process.emitWarning(...args); } catch (error) { console.log(error.code); } };`;
    const [without, captured] = [
      `${calls} calls.forEach(emit);`,
      `import { captureIo } from 'capture-tags'; ${calls} for (const args of calls) process.stderr.write(captureIo('stderr', () => emit(args)));`,
    ].map((source) => runScript(source).all.replace(/:\d+\)/g, ')'));
    assert.match(without, /\[C2\] Kind: d\nmore\n/);
    assert.equal(captured, without);
  });

  // Bun does not emit a warning through `process.emit`.
  testWithParams('obeys a filter around process.emit, in', WAITS, on('node', 'deno'), async (wait) => {
    const { emit } = process;
    process.emit = function (event, ...args) {
      return event === 'warning' && args[0].name === 'Hidden' ? false : emit.call(this, event, ...args);
    };
    const output = await captureIo('stderr', () => {
      process.emitWarning('one', 'Hidden');
      process.emitWarning('two', 'Shown');
      return wait();
    });
    await tick();
    process.emit = emit;
    assert.deepEqual(output.match(/one|two/g), ['two']);
  });

  testWithParams('reaches each listener once, after the call, in', WAITS, async (wait) => {
    const heard = [];
    const listener = ({ message }) => heard.push(message);
    process.on('warning', listener);
    await captureIo('stderr', () => {
      process.emitWarning('once');
      heard.push('returned');
      return wait();
    });
    await tick();
    process.off('warning', listener);
    assert.deepEqual(heard, ['returned', 'once']);
  });

  testWithParams('is not hidden by a threshold, in', WAITS, async (wait) => {
    const warn = () => process.emitWarning('careful') ?? wait();
    assert.match(await withLogLevel('silent', () => captureIo('stderr', warn)), /careful/);
  });

  test('is printed outside a capture under any threshold, and not once the printer is gone', () => {
    const { stderr, stdout } = runScript(`import { captureIo, configure } from 'capture-tags';
      configure({ logLevel: 'silent' }); process.emitWarning('shown');
      await new Promise(setImmediate);
      process.removeAllListeners('warning'); process.on('warning', () => {});
      console.log(JSON.stringify(captureIo('stderr', () => process.emitWarning('gone'))));`);
    assert.deepEqual([stderr.match(/shown|gone/g), stdout], [['shown'], '""\n']);
  });
});

describe('a process warning in a log', since({ bun: '1.4' }), () => {
  const warned = (message) => ({ level: 'warn', message, fields: {} });
  const SOURCES = {
    'a string': [() => process.emitWarning('a'), 'Warning: a'],
    options: [() => process.emitWarning('b', { type: 'Kind', code: 'C1', detail: 'more' }), '[C1] Kind: b\nmore'],
    'an error': [() => process.emitWarning(new RangeError('c')), 'RangeError: c'],
    'util.deprecate': [() => deprecate(() => {}, 'd')(), 'DeprecationWarning: d'],
    'the bare event': [() => process.emit('warning', new Error('e')), 'Error: e'],
  };
  const BOTH = { captureLog: true, captureStderr: true, logLevel: 'silent' };

  testWithParams('is one warn record, at once, from', SOURCES, BOTH, async ([warn, message], { devices }) => {
    warn();
    assert.deepEqual(devices.logs.records, [warned(message)]);
    await tick();
    assert.deepEqual([devices.logs.records, occurrences(devices.stderr.flush(), message)], [[warned(message)], 1]);
  });

  test('comes in order, and as often as it is emitted', async () => {
    const error = new Error('twice');
    const { log } = await withLog(async () => {
      process.emitWarning(error);
      console.info('between');
      process.emitWarning(error);
      await tick();
    });
    assert.equal(log, '[warn] Error: twice\n[info] between\n[warn] Error: twice\n');
  });

  test('stays in its own capture, and reaches the log around that', async () => {
    const warn = (word) => withLog(() => tick().then(() => process.emitWarning(word)));
    const { result, records } = await withLog(() => Promise.all([warn('a'), warn('b')]));
    assert.deepEqual(
      [...result.map((inner) => inner.records), records],
      [[warned('Warning: a')], [warned('Warning: b')], [warned('Warning: a'), warned('Warning: b')]],
    );
  });

  test('is one record and one text in shared captures too', async () => {
    const outside = tick().then(() => process.emitWarning('outside'));
    const { result, output } = await withIo('stderr', { shared: true }, () =>
      withLog({ shared: true }, () => outside.then(() => process.emitWarning('inside')).then(tick)),
    );
    assert.deepEqual(result.records, [warned('Warning: outside'), warned('Warning: inside')]);
    assert.deepEqual(output.match(/\w+side/g), ['outside', 'inside']);
  });

  test("leaves standard error its text when the log's level filters it out", () => {
    const { result, output } = withIo('stderr', () => withLog({ level: 'error' }, () => process.emitWarning('a')));
    assert.deepEqual([result.records, occurrences(output, 'Warning: a')], [[], 1]);
  });

  test('reaches the terminal only with tee, and then once', () => {
    const { stderr } = runScript(`import { captureLog } from 'capture-tags';
      captureLog(() => process.emitWarning('taken')); captureLog({ level: 'error' }, () => process.emitWarning('filtered'));
      captureLog({ tee: true }, () => process.emitWarning('teed'));`);
    assert.deepEqual(stderr.match(/taken|filtered|teed/g), ['teed']);
  });

  test('leaves the other listeners as they were, however many, also under a wrapper', () => {
    const { stdout } = runScript(`import { withLog } from 'capture-tags';
      process.emit = process.emit.bind(process);
      let heard = 0;
      for (let n = 0; n < 12; n++) process.once('warning', () => heard++);
      process.on('warning', () => {});
      const { records } = withLog(() => process.emitWarning('a'));
      await new Promise(setImmediate);
      console.log(records.length, heard, process.listenerCount('warning'));`);
    assert.equal(stdout, '1 12 2\n');
  });

  test('comes at once while process.nextTick is faked', () => {
    const { all } = runScript(`import { withLog } from 'capture-tags';
      const { nextTick } = process; const ticks = [];
      process.nextTick = (...tick) => ticks.push(tick);
      const { log } = withLog(() => process.emitWarning('a'));
      process.nextTick = nextTick;
      for (const tick of ticks) nextTick(...tick);
      console.log(log);`);
    assert.equal(all, '[warn] Warning: a\n\n');
  });

  describe('is no record, and is not printed,', () => {
    const hide = "const isHidden = (warning) => String(warning).includes('hidden');";
    const WRAP_EMIT_WARNING = `${hide} const { emitWarning } = process;
      process.emitWarning = (...args) => isHidden(args[0]) || emitWarning(...args);`;
    const WRAP_EMIT = `${hide} const { emit } = process;
      process.emit = (...args) => (args[0] === 'warning' && isHidden(args[1])) || emit.apply(process, args);`;
    const WRAP_PRINTER = `${hide} const [print] = process.listeners('warning');
      process.removeAllListeners('warning').on('warning', (warning) => isHidden(warning) || print(warning));`;
    /** Each filter, how many of the two warnings it lets through, and where it does not exist. */
    const FILTERS = {
      '--no-warnings': { flag: '--no-warnings', left: 0 },
      '--disable-warning': { flag: '--disable-warning=D1', left: 1, notOn: 'deno' },
      '--no-deprecation': { flag: '--no-deprecation', left: 1, notOn: 'deno' },
      NODE_NO_WARNINGS: { env: { NODE_NO_WARNINGS: '1' }, left: 0, notOn: 'deno' },
      'process.noDeprecation': { after: 'process.noDeprecation = true;', left: 1 },
      'process.throwDeprecation': {
        after: "process.throwDeprecation = true; process.on('uncaughtException', () => {});",
        left: 1,
      },
      'a wrapper of process.emitWarning': { after: WRAP_EMIT_WARNING, left: 1 },
      'such a wrapper from before the import': { before: WRAP_EMIT_WARNING, left: 1 },
      'a wrapper of process.emit': { after: WRAP_EMIT, left: 1 },
      'that wrapper from before the import': { before: WRAP_EMIT, left: 1 },
      'a listener around the printer': { after: WRAP_PRINTER, left: 1 },
      'no listeners': { after: "process.removeAllListeners('warning');", left: 0 },
    };
    const rows = Object.fromEntries(Object.entries(FILTERS).filter(([, { notOn }]) => notOn !== runtime));

    testWithParams('under', rows, ({ flag, env, before = '', after = '', left }) => {
      const source = `import process from 'node:process'; ${before}
        const { withLog } = await import('capture-tags'); ${after}
        const { log } = await withLog(async () => {
          process.emitWarning('hidden', 'DeprecationWarning', 'D1'); process.emitWarning('shown');
          await new Promise(setImmediate);
        });
        console.log(log);`;
      const flags = runtime === 'deno' ? ['run'] : [flag ?? []].flat();
      const options = { env: { ...env, ...(runtime === 'deno' && flag && { NODE_OPTIONS: flag }) } };
      const { all } = runInProject({ 'main.mjs': source }, [...flags, 'main.mjs'], options);
      assert.equal(all, `${'[warn] Warning: shown\n'.repeat(left)}\n`);
    });
  });
});

describe('a process warning under the flag', since({ bun: '1.4' }), () => {
  const HEAD = `import assert from 'node:assert/strict'; import fs from 'node:fs'; import process from 'node:process'; import { test } from 'node:test';`;

  test('shows spies and listeners what they see without us', () => {
    const source = `${HEAD} test('a', async () => {
      const seen = [];
      process.emitWarning('one');
      for (const [target, key] of [[process, 'emit'], [console, 'error'], [process.stderr, 'write']]) {
        const original = target[key];
        target[key] = (...args) => seen.push(key + ' ' + args.slice(0, key === 'emit' ? 2 : 1)) && original.apply(target, args);
      }
      process.on('warning', ({ message }) => seen.push('heard ' + message));
      process.emitWarning('two', 'DeprecationWarning');
      seen.push('returned');
      await new Promise(setImmediate);
      fs.writeFileSync('seen', seen.filter((call) => /one|two|returned/.test(call)).join('\\n').replaceAll(':' + process.pid, ''));
    });`;
    const [without, flagged] = [[], ['auto']].map((preloads) =>
      runTests(source, { preloads, read: 'seen', deno: ['--allow-all'] }),
    );
    assert.match(without.read, /^returned\n.*write .*Warning: one.*heard two$/s);
    assert.equal(flagged.read, without.read);
    assert.doesNotMatch(flagged.all, /Warning: /);
  });

  test('fails a synchronous test under failOnLog, and no other', () => {
    const { status, all } = runTests(
      `${HEAD} import { deprecate } from 'node:util'; import { configure } from 'capture-tags'; configure({ failOnLog: 'warn' });
      test('warns', () => { deprecate(() => {}, 'old')(); });
      test('clean', () => new Promise(setImmediate));`,
      { preloads: ['auto'] },
    );
    assert.equal(status, 1);
    assert.match(all, /an unexpected record:\s+\| \[warn\] DeprecationWarning: old/);
    assert.match(all, /fail 1\b|\b1 fail/);
  });

  test('is a record once the log is read, and is not printed after a synchronous test', () => {
    const { status, all } = runTests(
      `${HEAD} test('reads', (t) => { process.emitWarning('a'); assert.equal(t.devices.logs.flush(), '[warn] Warning: a\\n'); });
      test('ends', () => { process.emitWarning('b'); });`,
      { preloads: ['auto'], strict: true },
    );
    assert.deepEqual([status, all.includes('Warning: ')], [0, false], all);
  });
});
