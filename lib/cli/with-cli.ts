import { within } from '../core/scope.ts';
import type { StringIO } from '../devices/string-io.ts';
import { check, checkOptions, FUNCTION, invalid, type Rule } from '../support/checks.ts';
import type { Fn } from '../support/patch.ts';
import { isThenable, type Settled, settle } from '../support/settle.ts';
import { timers } from '../support/timers.ts';
import { awaitProgram, catching } from './exit.ts';
import { ExitCode, ignoreChanges, lend } from './exit-code.ts';
import { follow, type Program } from './program.ts';
import { CLI_OPTIONS, type CliOptions, type CliOutput, runProgram, type Stage } from './run-program.ts';

/** What a program did. */
export interface CliResult<T> extends CliOutput {
  /** What the callback returned, or `undefined` if the program exited. */
  result: T | undefined;
  exitCode: number;
}

const OF_A_PROCESS: Rule = ["none, as the program shares the test's process. Run its file with runCli", () => false];

const AMBIGUOUS =
  'Cannot tell whose process.exitCode this is: calls of withCli overlapped, and the property cannot be scoped. Run them one after another, or end the program with process.exit(code)';

/**
 * Runs `fn` as a command-line program, with arguments, streams and an exit of its own. Returns what it did: at once,
 * or as a promise if `fn` returns one.
 *
 * @example
 * ```js
 * import { withCli } from 'capture-tags/cli';
 *
 * const { exitCode, stderr } = withCli({ args: ['--nope'] }, () => {
 *   console.error(`unknown option ${process.argv[2]}`);
 *   process.exit(2);
 * });
 * assert.deepEqual([exitCode, stderr], [2, 'unknown option --nope\n']);
 * ```
 */
export function withCli<T>(
  ...args: [fn: (io: StringIO) => T] | [options: CliOptions | undefined, fn: (io: StringIO) => T]
): Settled<T, CliResult<Awaited<T>>>;
export function withCli(...given: unknown[]): unknown {
  const fn = check('callback for withCli', given.pop(), FUNCTION) as Fn;
  if (given.length > 1) throw invalid('arguments for withCli', given, 'fewer');
  const all = (given[0] ?? {}) as CliOptions & { env?: unknown; cwd?: unknown };
  for (const key of ['env', 'cwd'] as const)
    if (all[key] !== undefined) check(`${key} for withCli`, all[key], OF_A_PROCESS);
  const { args = [], ...options } = checkOptions('withCli', all, CLI_OPTIONS);
  return runProgram(options, (stage) => new ProgramRun(stage, args).run(fn));
}

/** One call of `withCli`. */
class ProgramRun implements Program {
  argv: unknown;
  state: Program['state'] = 'running';
  readonly test: Program['test'];
  readonly exitListeners: unknown[] = [];
  readonly timers: Program['timers'] = [];
  readonly #stage: Stage;
  readonly #exitCode = new ExitCode();
  /** The code that it has ended with, unless that is ambiguous. */
  #code: number | undefined;
  #failure: Error | undefined;
  /** Settles once an async program has, which may be long after its exit. */
  #settled: Promise<unknown> = Promise.resolve();
  #stopWaiting = (): void => {};

  constructor(stage: Stage, args: readonly string[]) {
    this.argv = [process.argv[0], process.argv[1] ?? '', ...args];
    this.test = stage.test;
    this.#stage = stage;
    follow(this, stage.captures[0]);
  }

  run(fn: Fn): object {
    const start = (): unknown => {
      let result: unknown;
      this.#exitCode.runSyncPart(() => {
        result = catching(() => fn(this.#stage.captures[0].device));
      });
      return isThenable(result) ? this.#wait(result) : result;
    };
    const crash = (): void => this.#end(1);
    return settle(start, (result) => this.#succeed(result), crash) as object;
  }

  exit(code: number | undefined): void {
    this.#runExitListeners(code ?? this.#exitCode.peek());
    this.state = 'exited';
    for (const timer of this.timers.splice(0)) timer.unref?.();
    for (const capture of this.#stage.captures) capture.notify('read');
    for (const capture of this.#stage.captures) capture.muted = true;
    this.#stopWaiting();
  }

  fail(error: Error): void {
    this.#failure ??= error;
    this.#stopWaiting();
  }

  async #wait(result: PromiseLike<unknown>): Promise<unknown> {
    this.#exitCode.startWaiting();
    const settled = awaitProgram(result);
    this.#settled = settled.catch(() => {});
    // A program that exits from a callback may never settle. It gets one turn to finish unwinding.
    const stopped = new Promise<void>((resolve) => {
      this.#stopWaiting = () => timers.setImmediate(resolve);
    });
    if (this.state === 'exited') this.#stopWaiting();
    try {
      return await Promise.race([settled, stopped]);
    } catch (error) {
      if (this.state !== 'exited') throw error;
    } finally {
      if (this.state === 'exited' && process.versions.deno) await leaveScopeOfModule();
    }
  }

  #succeed(result: unknown): Pick<CliResult<unknown>, 'result' | 'exitCode'> {
    this.#end(this.#exitCode.peek());
    if (this.#failure || this.#code === undefined) throw this.#failure ?? new Error(AMBIGUOUS);
    if (this.state === 'exited') ignoreChanges(this.#settled);
    return { result: this.state === 'exited' ? undefined : result, exitCode: this.#code };
  }

  #end(code: number | undefined): void {
    try {
      if (this.state === 'running') this.#runExitListeners(code);
    } finally {
      if (this.state === 'running') this.state = 'ended';
      this.timers.length = 0;
      this.#exitCode.release();
    }
  }

  /** As at the end of a process, a listener may still change the code, also by an exit of its own. */
  #runExitListeners(code: number | undefined): void {
    this.#code = code;
    const added = this.exitListeners.splice(0);
    const listeners = (process.listeners('exit') as Fn[]).filter((listener) => added.includes(listener));
    if (!listeners.length) return;
    for (const listener of listeners) process.off('exit', listener);
    function callAll(): void {
      for (const listener of listeners) listener.call(process, code ?? 0);
    }
    const left = lend(code, () => catching(callAll));
    if (this.state === 'running' && code !== undefined) this.#code = Number(left ?? 0);
  }
}

let modules = 0;

/** Deno stays in the scope of a module that has thrown, as an exit does, until it runs another module. */
const leaveScopeOfModule = (): Promise<unknown> => within(undefined, () => import(`data:text/javascript,${modules++}`));
