import assert from 'node:assert/strict';
import childProcess, { spawn, spawnSync } from 'node:child_process';
import { Console } from 'node:console';
import { once } from 'node:events';
import fs, { writeSync } from 'node:fs';
import process from 'node:process';
import { PassThrough, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { captureIo, describe, test, testWithParams, withIo } from 'capture-tags';
import pino from 'pino';
import pretty from 'pino-pretty';
import winston from 'winston';
import { commandLine, evaluate, isAtLeast, isWindows, on, runtime, since, tick } from '../support/runtime.mjs';

const { Bun, Deno } = globalThis;
const bytes = (text) => new TextEncoder().encode(text);
const { execPath } = process;
/** Scripts for a child. */
const print = (text, name = 'stdout') => `process.${name}.write('${text}');`;
const printZeros = (count) => `process.stdout.write(new Uint8Array(${count}));`;
const COPY = 'process.stdin.pipe(process.stdout)';
const printer = fileURLToPath(new URL('../fixtures/print.cjs', import.meta.url));

// Each writer writes `é!` to the stream that it is given. A second entry names the runtimes that it applies to.
const WRITERS = {
  'write, a string': [({ stream }) => stream.write('é!')],
  'write, a Buffer': [({ stream }) => stream.write(Buffer.from('é!'))],
  'write, a Uint8Array that is reused': [
    ({ stream }) => {
      const data = bytes('é!');
      stream.write(data);
      data.fill(0);
    },
  ],
  'write, with an encoding': [({ stream }) => stream.write('c3a921', 'hex')],
  'write, a split character': [
    ({ stream }) => {
      for (const byte of bytes('é!')) stream.write(Uint8Array.of(byte));
    },
  ],
  'write, with a callback': [({ stream }) => new Promise((done) => stream.write('é!', done))],
  'write, with an encoding and a callback': [({ stream }) => new Promise((done) => stream.write('é!', 'utf8', done))],
  end: [({ stream }) => new Promise((done) => stream.end('é!', done))],
  pipe: [
    ({ stream }) => {
      const source = Readable.from(['é', '!']);
      source.pipe(stream);
      return once(source, 'end');
    },
  ],
  'pipeline, twice': [
    async ({ stream }) => {
      for (const part of 'é!') await pipeline(Readable.from([part]), stream);
    },
  ],
  'pipeline, from a generator': [
    ({ stream }) =>
      pipeline(async function* () {
        yield* 'é!';
      }, stream),
  ],
  'pipeline, that fails': [
    ({ stream }) =>
      assert.rejects(
        pipeline(
          Readable.from(
            (async function* () {
              yield 'é!';
              await tick();
              throw new Error('source');
            })(),
          ),
          stream,
        ),
        /source/,
      ),
  ],
  'fs.writeSync': [({ fd }) => assert.equal(fs.writeSync(fd, 'é!'), 3)],
  'fs.writeSync, imported by name': [({ fd }) => writeSync(fd, 'é!'), ['node', 'bun']],
  'fs.writeSync, part of a buffer': [
    ({ fd }) => fs.writeSync(fd, bytes('-é-'), 1, 2) + fs.writeSync(fd, bytes('-!'), { offset: 1 }),
  ],
  'fs.write': [async ({ fd }) => assert.equal((await promisify(fs.write)(fd, 'é!')).bytesWritten, 3)],
  'fs.writev': [({ fd }) => promisify(fs.writev)(fd, [bytes('é'), bytes('!')])],
  'fs.writevSync': [({ fd }) => fs.writevSync(fd, [bytes('é'), bytes('!')])],
  'fs.writeFileSync': [({ fd }) => fs.writeFileSync(fd, 'é!')],
  'fs.writeFile': [({ fd }) => promisify(fs.writeFile)(fd, 'c3a921', { encoding: 'hex' })],
  'fs.appendFileSync, by device path': [
    ({ name }) => fs.appendFileSync(`/dev/${name}`, 'é!'),
    isWindows ? [] : undefined,
  ],
  'fs.createWriteStream': [({ fd }) => pipeline(Readable.from(['é', '!']), fs.createWriteStream('', { fd }))],
  spawn: [({ name }) => once(spawn(execPath, evaluate(print('é!', name)), { stdio: 'inherit' }), 'exit')],
  'spawn, given the stream': [
    ({ stream }) => once(spawn(execPath, evaluate(print('é!')), { stdio: ['ignore', stream, 'ignore'] }), 'close'),
  ],
  fork: [({ name }) => once(childProcess.fork(printer, [name, 'é!'], { execArgv: [] }), 'exit')],
  spawnSync: [({ name }) => childProcess.spawnSync(execPath, evaluate(print('é!', name)), { stdio: 'inherit' })],
  'spawnSync, imported by name': [
    ({ name }) => spawnSync(execPath, evaluate(print('é!', name)), { stdio: [0, 1, 2] }),
    ['node', 'bun'],
  ],
  execSync: [
    ({ name }) => childProcess.execSync(commandLine(print('é!', name)), { stdio: 'inherit', encoding: 'utf8' }),
  ],
  execFileSync: [({ name }) => childProcess.execFileSync(execPath, evaluate(print('é!', name)), { stdio: 'inherit' })],
  'a worker': [
    ({ name }) => once(new Worker(printer, { argv: [name, 'é!'], execArgv: [] }), 'exit').then(tick),
    runtime === 'bun' && !isAtLeast('1.5') ? [] : ['node', 'bun'],
  ],
  'Deno write': [async ({ name }) => assert.equal(await Deno[name].write(bytes('é!')), 3), ['deno']],
  'Deno writeSync': [({ name }) => Deno[name].writeSync(bytes('é!')), ['deno']],
  'Deno writable': [({ name }) => new Blob(['é!']).stream().pipeTo(Deno[name].writable), ['deno']],
  'Bun.write': [async ({ name }) => assert.equal(await Bun.write(Bun[name], 'é!'), 3), ['bun']],
  'Bun.write, a blob': [({ name }) => Bun.write(Bun[name], new Blob(['é!'])), ['bun']],
  'Bun write method': [({ name }) => Bun[name].write(bytes('é!').buffer), ['bun']],
  'Bun writer': [
    ({ name }) => {
      const writer = Bun[name].writer();
      writer.write('é!');
      return writer.flush();
    },
    ['bun'],
  ],
};

const TARGETS = [
  { name: 'stdout', fd: 1, stream: process.stdout },
  { name: 'stderr', fd: 2, stream: process.stderr },
];

describe('each writer lands once, in order, in its own capture', () => {
  const rows = Object.entries(WRITERS).filter(([, [, runtimes]]) => runtimes?.includes(runtime) ?? true);
  testWithParams(
    ([title]) => title,
    rows,
    async ([, [write]]) => {
      for (const target of TARGETS) {
        const capture = (mark) =>
          captureIo(target.name, async () => {
            target.stream.write(mark);
            await write(target);
            target.stream.write(mark);
          });
        assert.deepEqual(await Promise.all([capture('a'), capture('b')]), ['aé!a', 'bé!b']);
        assert.equal(target.stream.writableEnded, false);
      }
    },
  );
});

describe('writers', () => {
  test('console.write is captured', on('bun'), () => {
    assert.deepEqual(
      withIo(() => console.write('a', 'é')),
      { result: 3, output: 'aé' },
    );
  });

  test('a Console on the stream is captured', () => {
    assert.equal(
      captureIo(() => new Console(process.stdout).log('a', 1)),
      'a 1\n',
    );
  });

  test('a warning is captured at once, and only once', since({ bun: '1.4' }), async () => {
    let inner;
    const outer = await captureIo('stderr', async () => {
      inner = captureIo('stderr', () => process.emitWarning('careful', { code: 'C1', type: 'Notice' }));
      await tick();
    });
    assert.match(inner, /^\(\w+:\d+\) \[C1\] Notice: careful\n/);
    assert.equal(outer, '');
  });

  test('a write calls back later, in the scope', async () => {
    const output = await captureIo(
      () =>
        new Promise((done) => {
          process.stdout.write('a', () => done(process.stdout.write('c')));
          process.stdout.write('b');
        }),
    );
    assert.equal(output, 'abc');
  });

  test('bad arguments throw as they do outside a capture', () => {
    captureIo(() => {
      assert.throws(() => process.stdout.write(5), { code: 'ERR_INVALID_ARG_TYPE' });
      assert.throws(() => fs.writeSync(1, bytes('a'), 0, 5), RangeError);
    });
  });

  test('pipelines leave no listeners behind', async () => {
    const count = () => ['error', 'close', 'finish', 'unpipe'].map((event) => process.stdout.listenerCount(event));
    const before = count();
    await captureIo(() => pipeline(Readable.from(['a']), process.stdout).then(tick));
    assert.deepEqual(count(), before);
  });

  test('a stream that was piped earlier writes to whoever writes to it', async () => {
    const source = new PassThrough();
    captureIo(() => source.pipe(process.stdout));
    await tick();
    assert.equal(
      captureIo(() => source.write('a')),
      'a',
    );
    source.unpipe();
  });

  test('console groups and counts are per capture, and a group indents standard error', async () => {
    const run = (name) =>
      captureIo(async () => {
        console.count();
        console.group(name);
        await tick();
        console.log('in');
      });
    assert.deepEqual(await Promise.all([run('a'), run('b')]), ['default: 1\na\n  in\n', 'default: 1\nb\n  in\n']);
    const errors = captureIo('stderr', () =>
      captureIo(() => {
        console.group();
        console.error('e');
      }),
    );
    assert.equal(errors, '  e\n');
  });
});

describe('children', () => {
  const script = `${print('out')} ${print('err', 'stderr')} process.exitCode = 3;`;
  const both = (fn) => withIo(() => withIo('stderr', fn));

  test('spawnSync returns what it would with inherited streams', () => {
    const { result, output } = both(() =>
      childProcess.spawnSync(execPath, evaluate(script), { stdio: ['ignore', 'pipe', 'inherit'], encoding: 'utf8' }),
    );
    const { status, stdout, stderr } = result.result;
    assert.deepEqual([status, stdout, stderr, output, result.output], [3, 'out', null, '', 'err']);
  });

  test('execSync returns and throws what it would', () => {
    assert.deepEqual(
      withIo(() => childProcess.execSync(commandLine(print('a')), { stdio: 'inherit' })),
      { result: null, output: 'a' },
    );
    const expected = { message: `Command failed: ${commandLine(script)}`, status: 3, stdout: null, stderr: null };
    const { result, output } = both(() =>
      assert.throws(() => childProcess.execSync(commandLine(script), { stdio: 'inherit' }), expected),
    );
    assert.deepEqual([output, result.output], ['out', 'err']);
    both(() =>
      assert.throws(() => childProcess.execFileSync('no-such-program', { stdio: 'inherit' }), { code: 'ENOENT' }),
    );
  });

  test('inherited output is not bound by maxBuffer', () => {
    assert.equal(
      captureIo(() => childProcess.execSync(commandLine(printZeros(3_000_000)), { stdio: 'inherit' })).length,
      3_000_000,
    );
  });

  test('spawn hides its pipes, and exits with its code after all its output', async () => {
    const { result, output } = await withIo(async () => {
      const child = spawn(execPath, evaluate(`${printZeros(300_000)} process.exitCode = 3;`), { stdio: 'inherit' });
      assert.deepEqual([child.stdin, child.stdout], [null, null]);
      return once(child, 'exit');
    });
    assert.deepEqual([result, output.length], [[3, null], 300_000]);
  });

  test("the events of a child's own pipes keep the scope", async () => {
    const output = await captureIo(() => {
      const child = spawn(execPath, evaluate("console.log('a')"));
      child.stdout.on('data', (chunk) => process.stdout.write(chunk));
      return once(child, 'close');
    });
    assert.equal(output, 'a\n');
  });

  // Deno's own `spawnSync` loses the result of such a child.
  test('a child need not read the input', on('node', 'bun'), () => {
    assert.equal(
      captureIo('x'.repeat(1e6), () => childProcess.execSync(commandLine("console.log('a')"), { stdio: 'inherit' })),
      'a\n',
    );
  });

  test('a child that does not start reports its error', async () => {
    await captureIo(async () => {
      const [error] = await once(spawn('no-such-program', { stdio: 'inherit' }), 'error');
      assert.equal(error.code, 'ENOENT');
    });
  });

  test("a child reads the capture's input, given or interactive", async () => {
    assert.equal(
      captureIo('a\n', () => childProcess.execSync(commandLine(COPY), { stdio: 'inherit' })),
      'a\n',
    );
    assert.equal(
      await captureIo('b\n', () => once(spawn(execPath, evaluate(COPY), { stdio: 'inherit' }), 'close')),
      'b\n',
    );
    const output = await captureIo({ interactive: true }, async (io) => {
      const closed = once(spawn(execPath, evaluate(COPY), { stdio: 'inherit' }), 'close');
      io.inputPuts('c');
      await io.waitFor('c');
      io.endInput();
      await closed;
    });
    assert.equal(output, 'c\n');
  });
});

describe('unregistered loggers', () => {
  const bare = { base: null, timestamp: false };
  const LOGGERS = {
    pino: pino(bare),
    'pino with an async destination': pino(bare, pino.destination({ dest: 1, sync: false })),
    'pino with pino-pretty': pino(bare, pretty({ colorize: false })),
    winston: winston.createLogger({ transports: [new winston.transports.Console()] }),
  };

  testWithParams('keep each line in its own capture', LOGGERS, async (logger) => {
    await tick();
    const run = (name) =>
      captureIo(async () => {
        for (let round = 0; round < 3; round++) {
          for (let line = 0; line < 20; line++) logger.info(`<${name}>`);
          await tick();
        }
      });
    const outputs = await Promise.all([run('a'), run('b')]);
    assert.deepEqual(
      outputs.map((output) => output.match(/<.>/g).join('')),
      ['<a>'.repeat(60), '<b>'.repeat(60)],
    );
  });
});
