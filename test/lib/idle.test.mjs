// With no capture open, a program cannot tell that the package is loaded.
import assert from 'node:assert/strict';
import process from 'node:process';
import { describe, test, testWithParams } from 'capture-tags';
import { runScript } from '../support/project.mjs';
import { isWindows, on } from '../support/runtime.mjs';

const ALL = ['--allow-all'];

const LOOK = `import children from 'node:child_process'; import fs from 'node:fs'; import process from 'node:process';
  import { PassThrough } from 'node:stream'; import tty from 'node:tty'; import 'node:test'; import 'node:console';
  const { Bun, Deno } = globalThis;
  const objects = { console, fs, tty, children, spawner: children.ChildProcess.prototype, stdout: process.stdout, stderr: process.stderr, stdin: process.stdin,
    ...(Deno && { denoOut: Deno.stdout, denoIn: Deno.stdin, denoTest: Deno.test }), ...(Bun && { bunOut: Bun.stdout, bunIn: Bun.stdin }) };
  const MEMBERS = ['isTTY', 'columns', 'rows', 'cursorTo', 'clearLine', 'getColorDepth', 'setRawMode', 'isRaw'];
  const ofFunction = (fn) => typeof fn === 'function' && [fn.name, fn.length, Reflect.ownKeys(fn).map(String).sort()];
  const ofProperty = (object, key) => {
    const { value, get, set, ...flags } = Object.getOwnPropertyDescriptor(object, key);
    return [String(key), ofFunction(value), ofFunction(get), ofFunction(set), flags];
  };
  function look() {
    const seen = { process: ['stdin', 'stdout', 'stderr', 'emitWarning', 'argv', 'exit'].map((key) => ofProperty(process, key)) };
    for (const [name, object] of Object.entries(objects)) {
      const inherited = [];
      for (const key in object) inherited.push(key);
      seen[name] = {
        own: Reflect.ownKeys(object).map((key) => ofProperty(object, key)).sort(),
        inherited: inherited.sort(),
        members: MEMBERS.filter((key) => key in object),
        methods: ['write', 'end', 'on', 'emit'].map((key) => ofFunction(object[key])),
        class: object.constructor.name,
        listeners: object.eventNames && name.startsWith('std') && [object.getMaxListeners(), object.eventNames().map(String)],
      };
    }
    const source = new PassThrough();
    const keys = Reflect.ownKeys(source).length;
    source.pipe(process.stdout);
    source.unpipe();
    const facts = Object.entries(seen).flatMap(([name, parts]) => Object.entries(parts).flatMap(([kind, part]) =>
      [part].flat().map((fact) => name + ' ' + kind + ' ' + JSON.stringify(fact))));
    return [...facts, 'a piped stream gains ' + (Reflect.ownKeys(source).length - keys)].join('\\n');
  }
  look(); await new Promise(setImmediate);`;

describe('hooked objects', () => {
  const USES = {
    'after the import': '',
    'after captures have closed': `
      captureIo({ tty: true, input: 'a' }, () => captureIo('stderr', { tty: true }, () => process.stdin.isTTY));
      captureIo(() => { process.stdout.columns = 5; process.stdout.on('drain', look).off('drain', look); });
      withCli({ args: ['a'] }, () => {});`,
  };
  testWithParams('have the same members, names and lengths', USES, (use) => {
    const { read, stderr } = runScript(
      `${LOOK} const before = look();
      const { captureIo } = await import('capture-tags'); const { withCli } = await import('capture-tags/cli');
      ${use}
      fs.writeFileSync('seen', before + '\\0' + look());`,
      { deno: ALL, files: { seen: '' }, read: 'seen' },
    );
    const [before, after] = read.split('\0');
    assert.match(before, /writeFileSync/, stderr);
    const missingIn = (text, other) => other.split('\n').filter((fact) => !text.split('\n').includes(fact));
    assert.deepEqual(missingIn(before, after), missingIn(after, before));
  });
});

test('no proxy stands in a prototype chain, where it would slow every array on Bun', () => {
  const { all } =
    runScript(`import { types } from 'node:util'; import { stdin, stdout, stderr } from 'node:process'; import { captureIo } from 'capture-tags';
    captureIo({ input: 'a', tty: true }, () => {});
    const chain = (object) => (object ? [object, ...chain(Object.getPrototypeOf(object))] : []);
    console.log([stdin, stdout, stderr].flatMap(chain).some(types.isProxy));`);
  assert.equal(all, 'false\n');
});

test('pino picks the destination that it picks without us', () => {
  const [without, withUs] = ['', "import 'capture-tags';"].map(
    (head) =>
      runScript(`${head} import pino from 'pino'; console.log(pino()[pino.symbols.streamSym] === process.stdout);`, {
        dependencies: ['pino'],
        deno: ALL,
      }).all,
  );
  assert.match(without, /^(true|false)\n$/);
  assert.equal(withUs, without);
});

test('a write stream on a standard stream calls back later, as without us', () => {
  const source = `import 'capture-tags'; import fs from 'node:fs';
    const stream = fs.createWriteStream('', { fd: 1 });
    await new Promise((ready) => stream.write('', ready));
    stream.write('a');
    console.error(stream.bytesWritten);`;
  const [without, withUs] = [source.replace("import 'capture-tags';", ''), source].map(
    (text) => runScript(text, { deno: ALL }).all,
  );
  assert.equal(withUs, without);
});

describe('a slow pipe', on('node'), () => {
  /** What the program prints on standard error, and how much of its standard output a late reader gets. */
  function throughSlowPipe(program, flags = '--import capture-tags') {
    const files = {
      'program.cjs': `const fs = require('node:fs'); const bytes = Buffer.alloc(2 ** 20); ${program}`,
      'reader.cjs': 'setTimeout(async () => console.log(Buffer.concat(await process.stdin.toArray()).length), 1000);',
    };
    const command = `"${process.execPath}" ${flags} program.cjs | "${process.execPath}" reader.cjs`;
    return runScript(
      `import { execSync } from 'node:child_process'; execSync(${JSON.stringify(command)}, { stdio: 'inherit' });`,
      { files },
    );
  }

  const WRITES = {
    'fs.writeFileSync': 'fs.writeFileSync(1, bytes)',
    'a write stream': "fs.createWriteStream('', { fd: 1 }).write(bytes)",
    'fs, after a capture': "require('capture-tags').captureIo(() => {}); fs.writeFileSync(1, bytes)",
  };
  testWithParams('gets a large write whole', WRITES, (program) => {
    const { stdout, stderr } = throughSlowPipe(program);
    assert.deepEqual([Number(stdout), stderr], [2 ** 20, '']);
  });

  test('blocks process.stdout only on Windows, as without us', () => {
    const program = 'process.stdout.write(bytes); console.error(process.stdout.writableLength > 0)';
    for (const { stdout, stderr } of [throughSlowPipe(program, ''), throughSlowPipe(program)])
      assert.deepEqual([Number(stdout), stderr], [2 ** 20, `${!isWindows}\n`]);
  });
});

test('a linked package still resolves after a capture', () => {
  const source = `const { execSync } = process.getBuiltinModule('node:child_process'); import { captureIo } from 'capture-tags';
    captureIo(() => {}); await import('@clack/prompts');
    captureIo(() => execSync('exit', { stdio: 'inherit' })); await import('execa');`;
  assert.equal(runScript(source, { dependencies: ['@clack', 'execa'], deno: ALL }).all, '');
});

test('standard input stays unopened through a capture', on('node'), () => {
  const source = `import { captureIo } from 'capture-tags';
    captureIo('a', () => process.stdin.isTTY);
    console.log(process._getActiveHandles().some(({ fd }) => fd === 0));`;
  assert.equal(runScript(source).all, 'false\n');
});
