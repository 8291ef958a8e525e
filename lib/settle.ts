import { isFunction } from './errors.ts';
import type { Loose } from './patch.ts';

/** `Value` where the callback's result `Result` is plain or `any`, and a promise of it where `Result` is a promise. */
export type Settled<Result, Value> = [Result] extends [never]
  ? Value
  : 0 extends 1 & Result
    ? Value
    : Result extends PromiseLike<unknown>
      ? Promise<Value>
      : Value;

export const isThenable = (value: Loose): value is PromiseLike<unknown> => isFunction(value?.then);

/** Calls `fn`, then `succeed` or `fail` when it has returned, thrown or settled. An error goes on unchanged. */
export function settle(
  fn: () => unknown,
  succeed: (result: unknown) => unknown,
  fail: (error: unknown) => void,
): unknown {
  const rethrow = (error: unknown): never => {
    fail(error);
    throw error;
  };
  let result: unknown;
  try {
    result = fn();
  } catch (error) {
    rethrow(error);
  }
  return isThenable(result) ? Promise.resolve(result).then(succeed, rethrow) : succeed(result);
}
