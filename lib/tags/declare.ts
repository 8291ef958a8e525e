// Declares tests, suites and hooks: hands `node:test` the user's arguments, with the function wrapped.
import type { Declaration } from '../core/runner.ts';
import { currentScope, Scope, within } from '../core/scope.ts';
import { currentTest, runs, type TestContextLike, type TestRun } from '../core/test-run.ts';
import { install } from '../runtimes/install.ts';
import { isFunction, isObject, isString } from '../support/checks.ts';
import { stockNodeTest, wrapTestFunction } from '../support/node-test.ts';
import { requireOurRunner } from '../support/other-runners.ts';
import { define, type Fn, patch, standInFor } from '../support/patch.ts';
import { slot } from '../support/registry.ts';
import type { Invocation } from '../support/settle.ts';
import { followedTest, runAlone } from './alone.ts';
import { callerOf, createDeclaration } from './devices.ts';
import { readTags, warn } from './tags.ts';

/** Whose function the user meant to call: ours, or under the preload that of `node:test`. */
type Mode = 'own' | 'stock';

/** A call of one of our functions that stand in for the runner's. */
interface Request {
  /** The function that the user called. */
  api: CallableFunction;
  original: Fn;
  self?: unknown;
  args: unknown[];
  mode: Mode;
  isSkipped?: boolean;
}

/**
 * Returns the call of the runner, for the user's function to make itself. Deno and Bun find the line to report on
 * the stack, so there have to be few frames of ours.
 */
export type Declare = (request: Request) => () => unknown;

const TESTS = ['test', 'it'];
const SUITES = ['describe', 'suite'];
const HOOKS = ['before', 'after', 'beforeEach', 'afterEach'];

/** Makes our version of `node:test`, with all its members, those of future versions too. */
export function standInForNodeTest(mode: Mode): Fn & Record<string, unknown> {
  const stock = stockNodeTest();
  /** The one stand-in for each function of the runner, so that `it === test` holds as it does there. */
  const standIns = new Map<Fn, Fn>();

  /** The variants of a test, such as `skip`, are those of a suite. */
  const isVariant = (key: string): boolean => Object.hasOwn(stock.describe, key) || key === 'expectFailure';

  function declarerOf(key: string, variantOf: Declare): Declare | undefined {
    if (TESTS.includes(key)) return declareTest;
    if (SUITES.includes(key)) return declareSuite;
    if (HOOKS.includes(key)) return declareHook(key);
    return isVariant(key) ? variantOf : undefined;
  }

  function apiFor(original: Fn, declare: Declare): Fn {
    const known = standIns.get(original);
    if (known) return known;
    const isSkipped = original === stock.skip;
    const api: Fn = (...args) => declare({ api, original, args, mode, isSkipped })();
    standIns.set(original, define(api, 'name', { value: original.name }));
    for (const [key, member] of Object.entries(original)) {
      const declarer = declarerOf(key, declare);
      Reflect.set(api, key, declarer && isFunction(member) ? apiFor(member, declarer) : member);
    }
    return api;
  }

  return apiFor(stock, declareTest) as Fn & Record<string, unknown>;
}

function declarationOf(kind: Declaration['kind'], { args, mode, isSkipped }: Request): Declaration {
  const options = args.find(isObject) ?? {};
  const fn = [...args, options.fn].find(isFunction);
  const name = args.find(isString) || fn?.name || '<anonymous>';
  return createDeclaration(kind, readTags(callerOf(kind), options, mode), name, isSkipped || Boolean(options.skip));
}

/** Prepares the call of the runner with the user's arguments. `run` takes the place of the function among them. */
function prepareCall(
  { api, original, self, args, mode }: Request,
  declaration: Declaration | undefined,
  run: (invocation: Invocation) => unknown,
): () => unknown {
  requireOurRunner('the test functions of capture-tags', "Use that runner's own, with tagged or a callback");

  function wrap(fn: Fn): Fn {
    return standInFor(fn, (_fn, context, given) => {
      const takesDone = fn.length > 1 && isFunction(given[1]);
      return run({ fn, self: context, args: given, takesDone });
    });
  }
  const wrapped = wrapTestFunction(args, wrap);
  // Node also takes the function from the options. Deno and Bun do not, and would pass such a test without running it.
  const fnInOptions = wrapped.find(isObject)?.fn;
  if (mode === 'own' && isFunction(fnInOptions) && !args.some(isFunction)) wrapped.push(fnInOptions);
  const { runner } = install();
  const hasToSkip = mode === 'own' && declaration?.isSkipped && runner.ignoresSkipOption;
  const declare: Fn = (hasToSkip && Reflect.get(original, 'skip')) || original;
  return runner.prepare({ api, declaration, call: declare.bind(self, ...wrapped) });
}

export const declareTest: Declare = (request) => {
  const declaration = declarationOf('test', request);
  return prepareCall(request, declaration, (invocation) => runTest(declaration, request.mode, invocation));
};

export const declareSuite: Declare = (request) => {
  const declaration = declarationOf('suite', request);
  return prepareCall(request, declaration, ({ fn, self, args }) => {
    const scope = new Scope(declaration.scope, { test: currentTest() });
    return install().runner.runSuite(scope, () => fn.apply(self, args), request.mode);
  });
};

/** A hook runs with the devices of the test that it is called for, else in the scope that declared it. */
function declareHook(hook: string): Declare {
  return (request) => {
    const tags = readTags(hook, request.args.find(isObject) ?? {}, request.mode);
    const hasTags = Object.keys(tags).length > 0 && request.mode === 'own';
    if (hasTags) warn(`Tags do nothing on ${hook}: put them on the test or on its describe`);
    const declaredIn = currentScope();
    const isForEach = hook.endsWith('Each');
    const findTest = isForEach ? testOfEachHook(request.mode) : testOfOnceHook();

    return prepareCall(request, undefined, (invocation) => {
      const { fn, self, args } = invocation;
      const run = findTest(args[0] as TestContextLike | undefined);
      // Deno runs a file's `before` and `after` inside its first and last test, whose they are not.
      const test = isForEach || !currentTest()?.isRunning ? currentTest() : declaredIn?.test;
      if (!run) return within(new Scope(declaredIn, { test, hook }), () => fn.apply(self, args));
      // Deno 2.8 and Bun 1.3 give some hooks no context.
      const context = args[0] ?? run.context ?? { devices: run.scope?.devices };
      return run.step(hook, { ...invocation, args: [context, ...args.slice(1)] });
    });
  };
}

type FindTest = (context: TestContextLike | undefined) => TestRun | undefined;

/** `before` and `after` belong to a test only if it declared them. */
function testOfOnceHook(): FindTest {
  const run = currentTest();
  return (context) => {
    if (!run?.scope || run.kind === 'suite') return undefined;
    if (context) context.devices ??= run.scope.devices;
    return run;
  };
}

function testOfEachHook(mode: Mode): FindTest {
  const fallback = createDeclaration('test', {});
  return (context) => {
    const run = install().runner.testOf(context);
    // Bun 1.3 calls a hook before it tells which test comes. The tags around the hook are the best guess.
    if (run && !run.scope && run.name === undefined) fallback.equip(run);
    if (!run?.scope) return undefined;
    if (!context) return run;
    run.attach(context);
    followContext(context, mode);
    return run;
  };
}

function runTest(declaration: Declaration, mode: Mode, invocation: Invocation): unknown {
  const context = invocation.args[0] as TestContextLike;
  const run = followedTest(context);
  followContext(context, mode);
  if (!run) return runAlone(context, invocation, declaration.equip);
  declaration.equip(run);
  run.attach(context);
  return run.step(undefined, invocation);
}

/** The contexts whose subtests and hooks take tags and devices, and the classes that have been hooked for that. */
const followed = slot('contexts', () => ({ modes: new WeakMap<object, Mode>(), classes: new WeakSet<object>() }));

/** Makes `t.test` and the hooks of a `node:test` context declare through us. */
export function followContext(context: object, mode: Mode): void {
  const prototype = Object.getPrototypeOf(context);
  if (!('diagnostic' in context)) return;
  if (followed.modes.get(context) !== 'own') followed.modes.set(context, mode);
  if (followed.classes.has(prototype)) return;
  followed.classes.add(prototype);
  patchContextMethod(prototype, 'test', declareTest);
  for (const hook of HOOKS) patchContextMethod(prototype, hook, declareHook(hook));
}

function patchContextMethod(prototype: object, key: string, declare: Declare): void {
  patch(prototype, key, (original, self, args, api) => {
    const { runner } = install();
    const mode = followed.modes.get(self as object);
    const run = runs.byContext.get(self as object);
    if (!mode || !run) return runner.prepare({ api, declaration: undefined, call: original.bind(self, ...args) })();
    // A callback that has lost the scope still declares for this test.
    const scope = currentTest() === run ? currentScope() : run.scope;
    return within(scope, () => declare({ api, original, self, args, mode }))();
  });
}
