// A prompt that gets no answer waits for ever, and so may its test. That test may also end by itself, and pass.
import type { Capture } from '../core/capture.ts';
import { printReport } from '../core/real-streams.ts';
import { NO_INPUT, type TestRun } from '../core/test-run.ts';
import { builtin } from '../support/builtins.ts';
import { bareError } from '../support/checks.ts';
import { hasRunnerStarted } from '../support/node-test.ts';
import { around } from '../support/patch.ts';
import { quote } from '../support/text.ts';
import { timers } from '../support/timers.ts';

const PATIENCE_MS = 3000;

/** For each capture that has run out of input, what fails its test if that still waits, and says whether it has. */
let interrupters: Map<Capture, () => boolean> | undefined;

/** Says so if the wait goes on, and fails the test once nothing else is left to happen. */
export function watchStarved(capture: Capture, test: TestRun | undefined): void {
  const isWaiting = (): boolean => capture.starved && capture.open && !test?.ended;
  if (!capture.interactive) {
    const subject = test?.name === undefined ? 'a capture' : `test ${quote(test.name)}`;
    const tell = (): unknown => isWaiting() && printReport(`capture-tags: ${subject} has not ended. ${NO_INPUT}\n`);
    const timer = timers.setTimeout(tell, PATIENCE_MS);
    timer.unref();
    capture.onStop(() => timer.close());
  }
  if (!test || !hasRunnerStarted()) return;

  function interrupt(): boolean {
    if (!isWaiting()) return false;
    capture.starved = false;
    // Node's runner fails the test in whose async context an error goes uncaught.
    timers.setImmediate(() => {
      throw bareError(NO_INPUT);
    });
    return true;
  }
  if (!interrupters?.has(capture)) capture.onStop(() => interrupters?.delete(capture));
  interrupters ??= interruptBeforeExit();
  interrupters.set(capture, builtin('node:async_hooks').AsyncResource.bind(interrupt));
}

/** The runner must not hear of an idle loop that a failure can wake: it would cancel all other tests, or wait for ever. */
function interruptBeforeExit(): Map<Capture, () => boolean> {
  const all = new Map<Capture, () => boolean>();
  around(
    process,
    'emit',
    ([event], next) => (event === 'beforeExit' && [...all.values()].some((interrupt) => interrupt())) || next(),
  );
  return all;
}
