// Bun's runner, and what its `node:test` adds to `bun:test`: subtests, contexts and diagnostics.
import { bypass } from '../../core/real-streams.ts';
import { queueing, type Runner, takeDeclaration } from '../../core/runner.ts';
import { within } from '../../core/scope.ts';
import { currentTest, runs, type TestContextLike, TestRun } from '../../core/test-run.ts';
import { stackText } from '../../support/call-sites.ts';
import { runningContext, stockNodeTest } from '../../support/node-test.ts';
import { around, type Fn } from '../../support/patch.ts';
import { endAfterHooks } from '../common.ts';
import { isBunAtLeast } from './api.ts';
import { addHook, type TestModule, testModule, tests, titles, wrapExports } from './bun-test.ts';

let isFollowing = false;
let isTesting = false;
let areDiagnosticsFree = false;

export const runner: Runner = {
  follow() {
    if (isFollowing) return;
    isFollowing = true;
    const api = testModule('bun:test');
    if (api && !stockNodeTest().getTestContext) freeDiagnosticsByProbe(api);
    if (api) wrapExports(api, 'bun:test');
  },

  followAll() {
    isTesting = addHook('beforeEach', () => tests.announce());
    if (!isTesting) return;
    addHook('afterAll', () => tests.checkThatAllWereSeen());
    for (const id of ['bun:test', 'vitest'] as const) {
      const api = testModule(id);
      if (api && id === 'vitest') wrapExports(api, id);
      // Once a module has been imported, as by an earlier preload, only this changes what its importers get.
      if (api) mockModule(id, api);
    }
  },

  isTesting: () => isTesting,

  redirect: (standIn) => mockModule('node:test', standIn),

  prepare: ({ declaration, call }) => queueing(declaration, call),

  testOf(context) {
    if (!context) return testOfRunningCode();
    return runs.byContext.get(context) ?? startSubtest(context) ?? findTopLevelTest(context);
  },

  watch(run, context) {
    // After Bun's own timeout or an uncaught error, nothing else of a test runs. Without this hook, those go unseen.
    addHook('onTestFinished', () => void (run.ended || run.end('failed')));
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

function mockModule(id: string, exports: object): void {
  const mock = testModule('bun:test')?.mock as { module?: Fn } | undefined;
  mock?.module?.(id, () => ({ ...exports, default: exports }));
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

/** Subtests never reach `bun:test`. They start in the order in which they were declared. */
function startSubtest(context: TestContextLike): TestRun | undefined {
  const subtest = takeDeclaration(
    ({ declaration: { name, kind, isSkipped }, parent }) =>
      name === context.name && kind === 'test' && !isSkipped && Boolean(parent?.isRunning),
  );
  if (!subtest) return undefined;
  const run = new TestRun({ name: context.fullName, kind: 'test', parent: subtest.parent });
  subtest.declaration.equip(run);
  run.attach(context);
  endAfterHooks(run, context);
  return run;
}

/** Bun prints `t.diagnostic` with `console.log`. It has to bypass the hooks, so we need the class of the contexts. */
function freeDiagnostics(context: unknown): void {
  areDiagnosticsFree = true;
  around(Object.getPrototypeOf(context), 'diagnostic', (_args, next) => bypass(next));
}

/** Learns the class at the first console call in a test, and says whether that call is itself a diagnostic. */
export function isFirstDiagnostic(): boolean {
  const context = areDiagnosticsFree ? undefined : runningContext();
  if (!context) return false;
  freeDiagnostics(context);
  return stackText(8)().includes('at diagnostic (node:test');
}

/** Bun 1.3 cannot give the running context. A suite that never reaches `bun:test` shows the class instead. */
function freeDiagnosticsByProbe(api: TestModule): void {
  const { describe } = api;
  api.describe = (_name, body) => (body as Fn)();
  try {
    stockNodeTest().describe('probe', freeDiagnostics);
  } finally {
    api.describe = describe;
  }
}
