// Follows `Deno.test` and its steps, on which Deno's `node:test` and the standard library's `bdd` are built.
import {
  adopt,
  adoption,
  type Declaration,
  isUnderWay,
  queueing,
  type Runner,
  runAs,
  takeDeclaration,
} from '../../core/runner.ts';
import { currentScope, Scope, within } from '../../core/scope.ts';
import { currentTest, type OnEnd, type TestContextLike, TestRun, type Verdict } from '../../core/test-run.ts';
import { builtin } from '../../support/builtins.ts';
import { unseen } from '../../support/call-sites.ts';
import { isFunction, isObject, isString } from '../../support/checks.ts';
import { stockNodeTest, wrapTestFunction } from '../../support/node-test.ts';
import { around, type Fn, standInFor } from '../../support/patch.ts';
import { type Invocation, isThenable, userCalls } from '../../support/settle.ts';
import { runOnceHook, SeparateHooks } from '../separate-hooks.ts';
import { Deno, globals, onUnload } from './api.ts';
import { become } from './redirected.ts';

interface DenoContext extends TestContextLike {
  name: string;
  step: Fn;
}

type Prepare = (args: unknown[]) => unknown[];
type Apply = (target: Fn, self: unknown, args: unknown[]) => unknown;
type Resolve = (specifier: string, context: unknown, next: Fn) => unknown;

interface Hooks {
  deregister(): void;
}

interface ModuleApi {
  prototype: object;
  registerHooks(hooks: { resolve: Resolve }): Hooks;
}

const tests = new SeparateHooks();
/** Our own suites, each with what its async body has declared since its first await. */
const ownSuites = new WeakMap<TestRun, (() => void)[] | undefined>();
/** Deno's own functions that declare hooks, once we follow it. */
let stock: Record<string, Fn> | undefined;
let watchesErrors = false;
let trapFor: ((prepare: Prepare) => Apply) | undefined;

export const runner: Runner = {
  follow() {
    if (stock || !runner.isTesting()) return;
    const { test } = Deno;
    stock = { ...test };
    userCalls.apply = unseen(callUnseen);
    stock.afterEach(tests.lookout(undefined));
    for (const hook of ['beforeEach', 'afterEach'] as const) {
      test[hook] = preparing(test[hook], (args) => wrapIn(args, (invocation) => tests[hook](undefined, invocation)));
    }
    for (const hook of ['beforeAll', 'afterAll']) {
      test[hook] = preparing(test[hook], (args) =>
        wrapIn(args, (invocation) => runOnceHook(hook, undefined, invocation)),
      );
    }
    Deno.test = wrapDeclarer(test) as typeof test;
  },

  followAll() {
    stock?.beforeEach(() => tests.announce());
    onUnload(() => tests.checkThatAllWereSeen());
  },

  // Outside `deno test`, `Deno.test` is a stub: without hooks on Deno 2.8, and later of this name.
  isTesting: () => 'afterEach' in Deno.test && Deno.test.name !== 'noopTest',

  redirect(standIn) {
    const url = become(standIn);
    const resolve: Resolve = (specifier, context, next) =>
      specifier === 'node:test' ? { url, shortCircuit: true } : next(specifier, context);
    const modules = builtin('node:module') as unknown as ModuleApi;
    let hooks: Hooks | undefined = modules.registerHooks({ resolve });
    // While there is a hook, `require` cannot load an ES module that imports another.
    around(modules.prototype, 'require', (_args, next) => {
      if (!hooks) return next();
      hooks.deregister();
      hooks = undefined;
      try {
        return next();
      } finally {
        hooks = modules.registerHooks({ resolve });
      }
    });
  },

  prepare({ declaration, call }) {
    const parent = currentTest();
    const declare = queueing(declaration, call);
    watchErrors();
    if (!parent || !ownSuites.has(parent)) return declare;
    return () => {
      const late = ownSuites.get(parent);
      if (late) late.push(declare);
      else declare();
      // A suite waits for its body, so what the body declares must not make it wait for the suite.
      return Promise.resolve();
    };
  },

  testOf: currentTest,

  watch(run, context) {
    if (isDenoContext(context)) followSteps(context, run);
    return false;
  },

  runSuite(scope, body, mode) {
    const suite = currentTest();
    if (suite?.kind !== 'suite') return within(scope, body);
    suite.scope = scope;
    if (mode === 'own') ownSuites.set(suite, undefined);
    const result = within(scope, body);
    if (mode === 'own' && isThenable(result)) keepLateDeclarations(suite, scope, result);
    return result;
  },

  askForExitCode: () => !runner.isTesting(),
};

const isDenoContext = (value: unknown): value is DenoContext => isObject(value) && isFunction(value.step);

/** Under `each`, the row comes before the context. */
const contextOf = ({ args }: Invocation): DenoContext | undefined => args.findLast(isDenoContext);

function wrapDeclarer(declarer: Fn & { only?: Fn; each?: Fn }): Fn {
  const { only, each } = declarer;
  if (only) declarer.only = wrapDeclarer(only);
  if (each)
    declarer.each = standInFor(each, (_each, self, args) => preparing(each.apply(self, args) as Fn, prepareTest));
  return preparing(declarer, prepareTest);
}

function prepareTest(args: unknown[]): unknown[] {
  const own = takeDeclaration(isUnderWay)?.declaration;
  const declaration = own ?? adopt('test');
  return wrapIn(args, (invocation) => {
    const run = tests.startTest({ name: contextOf(invocation)?.name, kind: own?.kind ?? 'either' });
    declaration?.equip(run);
    return runTest(run, own, invocation, (verdict) => tests.finish(run, verdict));
  });
}

function followSteps(context: DenoContext, parent: TestRun): void {
  context.step = preparing(context.step, (args) => {
    // A step that is started from a callback that has lost the scope still belongs to its test.
    const outer =
      currentTest() === parent && parent.kind !== 'suite' ? currentScope() : (parent.scope ?? currentScope());
    const name = args.map((arg) => (isString(arg) ? arg : (arg as { name?: string } | undefined)?.name)).find(Boolean);
    // A suite makes its steps only when its body has returned.
    const own = takeDeclaration(
      (entry) => isUnderWay(entry) || (entry.parent === parent && entry.declaration.name === name),
    );
    return wrapIn(args, (invocation) => within(outer, () => runStep(parent, own?.declaration, invocation)));
  });
}

function runStep(parent: TestRun, own: Declaration | undefined, invocation: Invocation): unknown {
  const run = new TestRun({
    name: `${parent.name} > ${contextOf(invocation)?.name}`,
    kind: own?.kind ?? 'either',
    parent,
  });
  (own ?? inheritedBy(invocation.fn, parent))?.equip(run);
  return runTest(run, own, invocation, (verdict) => {
    const fault = run.end(verdict);
    parent.failed ||= run.failed;
    return fault;
  });
}

function runTest(
  run: TestRun,
  own: Declaration | undefined,
  invocation: Invocation,
  end: (verdict: Verdict) => Error | undefined,
): unknown {
  const context = contextOf(invocation);
  if (context) followSteps(context, run);
  // Deno fails a test that leaves an exit code behind, and puts the code back.
  const { exitCode } = Deno;
  const onEnd: OnEnd = (outcome) => end(outcome === 'threw' || (Deno.exitCode && !exitCode) ? 'failed' : 'passed');
  if (!context || own || !run.scope) return runAs(run, undefined, invocation, onEnd);
  // Deno's own context gets the devices, and no wrapper of ours is left to enter their scope.
  run.attach(context);
  return run.step(undefined, invocation, onEnd);
}

/** Under `tagged`, a step that takes a context is a subtest with devices of its own. One that takes none uses its test's. */
function inheritedBy(step: Fn, parent: TestRun): Declaration | undefined {
  if (!isUnderTagged(parent)) return adopt('test');
  return step.length && isDenoContext(parent.context) ? adoption.declare?.('test', {}) : undefined;
}

const isUnderTagged = (run: TestRun | undefined): boolean =>
  run !== undefined && (adoption.tagged.has(run) || isUnderTagged(run.parent));

/** Deno drops what a suite's body declares after an await. A trailing suite declares that again. */
function keepLateDeclarations(suite: TestRun, scope: Scope, body: PromiseLike<unknown>): void {
  const { before, describe } = stockNodeTest();
  const late: (() => void)[] = [];
  const declareLate = (): void => {
    for (const declare of late) declare();
  };
  const trailingBody = (): unknown => runner.runSuite(new Scope(scope, { test: currentTest() }), declareLate, 'own');
  const trailing: Declaration = { name: '(async)', kind: 'suite', isSkipped: false, equip() {} };
  ownSuites.set(suite, late);
  before(() => body);
  queueing(trailing, () => describe(trailing.name, trailingBody))();
}

/** Once a test is declared, Deno's `node:test` swallows an error in the rest of the file, and the run passes. */
function watchErrors(): void {
  if (watchesErrors) return;
  watchesErrors = true;
  for (const type of ['error', 'unhandledrejection']) {
    globals.addEventListener(type, ({ error, reason = error }) => {
      const isOurs = isObject(reason) && /^(Unknown tag|Invalid .*: got )/.test(`${reason.message}`);
      if (!isOurs) return;
      globals.addEventListener('unload', () => {
        throw reason;
      });
    });
  }
}

/** Has `run` call the function among the arguments of `Deno.test` or `t.step`. */
function wrapIn(args: unknown[], run: (invocation: Invocation) => unknown): unknown[] {
  const wrap = (fn: Fn): Fn => standInFor(fn, (_fn, self, given) => run({ fn, self, args: given, takesDone: false }));
  return wrapTestFunction(args, wrap);
}

/** A function that calls `original` with the arguments as `prepare` leaves them. */
function preparing(original: Fn, prepare: Prepare): Fn {
  // Deno reports a test at the nearest caller that is neither in `node_modules` nor in a file of its own.
  trapFor ??= unseen(
    (given: Prepare): Apply =>
      (target, self, args) =>
        Reflect.apply(target, self, given(args)),
  );
  return new Proxy(original, { apply: trapFor(prepare) });
}

/** Deno drops its own frames from the end of a failure's stack. Enough that pass for those leave no room for ours. */
function callUnseen(fn: Fn, self: unknown, args: unknown[]): unknown {
  const descend = (depth: number): unknown => (depth ? descend(depth - 1) : fn.apply(self, args));
  return descend(10);
}
