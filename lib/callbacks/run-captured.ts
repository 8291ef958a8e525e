import type { Capture } from '../core/capture.ts';
import { type Scope, within } from '../core/scope.ts';
import { loose } from '../core/unfinished.ts';
import { showOnFailure } from '../runtimes/show-on-failure.ts';
import { isThenable } from '../support/settle.ts';

/**
 * Every call that captures: runs `fn` in the scope, and closes the scope's own captures when `fn` is done. `finish`
 * then makes the caller's result from `fn`'s.
 */
export function runCaptured(
  scope: Scope,
  captures: Capture[],
  fn: () => unknown,
  finish: (result: unknown) => unknown,
): unknown {
  function succeed(result: unknown): unknown {
    for (const { overflow } of captures) if (overflow) fail(overflow);
    for (const capture of captures) {
      capture.close();
      scope.test?.captures.delete(capture);
    }
    return finish(result);
  }

  function fail(error: unknown): never {
    for (const capture of captures) capture.close();
    showOnFailure(...captures);
    throw error;
  }

  let result: unknown;
  try {
    result = within(scope, fn);
  } catch (error) {
    fail(error);
  }
  if (!isThenable(result)) return succeed(result);
  for (const capture of captures) {
    loose.pending.add(capture);
    capture.onStop(() => loose.pending.delete(capture));
  }
  // A thenable may start its work only when `then` is called.
  return within(scope, () => Promise.resolve(result)).then(succeed, fail);
}
