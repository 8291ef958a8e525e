import assert from 'node:assert/strict';
import process from 'node:process';
import { captureIo, captureLog, describe, test, testWithParams } from 'capture-tags';
import { runScript, runTests } from '../support/project.mjs';
import { commandLine, evaluate, on, runtime, since } from '../support/runtime.mjs';

const CONSOLE_CALLS = `
  console.log('plain'); console.log(); console.info('%s|%d|%o|%c|%%', 'a', 1, { b: 2 }, 'color: red', 'rest'); console.log('100%%');
  console.debug({ a: 1, b: ['x', { c: { d: { e: 1 } } }] }, new Map([[1, 2]]), 3n, null, Symbol('s'), class A {});
  console.warn('w', [1]); console.error('e', undefined); console.dir({ a: { b: { c: 1 } } }, { depth: 0 }); console.dirxml('x');
  console.table([{ a: 1, b: 'two' }]); console.table(3); console.assert(true, 'no'); console.assert(false, 'is %s', 'false');
  console.group('g'); console.log('in', { a: 1 }); console.error('in'); console.groupCollapsed(); console.log('deep'); console.groupEnd(); console.groupEnd();
  console.count(); console.count('k'); console.count(); console.countReset(); console.count();
  console.time('t'); console.timeLog('t', 'so far'); console.timeEnd('t');
  console.trace('here', 1);`;
const steady = (text) => text.replace(/[\d.]+ms/g, 'ms').replace(/(at .*main\.mjs:\d+).*\n( +at .*\n)*/g, '$1\n');

describe('the console', () => {
  test('is captured as the runtime would print it', () => {
    const calls = `function calls() { ${CONSOLE_CALLS} return 1; }`;
    const real = runScript(`\n${calls} calls();`);
    const { stdout, stderr } = runScript(`import { captureIo, withIo } from 'capture-tags';\n${calls}
      process.stderr.write(JSON.stringify(withIo(() => captureIo('stderr', calls))).replaceAll(new URL('.', import.meta.url).href, 'file://').replaceAll(import.meta.dirname + '/', ''));`);
    const { output, result } = JSON.parse(stderr);
    assert.deepEqual([steady(output), steady(result), stdout], [steady(real.stdout), steady(real.stderr), '']);
  });

  test('records its other methods as info', () => {
    const log = captureLog(() => {
      console.dir(1);
      console.count();
      console.count();
      console.group('g');
      console.log('a');
      console.assert(true);
    });
    assert.equal(log, '[info] 1\n[info] default: 1\n[info] default: 2\n[info] g\n[info] a\n');
  });
});

describe('with no capture open', () => {
  test('output, results and errors are what they are without the package', () => {
    const script = `import fs from 'node:fs'; import cp from 'node:child_process'; import { promisify } from 'node:util';
      ${CONSOLE_CALLS}
      const attempt = (fn) => { try { return fn(); } catch (error) { return error.code ?? error.name; } };
      console.log(process.stdout.write('w\\n'), fs.writeSync(1, 'é\\n'), await promisify(fs.write)(1, 'p\\n'), process.stdout.isTTY, process.stdout.cursorTo);
      console.log(attempt(() => process.stdout.write(5)), attempt(() => fs.writeSync(1, 5)), attempt(() => fs.write(1, 'a')));
      console.log(cp.execSync('echo child', { stdio: ['ignore', 'inherit', 'inherit'] }), fs.readFileSync(0, 'utf8'));
      process.stdout.end('end\\n');`;
    const [without, withUs] = ['', "import 'capture-tags';"].map((head) => {
      const { status, stdout, stderr } = runScript(head + script, { input: 'real input', deno: ['--allow-all'] });
      return [status, steady(stdout), steady(stderr)];
    });
    assert.match(without[1], /real input/);
    assert.deepEqual(withUs, without);
  });
});

describe('spies', () => {
  const SPIED = {
    'console.log': [console, 'log', () => console.log('a')],
    'stdout.write': [process.stdout, 'write', () => process.stdout.write('a\n')],
  };

  testWithParams(
    'set and restored before, inside or after a capture, see the call',
    SPIED,
    since({ bun: '1.4' }),
    ([target, key, call], t) => {
      const before = t.mock.method(target, key);
      assert.equal(
        captureIo(() => {
          call();
          before.mock.restore();
          call();
        }),
        'a\na\n',
      );
      let inside;
      assert.equal(
        captureIo(() => {
          inside = t.mock.method(target, key);
          call();
        }),
        'a\n',
      );
      assert.equal(captureIo(call), 'a\n');
      assert.equal(target[key], inside);
      inside.mock.restore();
      assert.equal(captureIo(call), 'a\n');
      assert.equal(inside.mock.callCount(), 2);
    },
  );

  test('on the stream see the console, where it writes through the stream', since({ bun: '1.4' }), (t) => {
    const spy = t.mock.method(process.stdout, 'write');
    assert.equal(
      captureIo(() => console.log('a')),
      'a\n',
    );
    assert.equal(spy.mock.callCount(), runtime === 'node' ? 1 : 0);
    spy.mock.restore();
  });

  testWithParams(
    'that restore a function from before the import do not unhook us',
    { 'set after it': '', 'set before it': 'spy();' },
    (early) => {
      const { stdout, stderr } = runScript(`const { log } = console; const { write } = process.stdout;
      const spy = () => { console.log = (...args) => log(...args); process.stdout.write = (text) => write.call(process.stdout, text); };
      ${early}
      const { captureIo, captureLog } = await import('capture-tags');
      spy(); console.log = log; process.stdout.write = write;
      console.error(JSON.stringify([captureIo(() => { console.log('a'); process.stdout.write('b'); }), captureLog(() => console.log('c'))]));`);
      assert.deepEqual([stdout, stderr], ['', '["a\\nb","[info] c\\n"]\n']);
    },
  );
});

test('a write that was saved before the import is captured', on('node', 'deno'), () => {
  const { all } = runScript(`const write = process.stdout.write.bind(process.stdout);
    const { captureIo } = await import('capture-tags');
    console.log(JSON.stringify([captureIo(() => write('a')), captureIo(() => write('b'))]));`);
  assert.equal(all, '["a","b"]\n');
});

test('tee prints once and captures too', () => {
  const { stdout, stderr } = runScript(`import { captureIo, captureLog } from 'capture-tags';
    const both = (io, log) => captureIo({ tee: io }, () => captureLog({ tee: log, level: 'info' }, () => { console.debug('d'); console.log('a'); }));
    console.error(JSON.stringify([both(true, true), both(false, true), both(false, false)]));`);
  assert.deepEqual([stdout, stderr], ['d\na\na\n', '["d\\na\\n","d\\na\\n","d\\na\\n"]\n']);
});

test('configure sets the threshold outside captures too, and late output is printed', () => {
  const { stdout } = runScript(`import { captureIo, configure } from 'capture-tags';
    configure({ logLevel: 'warn' }); console.info('dropped'); console.log('kept');
    configure({ logLevel: undefined }); console.info('back');
    captureIo(() => void setTimeout(() => console.log('late'), 1));`);
  assert.equal(stdout, 'kept\nback\nlate\n');
});

test('two loaded copies share their hooks, scopes and settings', () => {
  const source = `import * as one from 'capture-tags'; import * as two from './node_modules/copy/dist/index.js';
    two.configure({ logLevel: 'warn' });
    console.log(JSON.stringify([one.captureIo === two.captureIo, one.withIo(() => { console.log('a'); console.info('i'); return two.captureIo(() => console.log('b')); })]));`;
  assert.equal(
    runScript(source, { copies: ['capture-tags', 'copy'] }).all,
    '[false,{"result":"b\\n","output":"a\\n"}]\n',
  );
});

test("Node's bundle, loaded by its path, works on every runtime", () => {
  const source = `import { captureIo } from './node_modules/capture-tags/dist/index.js'; console.log(JSON.stringify(captureIo(() => console.log('a'))));`;
  assert.equal(runScript(source).all, '"a\\n"\n');
});

test('functions that are imported by name after the package need no preload', since({ bun: '1.5' }), () => {
  const command = JSON.stringify(commandLine("console.log('child')"));
  const source = `import { captureIo } from 'capture-tags';
    import { execSync } from 'node:child_process'; import { readFileSync, writeSync } from 'node:fs';
    const output = captureIo('in', () => { writeSync(1, readFileSync(0)); execSync(${command}, { stdio: 'inherit' }); });
    console.log(JSON.stringify(output));`;
  assert.equal(runScript(source, { deno: ['--allow-all'] }).all, '"inchild\\n"\n');
});

test('a grandchild that keeps the streams open holds up neither the exit event nor the process', () => {
  const launcher = `const child = process.getBuiltinModule('node:child_process')
    .spawn(process.execPath, ${JSON.stringify(evaluate('setTimeout(() => {}, 100_000)'))}, { stdio: 'inherit', detached: true });
    child.unref(); console.log(String(child.pid));`;
  const source = `import { spawn } from 'node:child_process'; import { once } from 'node:events'; import { captureIo } from 'capture-tags';
    const pid = await captureIo(() => once(spawn(process.execPath, ${JSON.stringify(evaluate(launcher))}, { stdio: 'inherit' }), 'exit'));
    process.on('exit', () => console.log(process.kill(Number(pid))));`;
  assert.equal(runScript(source, { deno: ['--allow-all'] }).all, 'true\n');
});

test('a device is a StringIO, whichever entry or copy has opened it', () => {
  const { status, all } = runTests(
    `import assert from 'node:assert/strict'; import { test } from 'node:test';
    import { currentDevices, StringIO } from 'capture-tags'; import { withCli } from 'capture-tags/cli';
    import * as copy from './node_modules/copy/dist/index.js';
    test('devices', () => {
      const { stdio, logs } = currentDevices();
      for (const device of [stdio, logs, withCli((io) => io).result, copy.StringIO.open()]) assert.ok(device instanceof StringIO);
      for (const other of [{}, null, 'text', process.stdout]) assert.ok(!(other instanceof StringIO));
    });`,
    { preloads: ['auto'], copies: ['capture-tags', 'copy'] },
  );
  assert.equal(status, 0, all);
});
