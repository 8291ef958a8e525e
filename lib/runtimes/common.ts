import type { Writable } from 'node:stream';
import type { StreamName } from '../core/capture.ts';
import { printReport, real } from '../core/real-streams.ts';
import type { Runner } from '../core/runner.ts';
import type { TestContextLike, TestRun } from '../core/test-run.ts';
import { hookChildren } from '../hooks/children/children.ts';
import { hookFs } from '../hooks/fs.ts';
import { followGlobalConsole } from '../hooks/stream-console.ts';
import { hookStream } from '../hooks/streams.ts';
import { builtin } from '../support/builtins.ts';
import { withoutLeftovers } from '../support/patch.ts';
import { throwIfAny } from '../support/settle.ts';
import { pause } from '../support/timers.ts';

/** What differs between Node, Deno and Bun. */
export interface Runtime {
  /** Hooks every way to write and read that the runtime has. */
  install(): void;
  readonly runner: Runner;
  /** Calls `listener` as the process ends. */
  onExit(listener: (code?: number) => void): void;
  /** Calls `judge` when all has run, perhaps more than once. A report that it gives is shown, and fails the run. */
  judgeAtEnd(judge: () => string): void;
}

export type Streams = Record<StreamName, Writable>;

/** Hooks what every runtime has of Node's API, but for its console, its warnings and standard input. */
export function hookNodeApi(streams: Streams, writersBelow?: Record<StreamName, () => unknown>): void {
  const writerOf = (stream: Writable): Writable['write'] => withoutLeftovers(stream.write).bind(stream);
  const writers = { stdio: writerOf(streams.stdio), stderr: writerOf(streams.stderr) };
  const writeSync = withoutLeftovers(builtin('node:fs').writeSync);
  real.write = (name, chunk) => writers[name](chunk);
  real.writeReport = (text) => writeFully(Buffer.from(text), (bytes) => writeSync(2, bytes));
  hookStream('stdio', streams.stdio, writersBelow?.stdio);
  hookStream('stderr', streams.stderr, writersBelow?.stderr);
  followGlobalConsole();
  hookFs();
  hookChildren();
}

/** Prints a report, if there is one, as the process ends with `code`, and makes that a failure. */
export function failAtExit(report: string, code: unknown): void {
  printReport(report);
  if (report && !code) process.exitCode ||= 1;
}

/** Whether an 'exit' event is the process's own. Tests emit it too, to try their listeners. */
export const isExiting = (): boolean => Reflect.get(process, '_exiting') !== false;

export function onProcessExit(listener: (code: number) => void): void {
  process.on('exit', (code) => isExiting() && listener(code));
}

/** A pipe takes only so much at once, and refuses more until its reader has caught up. */
export function writeFully(bytes: Uint8Array, writeSome: (bytes: Uint8Array) => number): void {
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSome(bytes.subarray(written));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') return;
      pause();
    }
  }
}

/** What some versions of `node:test` tell of a test's end. */
interface ContextWithVerdict extends TestContextLike {
  after?(hook: () => void): void;
}

/** Ends a run in an `after` hook, if the context has the verdict by then. Says whether it does. */
export function endAfterHooks(run: TestRun, context: ContextWithVerdict | undefined): boolean {
  if (context?.passed === undefined || !context.after) return false;
  context.after(() => throwIfAny(run.end(context.passed ? 'passed' : 'failed')));
  return true;
}
