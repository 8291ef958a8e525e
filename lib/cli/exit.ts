// An exit throws, so that the program stops. Where nobody catches that, it must not reach the test runner.
import { printReport } from '../core/real-streams.ts';
import { currentScope } from '../core/scope.ts';
import { currentTest } from '../core/test-run.ts';
import { showAtExit } from '../core/unfinished.ts';
import { hookMethod } from '../hooks/patcher.ts';
import { onProcessExit } from '../runtimes/common.ts';
import { builtin } from '../support/builtins.ts';
import { stackText } from '../support/call-sites.ts';
import { invalid, isFunction } from '../support/checks.ts';
import { around, type Fn } from '../support/patch.ts';
import { slot } from '../support/registry.ts';
import { isThenable } from '../support/settle.ts';
import { currentProgram, programs } from './program.ts';

interface UncaughtEvent extends Event {
  error?: unknown;
  reason?: unknown;
}

const UNCAUGHT = ['uncaughtException', 'uncaughtExceptionMonitor', 'unhandledRejection'];
const { Deno } = globalThis as { Deno?: object };
const isBun = Boolean(process.versions.bun);

const shared = slot('unwinding', () => ({
  signals: new WeakSet<object>(),
  /** How many calls of `catching` are on the stack. */
  catchers: 0,
  /** Our wrapper of `process.emit`, on Node. */
  emit: undefined as unknown,
}));

/** Whether an error is what an exit threw, or what a program threw after its exit. */
const followsExit = (error: unknown): boolean =>
  shared.signals.has(error as object) || currentProgram()?.state === 'exited';

/** Makes an exit in the scope of `withCli` end the call, and not the process. */
export function hookExit(): void {
  hookExitOf('process', process);
  if (Deno) {
    hookExitOf('Deno', Deno);
    swallowEvents();
    return;
  }
  // Named imports see the hook from here on.
  builtin('node:module').syncBuiltinESMExports();
  onProcessExit(refuseRealExit);
  if (!isBun) return;
  for (const key of ['setTimeout', 'setInterval', 'setImmediate', 'queueMicrotask']) catchInCallbacks(globalThis, key);
  catchInCallbacks(process, 'nextTick');
}

/** Whether a running test waits for a program. */
const isProgramAwaited = (): boolean => [...programs.running].some(({ test }) => test && !test.ended);

/** A program that holds the real function ends the process, and the run must not pass for it. */
function refuseRealExit(): void {
  if (currentProgram()?.state !== 'running' && !(isBun && isProgramAwaited())) return;
  printReport(
    'capture-tags: a program under withCli has ended the process through an exit that it saved or imported by name. Call it as process.exit()\n',
  );
  process.exitCode = 1;
  if (!isBun) return;
  // Bun 1.3 keeps the code that it was given.
  showAtExit(1);
  Reflect.get(process, 'reallyExit').call(process, 1);
}

function hookExitOf(owner: string, target: object): void {
  hookMethod(target, 'exit', (original, self, args) => {
    const program = currentProgram();
    const call = `${owner}.exit(${args[0] ?? ''})`;
    if (!program) return mayHaveLostScope(args[0]) ? refuseLostExit(call) : original.apply(self, args);
    if (program.state === 'ended') refuseLateExit(call);
    if (program.state === 'running') program.exit(codeOf(args[0]));
    return unwind(call);
  });
}

function codeOf(given: unknown): number | undefined {
  if (given === undefined || given === null) return undefined;
  if (!Number.isInteger(Number(given))) throw invalid('exit code', given, 'an integer');
  return Number(given);
}

/** Whether an exit outside any program may be a program's after all, and would cut the run short or turn it green. */
function mayHaveLostScope(code: unknown): boolean {
  // Bun runs an imported module in no scope, and so all that the module starts, even once the call has ended.
  if (isBun && !currentScope()) return programs.running.size > 0 || (programs.haveRunInTest && !Number(code));
  return !Number(code) && isProgramAwaited();
}

function refuseLostExit(call: string): never {
  const error = new Error(
    `Cannot take ${call}: it came from outside the scope of withCli, as from a module that Bun imports, or a listener that the test calls. Run the program's file with runCli`,
  );
  // The program may swallow the error.
  for (const program of programs.running) program.fail(error);
  throw error;
}

function refuseLateExit(call: string): never {
  const error = new Error(
    `Cannot take ${call}: its withCli call has already ended. Make the callback return a promise that waits for the program`,
  );
  // The program may swallow the error.
  const test = currentTest();
  if (test) test.fault ??= error;
  throw error;
}

function unwind(call: string): void {
  // `bun test` fails a test on any uncaught error, whoever listens. So there an exit returns unless we will catch it.
  if (isBun && !shared.catchers && !stackText(100)().includes(`at async ${awaitProgram.name} `)) return;
  if (!isBun && !Deno) swallowInEmit();
  const signal = new Error(
    `${call} has ended the program. To let withCli catch this, return the program's promise to it`,
  );
  shared.signals.add(signal);
  throw signal;
}

/** Calls `fn`, and returns nothing if an exit unwinds it. */
export function catching(fn: () => unknown): unknown {
  shared.catchers++;
  try {
    return fn();
  } catch (error) {
    if (!followsExit(error)) throw error;
    return undefined;
  } finally {
    shared.catchers--;
  }
}

/** Shows in the async stack of all code whose errors reach `result` through awaits. */
export async function awaitProgram(result: PromiseLike<unknown>): Promise<unknown> {
  return await result;
}

/** Other libraries replace `process.emit` and put back what they found at their import, so this goes on top each time. */
function swallowInEmit(): void {
  if (process.emit === shared.emit) return;
  around<[string, unknown]>(
    process,
    'emit',
    ([event, error], next) => (UNCAUGHT.includes(event) && followsExit(error)) || next(),
  );
  shared.emit = process.emit;
}

function swallowEvents(): void {
  function swallow(event: UncaughtEvent): void {
    if (!followsExit(event.error ?? event.reason)) return;
    event.preventDefault();
    event.stopImmediatePropagation();
  }
  const target = globalThis as unknown as EventTarget;
  for (const type of ['error', 'unhandledrejection']) target.addEventListener(type, swallow, { capture: true });
}

function catchInCallbacks(target: object, key: string): void {
  hookMethod(target, key, (original, self, args) => {
    const [callback] = args;
    return original.apply(self, isFunction(callback) && currentProgram() ? args.with(0, caught(callback)) : args);
  });
}

function caught(callback: Fn): Fn {
  return function (...args) {
    const result = catching(() => callback.apply(this, args));
    if (!isThenable(result)) return;
    void awaitProgram(result).catch((error) => followsExit(error) || Promise.reject(error));
  };
}
