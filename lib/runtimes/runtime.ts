import type { Hook, Loose } from '../patch.ts';
import type { Scope } from '../scope.ts';
import type { Dialect } from '../writers/console.ts';

/** A way to call the runner's `test` or `describe`. */
export type Call = (declare: Hook, self: unknown, args: unknown[]) => unknown;

/** What differs between Node, Deno and Bun. */
export interface Runtime {
  dialect: Dialect;
  /** Hooks the runtime's own ways to write and read. */
  install(): void;
  /** Runs as a capture opens. */
  onOpen?(): void;
  env(name: string): string | undefined;
  /** How to call the runner for the caller of `api`, where a plain call would not do. */
  callerOf?(api: Hook): Call | undefined;
  /** Whether a test of stock `node:test` is running, as far as the runtime tells it from a suite. */
  inStockTest?(): boolean;
  /** Runs the body of a suite, for a runner that needs help to carry the suite's scope to its tests. */
  suite?(scope: Scope, body: () => unknown): unknown;
  /** Calls `listener` when a test ends or times out, where the test's signal does not tell. */
  onTestEnd?(context: Loose, listener: () => void): void;
  /** Brings a context of the runtime's own runner into its test's `scope`. `subtest` wraps a subtest's function. */
  adopt?(context: Loose, scope: Scope, subtest: (fn: Hook) => Hook): void;
  /** Set where the exit code does not tell that a test failed. */
  hidesFailure?: boolean;
}
