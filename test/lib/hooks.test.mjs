// What each hook does beyond taking text: what it leaves alone, and what it gives back.
import assert from 'node:assert/strict';
import childProcess from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import fs from 'node:fs';
import process, { stdin as importedStdin } from 'node:process';
import { createInterface } from 'node:readline/promises';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { captureIo, captureLog, describe, test, withIo, withLog, withLogLevel } from 'capture-tags';
import { runScript, runTests } from '../support/project.mjs';
import { evaluate, on, posix, tick } from '../support/runtime.mjs';

const ALL = { deno: ['--allow-all'] };
const WITH_PATHS = posix('paths for the standard streams');

describe('the console', () => {
  const levelsOf = (fn) => withLog(fn).records.map(({ level }) => level);

  test('records a failed assertion as an error and a trace as a trace', () => {
    assert.deepEqual(
      levelsOf(() => [console.assert(false, 'a'), console.warn('b'), console.trace(), console.error('c')]),
      ['error', 'warn', 'trace', 'error'],
    );
  });

  test('makes one record of a trace and its message', () => {
    const { records } = withLog(() => void console.trace('here', 1));
    assert.equal(records.length, 1);
    assert.match(records[0].message, /here 1\n +at /);
  });

  test('keeps a failed assertion under any threshold, and drops a trace', () => {
    assert.deepEqual(
      withLogLevel('silent', () => levelsOf(() => [console.assert(false, 'a'), console.trace('b')])),
      ['error'],
    );
  });

  test('keeps the level of a call whose argument logs while it is formatted', () => {
    const noisy = { toString: () => console.debug('inner') ?? 'outer' };
    assert.equal(
      captureLog(() => console.warn('%s', noisy)),
      '[debug] inner\n[warn] outer\n',
    );
  });

  test("takes a group's indentation from a record, and no more than that", () => {
    const { records } = withLog(() => {
      console.groupEnd();
      console.group();
      console.log('  a\nb');
      console.groupEnd();
      console.log('  c');
    });
    assert.deepEqual(
      records.map(({ message }) => message),
      ['  a\nb', '  c'],
    );
  });

  test('indents a captured standard error by a group on the real standard output', () => {
    const { stdout } = runScript(`import { captureIo } from 'capture-tags';
      const errors = captureIo('stderr', () => { console.group('g'); console.error('in'); console.groupEnd(); console.error('out'); });
      console.log(JSON.stringify(errors));`);
    assert.equal(stdout, 'g\n"  in\\nout\\n"\n');
  });

  test('clears a captured terminal', on('node'), () => {
    const { stdout } = runScript(
      `import { captureIo } from 'capture-tags'; console.log(JSON.stringify(captureIo({ tty: true }, console.clear)));`,
      { env: { TERM: 'xterm' } },
    );
    assert.equal(JSON.parse(stdout), '\x1b[1;1H\x1b[0J');
  });
});

describe('node:fs', () => {
  test('calls back after a captured write has returned', async () => {
    const order = [];
    await captureIo(async () => {
      fs.write(1, 'a', () => order.push('called back'));
      order.push('returned');
      await tick();
    });
    assert.deepEqual(order, ['returned', 'called back']);
  });

  test("takes a standard stream's path as a URL", WITH_PATHS, () => {
    assert.equal(
      captureIo(() => fs.writeFileSync(new URL('file:///dev/stdout'), 'a')),
      'a',
    );
  });

  test('fails on a path that this system does not have, as it does outside a capture', () => {
    // Windows takes the paths for files on the current drive, in folders that do not exist.
    const missing = { win32: ['/dev/stdout', '/dev/fd/1', '/proc/self/fd/1'], darwin: ['/proc/self/fd/1'] };
    for (const path of [...(missing[process.platform] ?? []), new URL('other:/dev/stdout')]) {
      for (const use of [() => fs.writeFileSync(path, 'a'), () => fs.openSync(path, 'w')]) {
        captureIo(() => assert.throws(use, /ENOENT|URL/));
      }
    }
  });

  test('prints to a descriptor that outlives the capture that opened it, and closes it', WITH_PATHS, () => {
    const { all } = runScript(
      `import { captureIo, withIo } from 'capture-tags'; import fs from 'node:fs';
      const fd = withIo(() => fs.openSync('/dev/stdout', 'w')).result;
      fs.writeSync(fd, 'late ');
      captureIo(() => fs.closeSync(fd));
      try { fs.fstatSync(fd); } catch { console.log('closed'); }`,
      ALL,
    );
    assert.equal(all, 'late closed\n');
  });

  test("writes to a file that gets the descriptor which a standard stream's path had", WITH_PATHS, () => {
    const { all } = runScript(
      `const { closeSync } = process.getBuiltinModule('node:fs');
      const { captureIo } = await import('capture-tags'); const fs = process.getBuiltinModule('node:fs');
      const output = captureIo(() => { closeSync(fs.openSync('/dev/stdout', 'w')); fs.writeSync(fs.openSync('file', 'w'), 'a'); });
      console.log(JSON.stringify([output, fs.readFileSync('file', 'utf8')]));`,
      ALL,
    );
    assert.equal(all, '["","a"]\n');
  });
});

describe('a standard stream', () => {
  test('stays open after a pipeline that outlives its capture', () => {
    const { all } = runScript(`import { withIo } from 'capture-tags'; import process from 'node:process';
      import { Readable } from 'node:stream'; import { pipeline } from 'node:stream/promises';
      await withIo(() => ({ done: pipeline(Readable.from(['late ']), process.stdout) })).result.done;
      console.log(process.stdout.writableEnded);`);
    assert.equal(all, 'late false\n');
  });

  test("ends only the capture's own pipeline", async () => {
    const fast = captureIo(() => pipeline(Readable.from(['fast']), process.stdout));
    async function* afterFast() {
      await fast;
      await tick();
      yield 'slow';
    }
    const slow = captureIo(() => pipeline(Readable.from(afterFast()), process.stdout));
    assert.deepEqual(await Promise.all([fast, slow]), ['fast', 'slow']);
  });

  test('gives what a source with no scope pipes in to the capture that piped it', () => {
    const { all } = runScript(`import { captureIo } from 'capture-tags'; import process from 'node:process';
      import { once } from 'node:events'; import { PassThrough } from 'node:stream';
      const source = new PassThrough();
      setTimeout(() => source.end('a'), 5);
      console.log(JSON.stringify(await captureIo(() => source.pipe(process.stdout) && once(source, 'end'))));`);
    assert.equal(all, '"a"\n');
  });

  test('shows its calls to a spy on its class', () => {
    const { prependListener } = EventEmitter.prototype;
    const events = [];
    const listener = () => {};
    EventEmitter.prototype.prependListener = function (event, ...rest) {
      events.push(event);
      return prependListener.call(this, event, ...rest);
    };
    process.stdout.prependListener('spied', listener).off('spied', listener);
    EventEmitter.prototype.prependListener = prependListener;
    assert.deepEqual(events, ['spied']);
  });

  test('is captured again after its original function was put back as read-only', () => {
    const { all } = runScript(`import process from 'node:process'; const { log } = console;
      const { captureLog } = await import('capture-tags');
      Object.defineProperty(console, 'log', { value: log, writable: false });
      log(JSON.stringify(captureLog(() => console.log('a'))));`);
    assert.equal(all, '"[info] a\\n"\n');
  });
});

describe('a terminal', () => {
  test('that a test has faked under the flag holds outside that test, as it does without us', () => {
    const { status, all } = runTests(
      `import assert from 'node:assert/strict'; import process from 'node:process'; import { test } from 'node:test';
      import { AsyncResource } from 'node:async_hooks'; import { withIo } from 'capture-tags';
      const outside = AsyncResource.bind((fn) => fn());
      const beside = withIo(() => new Promise((done) => { globalThis.done = done; }));
      test('a', () => { process.stdout.columns = 7; done(); assert.equal(outside(() => process.stdout.columns), 7); });`,
      { preloads: ['auto'] },
    );
    assert.equal(status, 0, all);
  });

  test('has its methods only in the capture that asked for it', async () => {
    const { cursorTo } = process.stdout;
    const beside = withIo({ tty: true }, tick);
    const { result } = withIo(() => process.stdout.cursorTo);
    await beside;
    assert.equal(result, cursorTo);
  });

  test('that was faked and deleted does not come back with the next capture', () => {
    const { result } = withIo(() => {
      process.stdout.columns = 7;
      delete process.stdout.columns;
      return withIo(() => process.stdout.columns).result;
    });
    assert.equal(result, undefined);
  });

  test("calls the suite's own setter for an assignment outside the capture", () => {
    const { all } = runScript(`import { captureIo } from 'capture-tags'; import process from 'node:process';
      const seen = [];
      Object.defineProperty(process.stdout, 'columns', { get: () => 7, set: (value) => seen.push(value), configurable: true });
      const waiting = captureIo(async () => {});
      process.stdout.columns = 9;
      await waiting;
      console.log(seen.join(), String(process.stdout.columns));`);
    assert.equal(all, '9 7\n');
  });

  test('that an outer capture has faked on standard input holds in an inner one', () => {
    const { result } = withIo(() => {
      process.stdin.isTTY = true;
      return withIo(() => process.stdin.isTTY).result;
    });
    assert.equal(result, true);
  });
});

describe('standard input', () => {
  test('is descriptor 0', () => assert.equal(withIo('a', () => process.stdin.fd).result, 0));

  test('as imported, has input that is given after the capture has opened', async () => {
    const { result } = await withIo(async (io) => {
      io.inputPuts('Ada');
      const lines = createInterface({ input: importedStdin });
      return [await lines.question(''), importedStdin.isTTY, lines.close()];
    });
    assert.deepEqual(result, ['Ada', false, undefined]);
  });

  test("as imported, keeps the suite's stub of setRawMode", () => {
    const { all } = runScript(`import { stdin } from 'node:process'; import { withIo } from 'capture-tags';
      withIo('a', () => {});
      stdin.setRawMode = () => 'stubbed';
      console.log(withIo('a', () => String(stdin.setRawMode(true))).result);`);
    assert.equal(all, 'stubbed\n');
  });
});

describe('a child', () => {
  test("reads the input that it is given, and not the capture's", on('node'), () => {
    const echo = evaluate('process.stdin.pipe(process.stdout)');
    const run = () => childProcess.spawnSync(process.execPath, echo, { stdio: 'inherit', input: 'given' });
    assert.equal(captureIo('captured', run), 'given');
  });

  test('obeys maxBuffer on a pipe of its own', () => {
    const options = { stdio: ['ignore', 'pipe', 'inherit'], maxBuffer: 10 };
    const run = () => childProcess.spawnSync(process.execPath, evaluate("console.log('x'.repeat(1e5))"), options);
    assert.equal(withIo('stderr', run).result.error?.code, 'ENOBUFS');
  });

  test('has no stream in stdio for one that it inherits', async () => {
    const { result } = await withIo({ interactive: true }, async () => {
      const child = childProcess.spawn(process.execPath, evaluate('0'), { stdio: 'inherit' });
      const streams = child.stdio.slice(0, 3);
      await once(child, 'close');
      return streams;
    });
    assert.deepEqual(result, [null, null, null]);
  });

  test('that is unreferenced does not keep the process alive, and nothing is left in the temporary folder', () => {
    const wait = JSON.stringify(evaluate('setTimeout(() => {}, 30000)'));
    const { all } = runScript(
      `import { spawn } from 'node:child_process'; import fs from 'node:fs'; import process from 'node:process'; import { withIo } from 'capture-tags';
      process.env.TMPDIR = process.env.TEMP = fs.realpathSync(fs.mkdtempSync('temporary-'));
      const child = withIo(() => spawn(process.execPath, ${wait}, { stdio: ['ignore', 'inherit', 'ignore'] })).result;
      child.unref();
      process.on('exit', () => console.log(child.exitCode, child.kill(), fs.readdirSync(process.env.TMPDIR).length));`,
      ALL,
    );
    assert.equal(all, 'null true 0\n');
  });

  test('that is detached keeps the real streams under the flag', () => {
    const print = JSON.stringify(evaluate("console.log('detached'.toUpperCase())"));
    const { all } = runTests(
      `import { spawn } from 'node:child_process'; import { once } from 'node:events'; import process from 'node:process'; import { test } from 'node:test';
      test('a', () => once(spawn(process.execPath, ${print}, { stdio: ['ignore', 2, 2], detached: true }), 'close'));`,
      { ...ALL, preloads: ['auto'] },
    );
    assert.match(all, /DETACHED/);
  });
});
