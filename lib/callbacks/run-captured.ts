import type { Capture } from '../core/capture.ts';
import { type Scope, within } from '../core/scope.ts';
import { loose } from '../core/unfinished.ts';
import { showOnFailure } from '../runtimes/show-on-failure.ts';
import { promiseOf, settle, throwIfAny } from '../support/settle.ts';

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
  function close(): void {
    for (const capture of captures) {
      capture.close();
      loose.pending.delete(capture);
    }
  }

  function fail(): void {
    close();
    showOnFailure(...captures);
  }

  function succeed(result: unknown): unknown {
    const overflow = captures.find((capture) => capture.overflow)?.overflow;
    if (overflow) fail();
    throwIfAny(overflow);
    close();
    for (const capture of captures) scope.test?.captures.delete(capture);
    return finish(result);
  }

  const result = settle(() => within(scope, () => started(fn())), succeed, fail);
  for (const capture of captures) if (capture.open) loose.pending.add(capture);
  return result;
}

/** A thenable may start its work only when `then` is called. */
const started = (result: unknown): unknown => promiseOf(result) ?? result;
