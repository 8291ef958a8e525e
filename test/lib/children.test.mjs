import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { setTimeout as sleep } from 'node:timers/promises';
import { captureIo, describe, test, testWithParams, withIo } from 'capture-tags';
import { runScript } from '../support/project.mjs';
import { evaluate, on, posix } from '../support/runtime.mjs';

const { execFileSync, execSync, spawn, spawnSync } = process.getBuiltinModule('node:child_process');
const INHERIT = { stdio: 'inherit' };
const LINUX = { skip: process.platform !== 'linux' && 'needs /proc' };

async function until(isTrue) {
  for (let tries = 0; tries < 500 && !isTrue(); tries++) await sleep(20);
  assert.ok(isTrue(), `${isTrue}`);
}

function temporaryFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), 'children-'));
  t.after(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

// Deno's own `spawnSync` loses the result of such a child.
test('a blocking child need not read its input', on('node', 'bun'), () => {
  const output = captureIo('a line of input\n'.repeat(20_000), () => execSync('echo done', INHERIT));
  assert.equal(output.trim(), 'done');
});

test('a blocking child returns while its server runs, which goes on writing, into no later capture', async (t) => {
  const mark = join(temporaryFolder(t), 'stop');
  const server = `const fs = process.getBuiltinModule('node:fs'); const mark = ${JSON.stringify(mark)};
    setTimeout(process.exit, 30_000);
    setInterval(() => {
      if (fs.existsSync(mark)) for (let i = 0; i < 100; i++) fs.writeSync(1, '.'.repeat(1000));
      fs.writeSync(1, '.');
      if (fs.existsSync(mark)) process.exit(fs.unlinkSync(mark));
    }, 5);`;
  const launcher = `process.getBuiltinModule('node:child_process')
    .spawn(process.execPath, ${JSON.stringify(evaluate(server))}, { stdio: 'inherit', detached: true }).unref();
    console.log('started');`;
  const options = { stdio: ['ignore', 'inherit', 'ignore'] };
  const first = captureIo(() => execFileSync(process.execPath, evaluate(launcher), options));
  const second = captureIo(() => execFileSync(process.execPath, evaluate('console.log("next")'), options));
  process.getBuiltinModule('node:fs').writeFileSync(mark, '');
  await until(() => !existsSync(mark));
  assert.deepEqual([first.replaceAll('.', ''), second], ['started\n', 'next\n']);
});

describe('a shell', posix('sh and no /dev/stderr'), () => {
  const WAYS = {
    blocking: async (script) => spawnSync('sh', ['-c', script], INHERIT),
    running: (script) => once(spawn('sh', ['-c', script], INHERIT), 'close'),
  };

  testWithParams(
    'loses nothing by emptying /dev/stderr, with both streams past the size of a pipe',
    WAYS,
    async (run) => {
      const script =
        'head -c 200000 /dev/zero; head -c 100000 /dev/zero >&2; echo a > /dev/stderr; echo b > /dev/stdout';
      for (let round = 0; round < 2; round++) {
        const { result, output } = await withIo(() => captureIo('stderr', () => run(script)));
        assert.deepEqual([output, result], [`${'\0'.repeat(200_000)}b\n`, `${'\0'.repeat(100_000)}a\n`]);
      }
    },
  );

  testWithParams('is waited for if its background job soon ends', WAYS, async (run) => {
    assert.equal(await captureIo(() => run('(sleep 0.1; echo late) & echo soon')), 'soon\nlate\n');
  });

  testWithParams('keeps its output to itself, beside many others', WAYS, async (run) => {
    const numbers = Array.from({ length: 12 }, (_, index) => `${index}\n`);
    assert.deepEqual(await Promise.all(numbers.map((number) => captureIo(() => run(`echo ${number}`)))), numbers);
  });

  testWithParams('takes no process or descriptor of ours for each run', WAYS, LINUX, async (run) => {
    const descriptors = () => readdirSync('/proc/self/fd').length;
    await captureIo(() => run('true'));
    const before = descriptors();
    // Each run lists the processes that hold its output.
    const script = `for fd in /proc/[0-9]*/fd/*; do [ $fd -ef /proc/$$/fd/1 ] && echo $fd; done; true`;
    const holders = async () => (await captureIo(() => run(script))).match(/(?<=proc.)\d+/g);
    const known = [...(await holders()), ...(await holders())];
    for (let round = 0; round < 20; round++) await captureIo(() => run('true'));
    assert.equal(new Set((await holders()).filter((pid) => !known.includes(pid))).size, 1, 'only the shell is new');
    assert.ok(descriptors() <= before + 4, `${before}, then ${descriptors()}`);
  });

  test('that blocks and never stops printing meets the limit', on('node'), () => {
    assert.throws(() => captureIo(() => execSync('yes', INHERIT)), /maxBytes/);
  });

  test('leaves nothing in the temporary folder', async (t) => {
    const TMPDIR = temporaryFolder(t);
    const source = `import { captureIo } from 'capture-tags';
      const { execSync } = process.getBuiltinModule('node:child_process');
      console.log(captureIo('in', () => execSync('cat; ls "$TMPDIR"', { stdio: 'inherit' })));`;
    assert.match(runScript(source, { deno: ['--allow-all'], env: { TMPDIR } }).all, /^in.*capture-tags-/s);
    await until(() => !readdirSync(TMPDIR).some((name) => name.startsWith('capture-tags-')));
  });

  test('is captured where there is no temporary folder, or no leave to use it', () => {
    const source = `import { captureIo } from 'capture-tags';
      const { execSync } = process.getBuiltinModule('node:child_process');
      console.log(JSON.stringify(captureIo('in', () => execSync('cat', { stdio: 'inherit' }))));`;
    const options = { deno: ['--allow-run', '--allow-env'], env: { TMPDIR: '/no/such/folder' } };
    assert.equal(runScript(source, options).all, '"in"\n');
  });
});
