// Times `readline` over 200,000 lines, from a capture's input or, without the package, from a real pipe.
// Usage: node test/bench/input.mjs captured|piped iterator|event
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import process from 'node:process';
import { createInterface } from 'node:readline';

const [source, way] = process.argv.slice(2);
const COUNT = 200_000;

const READERS = {
  async iterator(rl) {
    let lines = 0;
    for await (const _line of rl) lines++;
    return lines;
  },
  async event(rl) {
    let lines = 0;
    rl.on('line', () => lines++);
    await once(rl, 'close');
    return lines;
  },
};

async function measure() {
  const start = performance.now();
  const lines = await READERS[way](createInterface({ input: process.stdin }));
  if (lines !== COUNT) throw new Error(`Read ${lines} lines of ${COUNT}`);
  writeSync(2, `\nfigure ${performance.now() - start}\n`);
}

const makeInput = () => Array.from({ length: COUNT }, (_, index) => `line ${index}\n`).join('');

const SOURCES = {
  async captured() {
    const { captureIo } = await import('capture-tags');
    await captureIo({ input: makeInput() }, measure);
  },
  piped() {
    const command = [...(globalThis.Deno ? ['run', '--allow-all'] : []), import.meta.filename, 'stdin', way];
    const { stderr, status } = spawnSync(process.execPath, command, { input: makeInput() });
    writeSync(2, stderr);
    process.exitCode = status ?? 1;
  },
  stdin: measure,
};

await SOURCES[source]();
