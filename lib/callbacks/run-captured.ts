import type { Capture } from '../core/capture.ts';
import { printReport } from '../core/real-streams.ts';
import { keepForReplay, replay } from '../core/replay.ts';
import { type Scope, within } from '../core/scope.ts';
import { loose } from '../core/unfinished.ts';
import { install } from '../runtimes/install.ts';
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
    showOnFailure(captures);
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

/** Shows a callback's capture after a throw, if that fails the test: a throw may well be expected. */
function showOnFailure(captures: Capture[]): void {
  const { runner } = install();
  const test = runner.testOf(undefined);
  const kept = test && !test.ended ? test.captures : loose.failed;
  if (kept === loose.failed && !runner.askForExitCode()) printReport(replay(captures));
  else for (const capture of captures) keepForReplay(capture, kept);
}

/** A thenable may start its work only when `then` is called. */
const started = (result: unknown): unknown => promiseOf(result) ?? result;
