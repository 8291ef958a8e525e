import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import process from 'node:process';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { after, captureIo, describe, test, testWithParams } from 'capture-tags';
import { keys, runCli, screen } from 'capture-tags/cli';
import { createProject, occurrences, runTests } from '../support/project.mjs';
import { evaluate, isAtLeast, on, posix, runtime, since } from '../support/runtime.mjs';

const ALL = ['--allow-all'];
const bin = (name) => new URL(`../fixtures/bins/${name}.mjs`, import.meta.url);

const folder = createProject({}, { copies: [] });
after(() => rmSync(folder, { recursive: true, force: true, maxRetries: 10 }));

const HEAD = `import cp from 'node:child_process'; import fs from 'node:fs'; import process from 'node:process';
  import { createInterface } from 'node:readline/promises';`;
let files = 0;

function program(source, ending = 'mjs') {
  const path = join(folder, `program ${files++}.${ending}`);
  writeFileSync(path, ending === 'mjs' ? `${HEAD}\n${source}` : source);
  return path;
}

const run = (source, options) => runCli(program(source), options);
/** The arguments of `spawn` for a script that inherits the streams. */
const inheriting = (script) => `process.execPath, ${JSON.stringify(evaluate(script))}, { stdio: 'inherit' }`;

function isAlive(pid) {
  try {
    // A process whose parent has gone may wait for ever to be reaped.
    return process.kill(pid, 0) && !(process.platform === 'linux' && /\) Z /.test(readFileSync(`/proc/${pid}/stat`)));
  } catch {
    return false;
  }
}

async function assertGone(text) {
  const pids = text.match(/(?<=pid )\d+/g).map(Number);
  for (let tries = 0; tries < 250 && pids.some(isAlive); tries++) await sleep(20);
  assert.deepEqual(pids.filter(isAlive), []);
}

/** Never ends nor yields, ignores SIGTERM, and has a child. */
const STUBBORN = `process.on('SIGTERM', () => {});
  const child = cp.spawn(${inheriting('setTimeout(() => {}, 100000)')});
  const pids = 'pid ' + process.pid + ' pid ' + child.pid;
  if (process.argv[2]) fs.writeFileSync(process.argv[2], pids);
  console.log(pids);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100000);`;

describe('a real bin file', () => {
  testWithParams('runs twice, at the same time, and refuses a wrong option', ['commander', 'yargs'], async (name) => {
    const calls = [
      ['--name', 'Ada'],
      ['--name', 'Bob', '--code', '3'],
      ['--name', 'Cy', '--nope'],
    ];
    const [ada, bob, wrong] = await Promise.all(calls.map((args) => runCli(bin(name), { args })));
    assert.deepEqual(ada, { exitCode: 0, signal: null, stdout: 'Hello, Ada\n', stderr: '', output: 'Hello, Ada\n' });
    assert.deepEqual([bob.exitCode, bob.output], [3, 'Hello, Bob\n']);
    assert.deepEqual([wrong.exitCode, /unknown (option|argument).*nope/i.test(wrong.stderr)], [1, true]);
  });

  test('on clack takes answers that are given, and answers that are typed', async () => {
    const given = await runCli(bin('clack'), { tty: true, input: `demo\n${keys.down}${keys.enter}` });
    assert.match(screen(given.output), /Created the library demo\n$/);

    const cli = runCli(bin('clack'), { tty: true, interactive: true });
    await cli.stdio.waitFor('Name?', { timeout: 20_000 });
    cli.stdio.inputPuts('other');
    await cli.stdio.waitFor('Kind?');
    cli.stdio.inputWrite(keys.enter);
    assert.match(screen((await cli).output), /Created the app other\n$/);
  });

  test('on chalk and ora sees a terminal only under tty', async () => {
    const env = { CI: undefined, NO_COLOR: undefined, FORCE_COLOR: undefined };
    const [plain, coloured] = await Promise.all([false, true].map((tty) => runCli(bin('colours'), { tty, env })));
    assert.equal(plain.stdout, 'red false\n');
    assert.deepEqual([coloured.stdout.startsWith('\x1b[31mred'), screen(coloured.stdout)], [true, 'red true\n']);
  });
});

describe('the process', () => {
  test('gets its arguments as text', async () => {
    const args = ['--', 'a b', '"$HOME" %PATH% *', '', '--help', 'é\\', '-e'];
    assert.deepEqual(
      JSON.parse((await run('console.log(JSON.stringify(process.argv.slice(2)))', { args })).stdout),
      args,
    );
  });

  test("gets the test's environment with the changes, and a folder, and its file is found from ours", async (t) => {
    Object.assign(process.env, { KEPT: 'kept', REMOVED: 'there' });
    t.after(() => delete process.env.KEPT && delete process.env.REMOVED);
    const cwd = join(folder, 'other');
    mkdirSync(cwd);
    const file = program(
      'const { KEPT, REMOVED, ADDED } = process.env; console.log(JSON.stringify([KEPT, REMOVED, ADDED, process.cwd()]))',
    );
    const env = { ADDED: 'added', REMOVED: undefined };
    for (const options of [
      [relative('.', file), cwd],
      [pathToFileURL(file).href, pathToFileURL(cwd)],
    ]) {
      const { stdout } = await runCli(options[0], { env, cwd: options[1] });
      assert.deepEqual(JSON.parse(stdout), ['kept', null, 'added', cwd]);
    }
  });

  test('is the main module as CommonJS too, and runs its exit listeners', async () => {
    const source =
      "process.on('exit', (code) => console.log('exit ' + code)); if (require.main === module) process.exitCode = 4;";
    const { exitCode, stdout } = await runCli(program(source, 'cjs'));
    assert.deepEqual([exitCode, stdout], [4, 'exit 4\n']);
  });

  test('takes a signal', posix('signals'), async () => {
    const source = "process.on('SIGINT', () => process.exit(130)); setInterval(() => {}, 1000); console.log('ready');";
    const [handled, killed] = [run(source), run(source)];
    for (const cli of [handled, killed]) await cli.stdio.waitFor('ready', { timeout: 20_000 });
    assert.deepEqual([handled.kill('SIGINT'), killed.kill()], [true, true]);
    const endings = (await Promise.all([handled, killed])).map(({ exitCode, signal }) => `${exitCode} ${signal}`);
    assert.deepEqual([endings, killed.kill()], [['130 null', 'null SIGTERM'], false]);
  });

  test('leaves its children and workers alone', async () => {
    const forked = program(
      'console.log("forked " + process.stdout.isTTY + " " + process.execArgv.join().includes("child."))',
    );
    const { stdout, stderr } = await run(
      `const { Worker } = await import('node:worker_threads'); const { once } = await import('node:events');
      await once(new Worker('', { eval: true }), 'exit');
      await once(cp.fork(${JSON.stringify(forked)}), 'exit');`,
      { tty: true },
    );
    assert.match(stdout, /^forked (undefined|false) false\n$/, stderr);
  });

  test('is no test file, and takes none of our preloads', () => {
    const look = `const text = JSON.stringify([process.execArgv, process.env.NODE_OPTIONS, Object.keys(process.env)]);
      console.log('found ' + text.match(/capture.tags|NODE_TEST|--test/gi));`;
    const { status, all } = runTests(
      `import assert from 'node:assert/strict'; import { test } from 'node:test'; import { runCli } from 'capture-tags/cli';
      test('a', async () => assert.equal((await runCli('look.mjs')).output, 'found null\\n'));`,
      {
        files: { 'look.mjs': look },
        preloads: ['auto'],
        strict: true,
        deno: ALL,
        env: runtime === 'node' ? { NODE_OPTIONS: '--import "capture-tags/strict" --no-deprecation' } : {},
      },
    );
    assert.equal(status, 0, all);
  });

  const LOADERS = runtime === 'node' ? { 'by tsx': ['--import', 'tsx'] } : { 'by itself': [] };
  if (runtime === 'node' && isAtLeast('22.6')) LOADERS['by stripping types'] = ['--experimental-strip-types'];
  testWithParams('runs TypeScript as the test does, in another folder too', LOADERS, (flags) => {
    const { status, all } = runTests(
      `import assert from 'node:assert/strict'; import { tmpdir } from 'node:os'; import { test } from 'node:test';
      import { runCli } from 'capture-tags/cli';
      test('a', async () => assert.equal((await runCli('tool.ts', { cwd: tmpdir() })).stdout, 'typed\\n'));`,
      {
        files: { 'tool.ts': "const word: string = 'typed'; console.log(word);" },
        dependencies: flags.includes('tsx') ? ['tsx'] : [],
        node: [...flags, '--test'],
        deno: ALL,
      },
    );
    assert.equal(status, 0, all);
  });

  test("is seen by Node's coverage", on('node'), async () => {
    const coverage = join(folder, 'coverage');
    await runCli(bin('commander'), { env: { NODE_V8_COVERAGE: coverage } });
    assert.match(readFileSync(join(coverage, readdirSync(coverage)[0]), 'utf8'), /bins\/commander\.mjs/);
  });
});

describe('the output', () => {
  test('keeps the order of the streams', async () => {
    const { stdout, stderr, output } = await run(
      "for (let i = 0; i < 3000; i++) { console.log('out' + i); console.error('err' + i); }",
    );
    const lines = (...names) =>
      Array.from({ length: 3000 }, (_, i) => names.map((name) => `${name}${i}\n`).join('')).join('');
    assert.deepEqual([stdout, stderr, output], [lines('out'), lines('err'), lines('out', 'err')]);
  });

  test('arrives whole before an exit', async () => {
    const { exitCode, output } = await run(
      "process.stdout.write('é'.repeat(3e6)); process.stderr.write('!'.repeat(1e6)); process.exit(2);",
    );
    assert.ok(exitCode === 2 && output === 'é'.repeat(3e6) + '!'.repeat(1e6), `${exitCode} ${output.length}`);
  });

  test("ends in a crash's message", async () => {
    const { exitCode, stdout, output } = await run(
      "console.log('before'); throw new Error(['it', 'broke'].join(' '));",
    );
    assert.deepEqual([exitCode, stdout], [1, 'before\n']);
    assert.match(output, /^before\n.*it broke/s);
  });

  test("has a child's, in its place, and while the child runs", async () => {
    const child = inheriting('console.log("b"); console.error("y")');
    const { stdout, stderr } = await run(
      `console.log('a'); console.error('x'); cp.spawnSync(${child}); console.log('c'); console.error('z');`,
    );
    assert.deepEqual([stdout, stderr], ['a\nb\nc\n', 'x\ny\nz\n']);

    const cli = run(
      `console.error('x'); cp.spawnSync(${inheriting('console.log("up"); setTimeout(() => {}, 100000)')});`,
    );
    await cli.stdio.waitFor('up', { timeout: 20_000 });
  });

  test('has what a child writes to /dev/stderr', posix('such path'), async () => {
    const { stderr } = await run("console.error('a'); cp.execSync('echo b > /dev/stderr', { stdio: 'inherit' });");
    assert.equal(stderr, 'a\nb\n');
  });

  test('may hold any bytes, and obeys the options', async () => {
    const source = "process.stdout.write(Uint8Array.of(0xff, 0x63, 0, 0xff)); console.error('\\x1b[1mbold\\x1b[0m');";
    const { stdout, stderr } = await run(source, { encoding: 'latin1', stripAnsi: true });
    assert.deepEqual([stdout, stderr], ['\xffc\0\xff', 'bold\n']);
  });

  test('stops at maxBytes, and so does the program', async () => {
    const cli = run("console.log('pid ' + process.pid); for (;;) console.error('x'.repeat(100));", {
      maxBytes: 10_000,
    });
    await assert.rejects(cli, /maxBytes \(10000 bytes\)/);
    await assertGone(cli.stdio.flush());
  });

  test("reaches no capture of the test's", async () => {
    assert.equal(await captureIo(() => run("console.log('a')")), '');
  });
});

describe('the input', () => {
  const ASKING = `const rl = createInterface({ input: process.stdin, output: process.stdout });
    const first = await rl.question('First? ');
    await new Promise((done) => setTimeout(done, 20));
    console.log(first + (await rl.question('Second? ')));
    rl.close();`;

  test('is typed a line for each question', async () => {
    assert.equal((await run(ASKING, { input: 'a\nb\n' })).stdout, 'First? Second? ab\n');
  });

  test('that is interactive keeps the program alive only while it reads', async () => {
    const cli = run(ASKING, { interactive: true });
    for (const question of ['First? ', 'Second? ']) {
      await cli.stdio.waitFor(question, { timeout: 20_000 });
      await sleep(50);
      cli.stdio.inputPuts('é');
    }
    assert.equal((await cli).stdout, 'First? Second? éé\n');
    await cli.stdio.waitFor('éé');
    const letGo = "process.stdin.on('data', () => {}); setTimeout(() => process.stdin.unref(), 50);";
    assert.equal((await run(letGo, { interactive: true })).exitCode, 0);
  });

  const READERS = {
    'a stream': 'let text = ""; for await (const chunk of process.stdin.setEncoding("utf8")) text += chunk;',
    'a blocking read': "const text = fs.readFileSync(0, 'utf8');",
  };
  testWithParams('is read to its end by', READERS, async (reader) => {
    const source = `console.error('reading'); console.log('ready'); ${reader} console.log(String(text.length));`;
    assert.equal((await run(source, { input: 'é'.repeat(1e6) })).stdout, 'ready\n1000000\n');
    assert.equal((await run(source)).stdout, 'ready\n0\n');

    const cli = run(source, { interactive: true, input: 'ab' });
    await cli.stdio.waitFor('ready', { timeout: 20_000 });
    cli.stdio.inputWrite('c');
    cli.stdio.endInput();
    assert.equal((await cli).stdout, 'ready\n3\n');
  });

  test('that has run out adds nothing to the output of a program that goes on', async () => {
    const source = "process.stdin.setRawMode(true).on('data', () => {}); setTimeout(() => {}, 3500);";
    assert.equal((await run(source, { tty: true })).output, '');
  });

  test('that has run out ends a program which awaits an answer, as a pipe does', since({ bun: '1.5' }), async () => {
    const starved = "await new Promise((done) => process.stdin.on('data', (text) => text.includes('y') && done()));";
    const interactive = run(`console.log('ready'); ${starved}`, { interactive: true, timeout: 20_000 });
    await interactive.stdio.waitFor('ready', { timeout: 20_000 });
    interactive.stdio.endInput();
    for (const cli of [interactive, run(starved, { input: 'n\n', timeout: 20_000 })])
      assert.ok((await cli).exitCode > 0);
  });

  test('is there for a reader that no capture feeds', async () => {
    const { stdout } = await run("fs.readFile(0, 'utf8', (error, text) => console.log(error ?? text));", {
      input: 'in',
    });
    assert.equal(stdout, 'in\n');
  });

  test("is awaited by the runtime's prompt", on('deno', 'bun'), async () => {
    const cli = run("console.log(prompt('Name?'));", { interactive: true });
    await cli.stdio.waitFor('Name? ', { timeout: 20_000 });
    cli.stdio.inputPuts('Ada');
    assert.equal((await cli).stdout, 'Name? Ada\n');
  });
});

describe('an error', () => {
  test('names a missing file or folder', async () => {
    await assert.rejects(runCli('no-such-tool.js'), /no-such-tool\.js: no such file/);
    await assert.rejects(runCli(folder), /no such file/);
    await assert.rejects(runCli(bin('yargs'), { cwd: 'no-such-folder' }), /no-such-folder: no such folder/);
  });

  test('names a wrong argument at once', () => {
    assert.throws(() => runCli(() => {}), /file for runCli: got .*, expected a string or a URL/);
    assert.throws(() => runCli('a.js', { env: { PORT: 80 } }), /env for runCli: got \{ PORT: 80 \}/);
    assert.throws(() => runCli('a.js', { shell: true }), /option for runCli: got 'shell'/);
  });
});

describe('no process outlives', () => {
  test('a timeout, whose error shows the output', async () => {
    const error = await run(STUBBORN, { timeout: 4000 }).then(assert.fail, (thrown) => thrown);
    assert.match(error.message, /timeout of 4000 ms/);
    await assertGone(error.message);
  });

  const SUITE = `import process from 'node:process'; import { after, before, describe, test } from 'node:test';
    import { runCli } from 'capture-tags/cli';
    async function start() {
      const cli = runCli('stubborn.mjs', { args: ['pids'], timeout: 100000 });
      await cli.stdio.waitFor('pid', { timeout: 20000 });
      return { cli };
    }`;
  const runSuite = (source) =>
    runTests(SUITE + source, { files: { 'stubborn.mjs': HEAD + STUBBORN }, deno: ALL, read: 'pids' });

  test('a failed test, which shows the output', async () => {
    const { all, read } = runSuite(`let cli;
      test('fails', async () => { ({ cli } = await start()); throw new Error('no'); });
      test('next', async () => console.log('ended by ' + (await cli).signal));`);
    assert.ok(all.includes(`| ${read}`) && /ended by \w+/.test(all), all);
    await assertGone(read);
  });

  test('a test that passes and forgets it', async () => {
    const { status, all, read } = runSuite("test('forgets', async () => void (await start()));");
    assert.deepEqual([status, all.includes(read)], [0, false], all);
    await assertGone(read);
  });

  test('a run that is killed', async () => {
    await assertGone(
      runSuite("test('dies', async () => { await start(); process.kill(process.pid, 'SIGKILL'); });").read,
    );
  });

  const PLACES = { 'a file': (body) => body, 'a suite': (body) => `describe('suite', () => { ${body} });` };
  testWithParams('the tests that a before hook has started it for, in', PLACES, async (place) => {
    const { status, all, read } = runSuite(
      place(`let cli; before(async () => { ({ cli } = await start()); }); after(() => cli.kill('SIGKILL'));
      for (const name of ['a', 'b']) test(name, async () => {
        await new Promise((done) => setTimeout(done, 100));
        if (!cli.kill(0)) throw new Error('it has gone');
      });`),
    );
    assert.equal(status, 0, all);
    await assertGone(read);
  });
});

test('a failing test shows what its programs printed, and a passing one does not', () => {
  const { all } = runTests(
    `import { test } from 'node:test'; import { runCli } from 'capture-tags/cli';
    test('passes', async () => void (await runCli('say.mjs', { args: ['quiet'] })));
    test('fails', async () => { await null; await runCli('say.mjs', { args: ['loud'] }); throw new Error('no'); });`,
    { files: { 'say.mjs': "console.error('said ' + process.argv[2]);" }, deno: ALL },
  );
  assert.deepEqual([occurrences(all, '| said loud') > 0, all.includes('said quiet')], [true, false], all);
});
