// Times child processes, with the package or without it.
// Usage: node test/bench/children.mjs blocking|running|program ours|plain
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import 'node:test';
import { text } from 'node:stream/consumers';

const [line, way] = process.argv.slice(2);
const isOurs = way === 'ours';
const { captureIo } = isOurs ? await import('capture-tags') : {};
const { runCli } = isOurs && line === 'program' ? await import('capture-tags/cli') : {};
const { spawn, spawnSync } = process.getBuiltinModule('node:child_process');

/** The smallest child that there is, so that our share shows most. */
const ECHO = process.platform === 'win32' ? ['cmd', ['/c', 'echo hi']] : ['echo', ['hi']];

/** Milliseconds for each of `count` calls, from the first one on. */
async function time(count, call) {
  const start = performance.now();
  for (let i = 0; i < count; i++) await call();
  return (performance.now() - start) / count;
}

/** Under the flag a test has both streams captured, as here. */
async function timeChildren(call) {
  const count = 50;
  if (!isOurs) return time(count, call);
  let figure;
  const output = await captureIo(() =>
    captureIo('stderr', async () => {
      figure = await time(count, call);
    }),
  );
  if (output.match(/hi/g).length !== count) throw new Error(`Captured ${output}`);
  return figure;
}

async function spawnProgram(file) {
  const child = spawn(process.execPath, [...(globalThis.Deno ? ['run'] : []), file]);
  const [stdout] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return { stdout };
}

const LINES = {
  blocking: () => timeChildren(() => spawnSync(...ECHO, { stdio: 'inherit' })),
  running: () => timeChildren(() => once(spawn(...ECHO, { stdio: 'inherit' }), 'close')),
  async program() {
    const folder = mkdtempSync(join(tmpdir(), 'bench-'));
    const file = join(folder, 'hello.mjs');
    writeFileSync(file, "console.log('hi');");
    try {
      return await time(10, async () => {
        const { stdout } = await (runCli ?? spawnProgram)(file);
        if (stdout !== 'hi\n') throw new Error(`Got ${stdout}`);
      });
    } finally {
      rmSync(folder, { recursive: true });
    }
  },
};

writeSync(2, `\nfigure ${await LINES[line]()}\n`);
