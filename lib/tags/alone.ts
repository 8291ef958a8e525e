import { currentTest, type TestContextLike, TestRun } from '../core/test-run.ts';
import { install } from '../runtimes/install.ts';
import { isFunction, isObject } from '../support/checks.ts';
import { around } from '../support/patch.ts';
import { type Invocation, throwIfAny } from '../support/settle.ts';

/** What we use of the contexts of Mocha, which passes its own as `this`, and of Vitest. */
interface OtherContext extends TestContextLike {
  test?: object;
  task?: { result?: { state?: string } };
  onTestFinished?(listener: () => void): void;
}

/** The run that the runner has started for this call of a test's function, if we follow that runner. */
export function followedTest(context: TestContextLike | undefined): TestRun | undefined {
  const run = install().runner.testOf(context);
  if (!run?.isRunning) return undefined;
  const isSameTest = context ? (run.context ?? context) === context : !run.scope;
  return isSameTest ? run : undefined;
}

/** Runs a test that no runner has told us of. Unless we can learn its verdict, it ends with its function. */
export function runAlone(context: OtherContext, invocation: Invocation, equip: (run: TestRun) => void): unknown {
  const run = new TestRun({ name: context.fullName ?? context.name, kind: 'test', parent: currentTest() });
  equip(run);
  run.attach(context);
  const hasVerdict = watchOtherRunner(run, context) || install().runner.watch(run, context);
  return run.step(undefined, invocation, (outcome) =>
    hasVerdict ? undefined : run.end(outcome === 'threw' ? 'failed' : 'passed'),
  );
}

function watchOtherRunner(run: TestRun, { test, task, onTestFinished }: OtherContext): boolean {
  // After a timeout or an uncaught error Mocha goes on from this callback, perhaps in the test's scope.
  if (isObject(test)) {
    around(test, 'callback', ([error], next) => {
      if (!run.ended) run.end(error ? 'failed' : 'passed');
      return next();
    });
  }
  if (!task || !isFunction(onTestFinished)) return false;
  onTestFinished(() => throwIfAny(run.end(task.result?.state === 'fail' ? 'failed' : 'passed')));
  return true;
}
