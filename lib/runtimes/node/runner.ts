// Follows Node's runner, by hooking its `Test` class.

import { bypass } from '../../core/real-streams.ts';
import { replayFailure } from '../../core/replay.ts';
import {
  adopt,
  adoption,
  type Declaration,
  isUnderWay,
  queueing,
  type Runner,
  takeDeclaration,
} from '../../core/runner.ts';
import { currentScope, withChanges, within } from '../../core/scope.ts';
import { currentTest, runs, type TestContextLike, TestRun } from '../../core/test-run.ts';
import { builtin, env } from '../../support/builtins.ts';
import { callSites } from '../../support/call-sites.ts';
import { isObject } from '../../support/checks.ts';
import { hasRunnerStarted, runningContext, stockNodeTest } from '../../support/node-test.ts';
import { around, type Fn, patch } from '../../support/patch.ts';
import { unlessThrown } from '../../support/settle.ts';
import { endAfterHooks } from '../common.ts';
import { dropOurFrames, forEachLine, showFailure } from './failure.ts';
import { addLastVerdict, lastVerdict, rerunIfNoisy } from './last-verdict.ts';
import { hasInternals, INTERNALS, lacks, type NodeTest, onNextTest, testPrototypeOf } from './test-class.ts';

type Location = [line: number | null, column: number | null, file: string];

/** By the name of the runner's class. A file stands for another process, and is no test of this one. */
const KINDS: Record<string, Declaration['kind'] | 'file'> = { Test: 'test', Suite: 'suite', FileTest: 'file' };

const declarations = new WeakMap<NodeTest, Declaration>();
const testsByContext = new WeakMap<object, NodeTest>();
const runsByTest = new WeakMap<NodeTest, TestRun>();
let state: 'idle' | 'waiting' | 'hooked' = 'idle';
/** The user's line, for the declaration that is under way. */
let location: Location | undefined;
let isTesting = false;
let onTesting = (): void => {};

export const runner: Runner = {
  follow() {
    if (state === 'idle') {
      state = 'waiting';
      onNextTest(hookTestClass);
    }
    // The runner's root shows the class. If that is made already, an empty hook does, which appears in no report.
    if (state === 'waiting' && hasRunnerStarted()) stockNodeTest().before(() => {});
  },

  followAll(listener) {
    onTesting = listener;
    // A runner sets this for the files that it starts.
    if (env('NODE_TEST_CONTEXT')) noteTesting();
    runner.follow();
    followLaunchers();
    process.prependOnceListener('beforeExit', () => {
      if (state === 'waiting' && hasRunnerStarted()) lacks('class Test that async hooks see');
    });
  },

  isTesting: () => isTesting || adoption.hasSteppedAside,

  prepare({ api, declaration, call }) {
    runner.follow();
    return queueing(declaration, () => {
      location = locationOf(api);
      return call();
    });
  },

  testOf: () => currentTest() ?? (currentScope()?.hook ? undefined : joinRunningTest()),

  watch: endAfterHooks,

  runSuite: within,

  askForExitCode: () => true,

  addLastVerdict(name, judge) {
    Object.assign(lastVerdict, { name, judge });
  },
};

function noteTesting(): void {
  if (!isTesting) onTesting();
  isTesting = true;
}

function locationOf(api: CallableFunction): Location | undefined {
  const [site] = callSites(api, 1);
  const file = site?.getFileName();
  return file ? [site.getLineNumber(), site.getColumnNumber(), file] : undefined;
}

/** A script that calls `run()` prints the report itself. So the tests get a scope, and the script keeps none. */
function followLaunchers(): void {
  around(stockNodeTest(), 'run', (_args, next) => {
    if (currentScope()) return next();
    runs.hasLauncher = true;
    for (const action of isTesting ? [] : runs.onLaunch) action();
    const events = withChanges({}, next) as object;
    around(events, 'emit', (_event, emit) => within(undefined, () => bypass(emit)));
    return events;
  });
  builtin('node:module').syncBuiltinESMExports();
}

/** Finds a test that started before we followed the runner. */
function joinRunningTest(): TestRun | undefined {
  // A test is the async resource of its function, up to the first await.
  const resource = builtin('node:async_hooks').executionAsyncResource() as NodeTest | undefined;
  const isTest = resource?.constructor?.name === 'Test' && resource.parent;
  if (isTest) hookTestClass(resource);
  if (adoption.hasSteppedAside) return undefined;
  if (isTest) return runOf(resource);
  const context: (TestContextLike & { diagnostic?: Fn }) | undefined = runningContext();
  if (!context || context.name === '<root>') return undefined;
  const report = (text: string): void => forEachLine(text, (line) => context.diagnostic?.(line));
  const run = new TestRun({ name: context.name, kind: 'either', report });
  return endAfterHooks(run, context) ? run : undefined;
}

function hookTestClass(instance: NodeTest): void {
  if (state === 'hooked') return;
  state = 'hooked';
  const prototype = testPrototypeOf(instance);
  if (hasInternals(prototype, INTERNALS.methods)) hookMethods(prototype);
}

function hookMethods(prototype: object): void {
  around(prototype, 'createSubtest', createSubtest);
  around(prototype, 'createHook', (args, next) => {
    relocate(args);
    return next();
  });
  // Hooks are handed the context of the test that they run for, which is made here.
  around(prototype, 'getRunArgs', (_args, next, test: NodeTest) => {
    const runArgs = next() as { ctx: object };
    if (hasInternals(runArgs, ['ctx'])) testsByContext.set(runArgs.ctx, test);
    return runArgs;
  });
  patch(prototype, 'runInAsyncScope', (original, self, [fn, context, ...args]) => {
    const isHook = !(self as NodeTest).parent && Object.getPrototypeOf(self) !== prototype;
    if (isHook) hasInternals(self as object, INTERNALS.hookFields);
    return original.call(self, () => callUserFunction(self as NodeTest, fn as Fn, context as TestContextLike, args));
  });
  around(prototype, 'fail', ([error], next, test: NodeTest) => {
    unlessThrown(() => dropOurFrames(error));
    next();
    // The failure of a file's `after` hook is no test's, and is reported apart.
    if (test.hookType === 'after' && !test.parentTest?.parent) showFailure(test, replayFailure([]));
  });
  // This is first called when the verdict is settled, and nothing has been reported.
  around(prototype, 'getReportDetails', (_args, next, test: NodeTest) => {
    endRun(test);
    return next();
  });
  around(prototype, 'postRun', (_args, next, test: NodeTest) => {
    if (test.parent === null) addLastVerdict(test);
    runs.aroundReport(next);
  });
}

/** The runner notes the line that called it, which is ours, in the last argument. This puts the user's there. */
function relocate(args: unknown[]): void {
  const overrides = args.at(-1);
  if (location && isObject(overrides) && overrides.loc) overrides.loc = location;
  location = undefined;
}

/** The arguments are a class, those that the user gave, and overrides. */
function createSubtest(args: [{ name: string }, ...unknown[]], next: () => unknown, parent: NodeTest): unknown {
  const [Class, ...given] = args.slice(0, -1) as typeof args;
  const kind = KINDS[Class.name];
  if (kind === 'file') return next();
  noteTesting();
  if (!kind) lacks(`class that we know for ${Class.name}`);
  if (!kind || !hasInternals(parent, INTERNALS.fields)) return next();

  relocate(args);
  rerunIfNoisy(parent);
  const own = takeDeclaration(isUnderWay)?.declaration;
  const declaration = own ?? adopt(kind, given.find(isObject));
  // A suite's body runs in its constructor, and an adopted one has no wrapper to give it its scope.
  const test = (declaration?.scope && !own ? within(declaration.scope, next) : next()) as NodeTest;
  if (declaration) declarations.set(test, declaration);
  if (test.attempt !== undefined && !parent.parent) hasInternals(parent.harness ?? {}, ['previousRuns']);
  return test;
}

const isOfThisProcess = (test: NodeTest | null | undefined): test is NodeTest =>
  Boolean(test?.parent) && KINDS[`${test?.constructor.name}`] !== 'file';

function callUserFunction(resource: NodeTest, fn: Fn, context: TestContextLike | undefined, args: unknown[]): unknown {
  const call = (): unknown => fn.apply(context, args);
  const hook = resource.hookType;
  const test = hook ? ((context && testsByContext.get(context)) ?? resource.parentTest) : resource;
  if (!isOfThisProcess(test)) return withChanges({ test: undefined, hook }, call);
  const run = runOf(test);
  if (!adoption.everyTest || !run.scope || !context) return run.visit(hook, call);
  run.attach(context);
  return run.step(hook, { fn, self: context, args, takesDone: args.length > 1 });
}

function runOf(test: NodeTest): TestRun {
  const known = runsByTest.get(test);
  if (known) return known;
  const parent = isOfThisProcess(test.parent) ? runOf(test.parent) : undefined;
  const run: TestRun = new TestRun({
    name: parent ? `${parent.name} > ${test.name}` : test.name,
    kind: KINDS[test.constructor.name] === 'suite' ? 'suite' : 'test',
    parent,
    report(text, fault) {
      if (fault) test.fail(fault);
      showFailure(test, text);
    },
  });
  runsByTest.set(test, run);
  // A test that was declared before we met the class has no declaration.
  const declaration = declarations.get(test) ?? (run.kind === 'test' ? adopt('test') : undefined);
  declaration?.equip(run);
  return run;
}

function endRun(test: NodeTest): void {
  // A test that a hook of the file has failed never started, but its failure may have output to show.
  const run = test.passed || !isOfThisProcess(test) ? runsByTest.get(test) : runOf(test);
  if (run && !run.ended) run.end(test.passed ? 'passed' : 'failed');
}
