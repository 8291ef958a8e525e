// The preload of a program under `runCli`. It captures the whole process, for the terminal and the typing that a
// capture gives, passes the output on at once, and takes the input from the test.
import type { Briefing } from './cli/launch.ts';
import { captures as allCaptures, type Capture } from './core/capture.ts';
import { bypass } from './core/real-streams.ts';
import { Scope } from './core/scope.ts';
import type { Chunk } from './devices/chunk.ts';
import { forwarding } from './hooks/children/children.ts';
import { descriptorOf } from './hooks/descriptors.ts';
import { writeFully } from './runtimes/common.ts';
import { install } from './runtimes/install.ts';
import { builtin } from './support/builtins.ts';
import { around, define } from './support/patch.ts';
import { pause } from './support/timers.ts';

const POLL_MS = 5;

const fs = builtin('node:fs');
const { fstatSync, readSync, writeSync } = fs;
const told = process.env.CAPTURE_TAGS_PROGRAM;

// The program's workers inherit the preload, but not the variable.
delete process.env.CAPTURE_TAGS_PROGRAM;
if (told) prepare(JSON.parse(told));

function prepare({ options, mark, cwd, execArgv }: Briefing): void {
  process.execArgv.splice(0, Infinity, ...execArgv);
  process.chdir(cwd);
  install();
  // The output is the program's alone, so nothing is said of a prompt that has no answer.
  allCaptures.onStarved = () => {};
  const scope = new Scope(undefined);
  const stderr = scope.open('stderr', { ...options, shared: true }, 'callback');
  const stdio = scope.open('stdio', { ...options, shared: true }, 'callback');
  const markBytes = Buffer.from(mark, 'latin1');
  forwardOutput([stdio, stderr], markBytes);
  const pull = followInput(stdio, markBytes);
  if (!stdio.interactive) return;
  // While there is any timer, Deno and Bun do not end a program whose top-level `await` can never settle.
  const poll = setInterval(() => (stdio.interactive ? pull() : clearInterval(poll)), POLL_MS).unref();
  stayWhileReading(stdio, poll);
  blockWhileReading(stdio, pull);
}

function forwardOutput(captures: Capture[], mark: Buffer): void {
  const send = (fd: number, bytes: Uint8Array): void => writeFully(bytes, (rest) => bypass(() => writeSync(fd, rest)));
  let latest: Capture | undefined;
  function changeTo(capture: Capture | undefined): void {
    if (capture !== latest) for (const fd of [1, 2]) send(fd, mark);
    latest = capture;
  }
  for (const [at, capture] of captures.entries()) {
    forwarding.add(capture);
    around<[Chunk]>(capture, 'write', ([chunk], next) => {
      changeTo(capture);
      send(
        at + 1,
        typeof chunk === 'string'
          ? Buffer.from(chunk)
          : new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength),
      );
      // The typist has to know that there is output, and when, but not what it is.
      return capture.output.length ? capture.notify('output') : next();
    });
  }
  // The runtime itself reports a crash, after all else.
  process.on('uncaughtExceptionMonitor', () => changeTo(undefined));
}

/** Returns what takes over the input that the test has added to the file. */
function followInput(stdio: Capture, end: Buffer): () => void {
  let position = 0;
  function pull(): void {
    const bytes = Buffer.alloc(fstatSync(0).size - position);
    if (!bytes.length) return;
    position += bypass(() => readSync(0, bytes, 0, bytes.length, position));
    const parts = bytes.toString('latin1').split(end.toString('latin1'));
    stdio.input.append(Buffer.from(parts.join(''), 'latin1'));
    if (parts.length > 1) stdio.endInput();
    else stdio.feed('');
  }
  pull();
  return pull;
}

/** A real input keeps a process alive for as long as it is read, unless the program lets go of it. */
function stayWhileReading(stdio: Capture, poll: NodeJS.Timeout): void {
  const state = { isStarved: false, isHeld: true };
  function change(changes: Partial<typeof state>): void {
    Object.assign(state, changes);
    if (state.isStarved && state.isHeld && stdio.interactive) poll.ref();
    else poll.unref();
  }
  define(stdio, 'starved', { get: () => state.isStarved, set: (isStarved) => change({ isStarved }) });
  for (const key of ['ref', 'unref', 'destroy']) {
    around(process.stdin, key, (_args, next) => {
      change({ isHeld: key === 'ref' });
      return next();
    });
  }
}

/** With the test in another process, a synchronous read can wait for it. */
function blockWhileReading(stdio: Capture, pull: () => void): void {
  function blockIn(target: object, key: string, isReady: (args: unknown[]) => boolean): void {
    around(target, key, (args, next) => {
      for (pull(); stdio.interactive && !isReady(args); pull()) pause(POLL_MS);
      return next();
    });
  }
  const { Deno } = globalThis as { Deno?: { stdin: object } };
  blockIn(stdio.device, 'readLine', () => stdio.input.peek().includes('\n'));
  blockIn(fs, 'readSync', ([fd]) => fd !== 0 || stdio.input.length > 0);
  blockIn(fs, 'readFileSync', ([target]) => descriptorOf(target) !== 0);
  if (Deno) blockIn(Deno.stdin, 'readSync', () => stdio.input.length > 0);
  else builtin('node:module').syncBuiltinESMExports();
}
