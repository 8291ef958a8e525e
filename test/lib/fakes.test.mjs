// The hooks beside a suite's own fakes, and beside libraries that change the streams.
import assert from 'node:assert/strict';
import { Console } from 'node:console';
import { once } from 'node:events';
import fs from 'node:fs';
import process from 'node:process';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import tty from 'node:tty';
import { before, captureIo, captureLog, describe, test, testWithParams, withIo } from 'capture-tags';
import { execa } from 'execa';
import sinon from 'sinon';
import { runScript, runTests } from '../support/project.mjs';
import { evaluate, on, posix, runtime, tick } from '../support/runtime.mjs';

test('random sequences of faking, restoring and capturing leave every hook working', () => {
  const { all, status } = runScript(
    fs.readFileSync(new URL('../fixtures/fake-and-restore.mjs', import.meta.url), 'utf8'),
    {
      dependencies: ['fast-check', 'sinon'],
      deno: ['--allow-all'],
    },
  );
  assert.deepEqual([all, status], ['every hook works\n', 0]);
});

describe('a faked terminal', () => {
  const look = () => [process.stdout.isTTY, process.stdout.columns];

  test('that a parent has assigned holds in its subtests', { captureStdio: true }, () => {
    Object.assign(process.stdout, { isTTY: true, columns: 40 });
    assert.deepEqual(withIo(look).result, [true, 40]);
    assert.deepEqual(withIo({ tty: { columns: 9 } }, look).result, [true, 9]);
    assert.deepEqual(withIo({ tty: false }, look).result, [undefined, undefined]);
  });

  test('is gone with delete, also inside the capture', () => {
    const { result } = withIo(() => {
      process.stdout.isTTY = true;
      delete process.stdout.isTTY;
      return Boolean(process.stdout.isTTY);
    });
    assert.equal(result, false);
  });

  test('stays apart in concurrent captures', async () => {
    const fake = (columns) =>
      withIo(async () => {
        process.stdout.columns = columns;
        await tick();
        return process.stdout.columns;
      });
    const results = await Promise.all([fake(10), fake(20)]);
    assert.deepEqual(
      results.map(({ result }) => result),
      [10, 20],
    );
  });

  test('that is locked is assigned to if it can be, and else refused', () => {
    const { all } = runScript(`import { withIo } from 'capture-tags';
      const claim = () => { try { return withIo({ tty: true }, () => process.stdout.isTTY).result; } catch (error) { return error.message; } };
      Object.defineProperty(process.stdout, 'isTTY', { value: false, writable: true, configurable: false });
      console.log(claim(), process.stdout.isTTY);
      Object.defineProperty(process.stdout, 'isTTY', { writable: false });
      console.log(claim());`);
    assert.match(all, /^true false\nCannot use the tty option: .*isTTY.*configurable: true\n$/);
  });

  test('agrees with tty.isatty', () => {
    const ask = () => [0, 1, 2].map((fd) => tty.isatty(fd));
    assert.deepEqual(withIo('stderr', () => withIo({ tty: true }, ask).result).result, [true, true, false]);
  });

  const WITH_SCRIPT = { skip: process.platform !== 'linux' && 'needs `script` of util-linux for a real terminal' };
  test('is the only kind that a capture shows, on a real terminal too', WITH_SCRIPT, () => {
    const program = `import { withIo } from 'capture-tags';
      const look = () => JSON.stringify([process.stdout.isTTY, process.stdout.columns]);
      const seen = [look(), withIo(look).result];
      process.stdout.columns = 40;
      console.log([...seen, withIo(look).result].join(' '));`;
    const command = `stty cols 99; ${process.execPath} ${runtime === 'deno' ? 'run ' : ''}program.mjs`;
    const { all } = runScript(
      `import { execFileSync } from 'node:child_process'; execFileSync('script', ['-qec', ${JSON.stringify(command)}, '/dev/null'], { stdio: ['ignore', 1, 2] });`,
      { files: { 'program.mjs': program }, deno: ['--allow-all'] },
    );
    assert.match(all, /\[true,99\] \[null,null\] \[null,40\]/);
  });
});

describe('the global console', () => {
  function replacedBy(replacement, fn) {
    const original = globalThis.console;
    globalThis.console = replacement;
    try {
      return fn();
    } finally {
      globalThis.console = original;
    }
  }

  test('is recorded and captured when another Console is in its place', () => {
    for (const word of ['first', 'second']) {
      const capture = () => withIo('stderr', () => captureLog(() => console.warn(word)));
      assert.deepEqual(replacedBy(new Console(process.stdout, process.stderr), capture), {
        result: `[warn] ${word}\n`,
        output: `${word}\n`,
      });
    }
  });

  test("goes on writing to a test's own stream", () => {
    const own = new PassThrough();
    const captured = replacedBy(new Console(own), () => withIo(() => captureLog(() => console.log('a'))));
    assert.deepEqual([captured, `${own.read()}`], [{ result: '[info] a\n', output: '' }, 'a\n']);
  });

  test("is left alone when it is a test's own object", () => {
    const calls = [];
    const output = replacedBy({ log: (line) => calls.push(line) }, () => captureIo(() => console.log('a')));
    assert.deepEqual([output, calls], ['', ['a']]);
  });

  test('shows a spy on its stream a line that only a log takes, and prints nothing', on('node'), (t) => {
    const spy = t.mock.method(process.stderr, 'write');
    const log = captureLog(() => console.warn('w'));
    spy.mock.restore();
    assert.deepEqual([log, spy.mock.calls.map((call) => call.arguments[0])], ['[warn] w\n', ['w\n']]);
  });

  test("shows spies the calls that its own methods make, as Node's does", on('node'), () => {
    const count = () => {
      const spies = ['log', 'warn', 'error'].map((key) => sinon.stub(console, key));
      console.table([1]);
      console.count('spied');
      console.group('a');
      console.groupEnd();
      console.assert(false);
      console.trace('b');
      sinon.restore();
      return spies.map((spy) => spy.callCount);
    };
    assert.deepEqual(
      [count(), withIo(() => withIo('stderr', count).result).result],
      [
        [3, 1, 1],
        [3, 1, 1],
      ],
    );
  });
});

// In a script, since Node's own runner loses its report while `process.nextTick` is faked.
test('fake timers stall nothing', () => {
  const { all } = runScript(
    `import { once } from 'node:events'; import fs from 'node:fs'; import { createInterface } from 'node:readline/promises';
    import { withIo } from 'capture-tags'; import sinon from 'sinon';
    const WORK = [
      () => new Promise((done) => process.stdout.write('a', () => done('write'))),
      () => new Promise((done) => fs.write(1, 'a', () => done('fs'))),
      () => createInterface({ input: process.stdin }).question(''),
      () => new Promise((done) => { process.stdout.write('?'); process.stdin.setRawMode(true).once('data', (key) => done('key ' + key)); }),
      () => once(process.stdin.resume(), 'end').then(() => 'end'),
      (io) => io.waitFor('never', { timeout: 5 }).catch(() => 'late'),
    ];
    const results = [];
    for (const work of WORK) {
      const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'setInterval', 'setImmediate', 'nextTick', 'queueMicrotask', 'Date'] });
      results.push((await withIo('line\\n', work)).result);
      clock.restore();
    }
    console.log(results.join());`,
    { dependencies: ['sinon'], deno: ['--allow-all'] },
  );
  assert.equal(all, 'write,fs,line,key l,end,late\n');
});

describe('libraries', () => {
  test('execa pipes and inherits at once, and the listener limit stays', async () => {
    const limit = process.stdout.getMaxListeners();
    for (const word of ['one', 'two']) {
      const { result, output } = await withIo(async (io) => {
        const { stdout } = await execa(process.execPath, evaluate(`console.log('${word}')`), {
          stdout: ['pipe', 'inherit'],
        });
        await io.waitFor('\n');
        return stdout;
      });
      assert.deepEqual([result, output], [word, `${word}\n`]);
    }
    assert.equal(process.stdout.getMaxListeners(), limit);
  });

  test("listr2, which holds back what is written, does not get the runner's report", () => {
    const { all } = runTests(
      `import { test } from 'capture-tags'; import { Listr } from 'listr2';
      const tasks = () => new Listr([{ title: 'Lint', task: () => new Promise((done) => setTimeout(done, 100)) }]).run();
      for (const n of [1, 2]) {
        test('earlier-' + n, () => { throw new Error('look at ' + n); });
        test('tasks-' + n, { captureStdio: { tty: true } }, tasks);
      }`,
      { dependencies: ['listr2'], deno: ['--allow-all'] },
    );
    for (const part of ['look at 1', 'look at 2', 'tasks-1', 'tasks-2']) assert.ok(all.includes(part), all);
    assert.doesNotMatch(all, /[✔√] Lint/);
  });
});

describe('the paths of the standard streams', posix('such paths'), () => {
  const PATHS = { '/dev/stdout': 'stdio', '/dev/fd/1': 'stdio', '/dev/stderr': 'stderr', '/dev/fd/2': 'stderr' };
  testWithParams('count for write streams and descriptors', Object.entries(PATHS), async ([path, device]) => {
    const output = await captureIo(device, async () => {
      await pipeline(Readable.from(['a', 'b']), fs.createWriteStream(path));
      const fd = fs.openSync(path, 'w');
      fs.writeSync(fd, 'c');
      fs.closeSync(fd);
      fs.writeFileSync(path, 'd');
    });
    assert.equal(output, 'abcd');
  });

  const SCRIPT = 'echo a >&2; echo b > /dev/stderr; echo c >&2; cat /dev/stdin > /dev/stdout';
  const { execSync, spawn } = process.getBuiltinModule('node:child_process');
  const CHILDREN = {
    'a blocking child': () => execSync(SCRIPT, { stdio: 'inherit' }),
    'a running child': () => once(spawn('sh', ['-c', SCRIPT], { stdio: 'inherit' }), 'close'),
  };
  testWithParams('can be opened by', CHILDREN, async (run) => {
    assert.deepEqual(await withIo('in\n', () => captureIo('stderr', async () => run())), {
      result: 'a\nb\nc\n',
      output: 'in\n',
    });
  });
});

describe('a standard input that the suite has put in place', () => {
  let descriptor;
  before(() => {
    descriptor = Object.getOwnPropertyDescriptor(process, 'stdin');
  });

  test('is what the program reads', async () => {
    Object.defineProperty(process, 'stdin', { value: Readable.from(['faked']), configurable: true });
    const { result } = await withIo('given', () => text(process.stdin));
    Object.defineProperty(process, 'stdin', descriptor);
    assert.deepEqual([result, (await withIo('given', () => text(process.stdin))).result], ['faked', 'given']);
  });
});
