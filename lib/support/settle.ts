import { isFunction } from './checks.ts';
import type { Fn } from './patch.ts';

/** `Value` where the callback's result `Result` is plain or `any`, and a promise of it where `Result` is a promise. */
export type Settled<Result, Value> = [Result] extends [never]
  ? Value
  : 0 extends 1 & Result
    ? Value
    : Result extends PromiseLike<unknown>
      ? Promise<Value>
      : Value;

/** What `action` returns, or nothing if it throws. */
export function unlessThrown<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  isFunction((value as PromiseLike<unknown> | undefined)?.then);

/** A promise of what a thenable gives. Its `then` may be a getter, so it is read once, as `await` does. */
export function promiseOf(value: unknown): Promise<unknown> | undefined {
  if (value instanceof Promise) return value;
  const then: unknown = (value as PromiseLike<unknown> | undefined)?.then;
  return isFunction(then) ? new Promise((resolve, reject) => then.call(value, resolve, reject)) : undefined;
}

/**
 * Calls `fn`, and `fail` if it throws. The error is not caught, since Bun would then report the line that throws it
 * again in place of the user's.
 */
function attempt(fn: () => unknown, fail: () => void): unknown {
  let hasReturned = false;
  try {
    const result = fn();
    hasReturned = true;
    return result;
  } finally {
    if (!hasReturned) fail();
  }
}

function rejectAfter(fail: () => void): (error: unknown) => Promise<never> {
  return (error) => {
    fail();
    return Promise.reject(error);
  };
}

/** Calls `fn`, then `succeed` or `fail` when it has returned, thrown or settled. An error goes on unchanged. */
export function settle(fn: () => unknown, succeed: (result: unknown) => unknown, fail: () => void): unknown {
  const result = attempt(fn, fail);
  return promiseOf(result)?.then(succeed, rejectAfter(fail)) ?? succeed(result);
}

/** A runner's call of a test's or a hook's function. */
export interface Invocation {
  fn: Fn;
  self: unknown;
  args: unknown[];
  /** Whether the last argument is the runner's `done`, which the function calls to end. */
  takesDone: boolean;
}

/** How a test's function is called. A runtime may put in a way that keeps our frames out of its failures. */
export const userCalls: { apply(fn: Fn, self: unknown, args: unknown[]): unknown } = { apply: Reflect.apply };

export type Outcome = 'returned' | 'threw';

export function throwIfAny(error: Error | undefined): void {
  if (error) throw error;
}

/** Makes the call, and tells `onEnd` how it ended before the runner learns it. An error from `onEnd` fails the call. */
export function observe(
  { fn, self, args, takesDone }: Invocation,
  onEnd: (outcome: Outcome) => Error | undefined,
): unknown {
  const fail = (): unknown => onEnd('threw');
  if (!takesDone) {
    const succeed = (result: unknown): unknown => {
      throwIfAny(onEnd('returned'));
      return result;
    };
    return settle(() => userCalls.apply(fn, self, args), succeed, fail);
  }

  const done = args.at(-1) as Fn;
  const ownDone: Fn = (error) => {
    const ownError = onEnd(error ? 'threw' : 'returned');
    return done(error || ownError);
  };
  const result = attempt(() => userCalls.apply(fn, self, args.with(-1, ownDone)), fail);
  return result instanceof Promise ? result.catch(rejectAfter(fail)) : result;
}
