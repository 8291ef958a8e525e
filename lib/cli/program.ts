// What belongs to a program under `withCli`, though the process has only one of it: arguments, listeners and timers.
import type { Capture } from '../core/capture.ts';
import { currentScope } from '../core/scope.ts';
import type { TestRun } from '../core/test-run.ts';
import { Cover } from '../hooks/cover.ts';
import { hook } from '../hooks/patcher.ts';
import { builtin } from '../support/builtins.ts';
import { slot } from '../support/registry.ts';

/** One call of `withCli`, as the hooks see it. */
export interface Program {
  argv: unknown;
  state: 'running' | 'exited' | 'ended';
  readonly test: TestRun | undefined;
  readonly exitListeners: unknown[];
  readonly timers: Timer[];
  /** Ends the call. Without a code, `process.exitCode` counts. */
  exit(code: number | undefined): void;
  /** Makes the call fail, whatever the program does next. */
  fail(error: Error): void;
}

interface Timer {
  unref?(): unknown;
}

const { Deno, Bun } = globalThis as { Deno?: object; Bun?: object };

export const programs = slot('programs', () => ({
  byStdio: new WeakMap<Capture, Program>(),
  /** Those whose call has not ended. */
  running: new Set<Program>(),
  haveRunInTest: false,
}));

/** The innermost call of `withCli` that the running code stems from, even if that has ended. */
export function currentProgram(): Program | undefined {
  for (let capture = currentScope()?.stdio; capture; capture = capture.outer) {
    const program = programs.byStdio.get(capture);
    if (program) return program;
  }
  return undefined;
}

/** Gives the program what the code in its capture's scope asks for or adds. */
export function follow(program: Program, stdio: Capture): void {
  programs.byStdio.set(stdio, program);
  programs.running.add(program);
  programs.haveRunInTest ||= program.test !== undefined;
  stdio.onStop(() => programs.running.delete(program));
  for (const cover of slot('argument covers', coverArguments)) cover.holdFor(stdio);
  slot('program watchers', watchListenersAndTimers);
}

function unendedProgram(): Program | undefined {
  const program = currentProgram();
  return program?.state === 'ended' ? undefined : program;
}

function coverArguments(): Cover[] {
  const argv = new Cover(process, 'argv', {
    get: (outside) => unendedProgram()?.argv ?? outside,
    set(value) {
      const program = unendedProgram();
      if (program) program.argv = value;
      return program !== undefined;
    },
  });
  if (!Deno) return [argv];
  const get = (outside: unknown): unknown => (unendedProgram() ? process.argv.slice(2) : outside);
  return [argv, new Cover(Deno, 'args', { get })];
}

function watchListenersAndTimers(): void {
  process.on('newListener', (event, listener) => event === 'exit' && unendedProgram()?.exitListeners.push(listener));
  if (Deno || Bun) {
    for (const key of ['setTimeout', 'setInterval']) hook(globalThis, key, (_args, next) => noteTimer(next() as Timer));
    return;
  }
  // Node's runner waits for every timer, so there those of `node:timers` count too.
  const init = (_id: number, type: string, _trigger: number, timer: Timer) => type === 'Timeout' && noteTimer(timer);
  const callbacks = { init, trackPromises: false };
  builtin('node:async_hooks').createHook(callbacks).enable();
}

/** A timer is not cleared at an exit, as a pool or a queue that other tests share may have started it. */
function noteTimer(timer: Timer): Timer {
  const program = currentProgram();
  if (program?.state === 'running') program.timers.push(timer);
  if (program?.state === 'exited') timer.unref?.();
  return timer;
}
