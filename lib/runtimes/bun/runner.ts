import type { Declaration, Runner } from '../../core/runner.ts';
import { within } from '../../core/scope.ts';
import { currentTest, runs, type TestContextLike, TestRun } from '../../core/test-run.ts';
import { runningContext, stockNodeTest } from '../../support/node-test.ts';
import { endAfterHooks } from '../common.ts';
import { isBunAtLeast } from './api.ts';
import { bunTest, followBunTest, tests, titles, withoutContext } from './bun-test.ts';
import { freeDiagnosticsByProbe } from './diagnostics.ts';

let isFollowing = false;
let pending: Declaration | undefined;
/** Subtests never reach `bun:test`. They wait here, in the order in which they will run. */
const subtests: { declaration: Declaration; parent: TestRun | undefined }[] = [];
let onTestFinished: ((listener: () => void) => unknown) | undefined;

export const runner: Runner = {
  follow() {
    const api = isFollowing ? undefined : bunTest();
    if (!api) return;
    isFollowing = true;
    onTestFinished = api.onTestFinished;
    if (!stockNodeTest().getTestContext) freeDiagnosticsByProbe(api);
    followBunTest(api, takePending);
  },

  prepare({ declaration, call }) {
    const parent = currentTest();
    if (parent?.kind !== 'test') pending = declaration;
    else if (declaration?.kind === 'test' && !declaration.isSkipped) subtests.push({ declaration, parent });
    return call;
  },

  testOf(context) {
    if (!context) return testOfRunningCode();
    return runs.byContext.get(context) ?? startSubtest(context) ?? findTopLevelTest(context);
  },

  watch(run, context) {
    try {
      // After Bun's own timeout or an uncaught error, nothing else of a test runs.
      withoutContext(() => onTestFinished?.(() => void (run.ended || run.end('failed'))));
    } catch {
      // Bun refuses outside a test and, in some versions, in a concurrent one. Only a timeout goes unseen then.
    }
    return endAfterHooks(run, context);
  },

  runSuite: within,

  get ignoresSkipOption() {
    return !isBunAtLeast('1.4.0');
  },

  // `bun test` ends without an 'exit' event, but from 1.4 on not once `node:test` has been used.
  askForExitCode() {
    if (!isBunAtLeast('1.4.0')) return false;
    stockNodeTest().beforeEach(() => {});
    return true;
  },
};

/** `node:test` may have refused the test that a declaration was for. */
function takePending(title: unknown): Declaration | undefined {
  const declaration = pending?.name === title ? pending : undefined;
  pending = undefined;
  return declaration;
}

function testOfRunningCode(): TestRun | undefined {
  const context = runningContext();
  const scoped = currentTest();
  // A stock `beforeEach` or `afterEach` of `node:test` has the scope of its suite, and that suite's context.
  const isInEachHook = context && scoped?.kind !== 'test' && tests.running.size === 1;
  const [run] = isInEachHook ? tests.running : [scoped];
  if (context && run && run === findTopLevelTest(context)) run.attach(context);
  return run;
}

/** The hooks of `node:test` run in the scope that declared them, so only their context tells of their test. */
function findTopLevelTest({ name }: TestContextLike): TestRun | undefined {
  return [...tests.running].find((run) => !run.context && titles.get(run) === name);
}

function startSubtest(context: TestContextLike): TestRun | undefined {
  const at = subtests.findIndex(({ declaration, parent }) => declaration.name === context.name && !parent?.ended);
  if (at < 0) return undefined;
  const [{ declaration, parent }] = subtests.splice(at, 1);
  const run = new TestRun({ name: context.fullName, kind: 'test', parent });
  declaration.equip(run);
  run.attach(context);
  endAfterHooks(run, context);
  return run;
}
