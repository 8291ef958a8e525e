import type { ChildProcess } from 'node:child_process';
import type { Readable } from 'node:stream';
import { Capture, interleave } from '../core/capture.ts';
import { write } from '../core/routing.ts';
import type { TestRun } from '../core/test-run.ts';
import { loose } from '../core/unfinished.ts';
import type { StringIO } from '../devices/string-io.ts';
import { openFile, openStream, release, withinGrace } from '../hooks/children/channels.ts';
import { builtin } from '../support/builtins.ts';
import { COUNT, check, checkOptions, either, isObject, isString, type Rule, STRING, show } from '../support/checks.ts';
import { timers } from '../support/timers.ts';
import { type Group, groupOf, type Launch, launch, sendSignal } from './launch.ts';
import { CLI_OPTIONS, type CliOptions, type CliOutput, runProgram, type Stage } from './run-program.ts';

/** Options of {@link runCli}: those of `withCli`, and what only a process of its own can have. */
export interface RunCliOptions extends CliOptions {
  /** Variables to add to the test's. `undefined` removes one. */
  env?: Record<string, string | undefined> | undefined;
  /** The folder that the program runs in. Default: the current one. */
  cwd?: string | URL | undefined;
  /** After this many milliseconds the process is stopped, and the call fails. Default: 30,000. */
  timeout?: number | undefined;
}

/** What a program's process did. */
export interface RunCliResult extends CliOutput {
  /** `null` if a signal ended the process. */
  exitCode: number | null;
  signal: NodeJS.Signals | null;
}

/** A program that is running, and the promise of its end. */
export interface RunningCli extends Promise<RunCliResult> {
  /** Its standard output and standard input. */
  readonly stdio: StringIO;
  /** Sends it a signal, by default `SIGTERM`. Says whether it was still there to get it. */
  kill(signal?: NodeJS.Signals | number): boolean;
}

const PATH = either(STRING, ['a URL', (value) => value instanceof URL]);
const VARIABLES: Rule = [
  'an object of strings',
  (env) => isObject(env) && Object.values(env).every((value) => value === undefined || isString(value)),
];
const OPTIONS = { ...CLI_OPTIONS, env: VARIABLES, cwd: PATH, timeout: COUNT };
const LONGEST_TIMEOUT = 2 ** 31 - 1;
const MARK = '\xffcapture-tags\xfe';

// Taken before a test can fake them.
const { statSync, writeFileSync } = builtin('node:fs');

/**
 * Runs a program's file as the main module of a process of its own, on the runtime that runs the test.
 *
 * @example
 * ```js
 * import { writeFileSync } from 'node:fs';
 * import { runCli } from 'capture-tags/cli';
 *
 * writeFileSync('hello.mjs', 'console.log(process.env.GREETING, process.argv[2]);');
 * const { exitCode, stdout } = await runCli('hello.mjs', { args: ['Ada'], env: { GREETING: 'Hello' } });
 * assert.deepEqual([exitCode, stdout], [0, 'Hello Ada\n']);
 * ```
 */
export function runCli(file: string | URL, options: RunCliOptions = {}): RunningCli {
  const path = pathOf(check('file for runCli', file, PATH));
  const { args = [], env = {}, cwd = '.', timeout = 30_000, ...io } = checkOptions('runCli', options, OPTIONS);
  const plan = { file: path, args, env, cwd: pathOf(cwd) };
  let child: ChildProcess | undefined;
  let stdio!: Capture;

  async function run(stage: Stage): Promise<object> {
    [stdio] = stage.captures;
    if (!statSync(plan.file, { throwIfNoEntry: false })?.isFile()) throw new Error(`Cannot run ${path}: no such file`);
    if (!statSync(plan.cwd, { throwIfNoEntry: false })?.isDirectory())
      throw new Error(`Cannot run in ${plan.cwd}: no such folder`);
    const started = start(plan, stdio);
    child = started.child;
    return supervise(started, stage, path, timeout);
  }

  const ended = (runProgram({ ...io, shared: false }, run) as Promise<RunCliResult>).finally(() => {
    // The process ends at a moment that the test does not choose, so its device stays in use.
    stdio.closed = false;
  });
  const kill: RunningCli['kill'] = (signal) => child !== undefined && sendSignal(child, signal);
  return Object.assign(ended, { stdio: stdio.device, kill });
}

function pathOf(given: string | URL): string {
  const isUrl = !isString(given) || given.startsWith('file:');
  return isUrl ? builtin('node:url').fileURLToPath(given) : builtin('node:path').resolve(given);
}

interface Started {
  child: ChildProcess;
  pipes: (Readable & { unref?(): unknown })[];
}

/** The program's input is a file that grows, which any reader can read, and the preload without using it up. */
function start(plan: Pick<Launch, 'file' | 'args' | 'env' | 'cwd'>, stdio: Capture): Started {
  const { reader, writer } = openFile();
  const { tty, interactive, encoding, capturePrompt } = stdio.options;
  function sendInput(): void {
    writeFileSync(writer, stdio.input.take());
    if (interactive && !stdio.interactive) writeFileSync(writer, MARK, 'latin1');
  }
  sendInput();
  const unwatch = stdio.watch((change) => change === 'input' && sendInput());
  stdio.onStop(unwatch);
  stdio.onStop(() => release(writer));

  const channels = [openStream(), openStream()];
  const options = { tty, interactive, encoding, capturePrompt };
  try {
    const child = launch({
      ...plan,
      options,
      mark: MARK,
      stdio: [reader, ...channels.map((each) => each?.fd ?? 'pipe')],
    });
    return { child, pipes: channels.map((each, at) => each?.output ?? (child.stdio[at + 1] as Readable)) };
  } finally {
    release(reader, ...channels.map((each) => each?.fd));
  }
}

async function supervise({ child, pipes }: Started, { captures, test }: Stage, file: string, timeout: number) {
  const exited = builtin('node:events').once(child, 'exit');
  if (!child.pid) await exited;
  const group = groupOf(child);
  let isLate = false;
  const deadline = timers.setTimeout(
    () => {
      isLate = true;
      group.stop();
    },
    Math.min(timeout, LONGEST_TIMEOUT),
  );

  const untie = test && !test.ended ? tie(group, test, captures) : undefined;
  const drained = copyInOrder(pipes, captures).catch(group.stop);
  const [exitCode, signal] = await exited;
  deadline.close();
  await withinGrace(drained);
  for (const pipe of pipes) pipe.unref?.();
  // What the program has left running may serve the rest of the test.
  if (!group.isAlive()) {
    group.stop();
    untie?.();
  }
  if (!isLate) return { exitCode, signal };
  const output = interleave(...captures).slice(-4000);
  throw new Error(
    `Stopped ${file}, which had not ended within the timeout of ${timeout} ms. It printed ${show(output)}`,
  );
}

/** Has the processes end with the test, and its failure show their output. Returns what undoes the first. */
function tie(group: Group, test: TestRun, captures: Capture[]): () => void {
  // A tag's capture stops when its test ends. This one takes no output, and is there to tell of that.
  const tether = new Capture('stderr', { unasked: true }, { isTag: true });
  tether.start();
  tether.onStop(() => {
    for (const capture of captures) loose.pending.delete(capture);
    // Deno runs a file's `before` hook as part of the first test. Its runner waits for no process, so a pass spares it.
    if (process.versions.deno) timers.nextTick(() => test.failed && group.stop());
    else group.stop();
  });
  for (const capture of [tether, ...captures]) test.captures.add(capture);
  return () => test.captures.delete(tether);
}

/**
 * The preload marks both pipes whenever the program changes stream. So what follows a mark waits for the other pipe to
 * reach its own. Native code and children write to the same pipes, and keep their place in each.
 */
function copyInOrder(pipes: Readable[], captures: Capture[]): Promise<unknown> {
  let wakeOther: (() => void) | undefined;
  let isAlone = false;
  function meet(): Promise<void> | undefined {
    const wake = wakeOther;
    wakeOther = undefined;
    if (wake || isAlone) return void wake?.();
    return new Promise((resolve) => {
      wakeOther = resolve;
    });
  }

  async function copy(pipe: Readable, capture: Capture): Promise<void> {
    const take = (bytes: string): unknown => bytes && capture.open && write(capture, Buffer.from(bytes, 'latin1'));
    let held = '';
    try {
      for await (const chunk of pipe) {
        const parts = (held + chunk.toString('latin1')).split(MARK);
        const last = parts.pop() as string;
        for (const part of parts) {
          take(part);
          await meet();
        }
        // A chunk may end in the middle of a mark.
        const tail = last.slice(last.lastIndexOf(MARK[0]));
        held = MARK.startsWith(tail) ? tail : '';
        take(last.slice(0, last.length - held.length));
      }
      take(held);
    } finally {
      isAlone = true;
      meet();
    }
  }
  return Promise.all(pipes.map((pipe, at) => copy(pipe, captures[at])));
}
