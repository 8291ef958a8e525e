// Runs one folder of tests on each runtime that is named, with no need for a shell. `--auto` adds the flag.
// Usage: node test/run.mjs lib|modes|codemod|package [--auto] [runtime...]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { parseArgs } from 'node:util';
import { binaryOf, kindOf } from './support/binaries.mjs';
import { root } from './support/project.mjs';
import { isWine } from './support/runtime.mjs';

const { values, positionals } = parseArgs({ options: { auto: { type: 'boolean' } }, allowPositionals: true });
const [folder, ...runtimes] = positionals;
const files = readdirSync(join(root, 'test', folder))
  .filter((name) => name.endsWith('.test.mjs'))
  .map((name) => `./test/${folder}/${name}`);

// The library's own tests run under its strict mode.
const preloads = [...(folder === 'lib' ? ['strict'] : []), ...(values.auto ? ['auto'] : [])];
const loaders = ['codemod', 'package'].includes(folder) ? ['--import', 'tsx'] : [];
// Bun's default is five seconds, and a test of a mode runs a dozen suites.
const timeout = folder === 'modes' ? 600_000 : 60_000;

const COMMANDS = {
  node: [
    ...loaders,
    ...preloads.flatMap((name) => ['--import', `capture-tags/${name}`]),
    '--test',
    '--test-reporter=spec',
    // Processes start slowly under Wine, so no core is left idle there.
    ...(isWine ? [`--test-concurrency=${availableParallelism()}`] : []),
  ],
  deno: [
    'test',
    '--allow-all',
    '--no-check',
    ...preloads.flatMap((name) => ['--preload', `./test/support/${name}.mjs`]),
  ],
  bun: ['test', '--timeout', `${timeout}`, ...preloads.flatMap((name) => ['--preload', `capture-tags/${name}`])],
};

const waiting = runtimes.length ? [...runtimes] : ['node'];
const isAlone = waiting.length === 1;

/** Runs that go side by side each print their report whole, when they end. */
async function run(runtime) {
  const title = `test/${folder} on ${runtime}${values.auto ? ', under the flag' : ''}`;
  console.log(`Starting ${title}`);
  const child = spawn(binaryOf(runtime), [...COMMANDS[kindOf(runtime)], ...files], {
    cwd: root,
    stdio: isAlone ? 'inherit' : ['ignore', 'pipe', 'pipe'],
  });
  const report = [];
  for (const stream of [child.stdout, child.stderr]) stream?.on('data', (chunk) => report.push(chunk));
  const [status] = await once(child, 'close');
  process.stdout.write(Buffer.concat(report));
  console.log(`${status === 0 ? 'Passed' : 'FAILED'}: ${title}\n`);
  if (status !== 0) process.exitCode = 1;
}

async function runWaiting() {
  while (waiting.length && !process.exitCode) await run(waiting.shift());
}

// The tests also wait a lot, so there is room for one more run than there are cores.
await Promise.all(Array.from({ length: availableParallelism() + 1 }, runWaiting));
