// Follows `bun:test`, on which Bun's `node:test` is built, by putting wrappers among its exports.
import { adopt, isUnderWay, runAs, stepAside, takeDeclaration } from '../../core/runner.ts';
import { currentTest, TestRun } from '../../core/test-run.ts';
import { builtin } from '../../support/builtins.ts';
import { isFunction } from '../../support/checks.ts';
import { stockNodeTest } from '../../support/node-test.ts';
import { type Fn, standInFor } from '../../support/patch.ts';
import { areSlotsDiscarded } from '../../support/registry.ts';
import { type Invocation, unlessThrown } from '../../support/settle.ts';
import { runOnceHook, SeparateHooks } from '../separate-hooks.ts';
import { Bun } from './api.ts';

/** The exports of `bun:test`, or of the `vitest` that Bun gives its tests from 1.5 on. */
export type TestModule = Record<string, Fn>;

/** How a function of `bun:test` was reached, as in `test.failing.each(rows)`. */
interface Modifiers {
  readonly names: string[];
  readonly rows: unknown[];
}

/** Given the arguments of a declaration, returns what to run in place of its function. */
type Wrap = (args: unknown[], modifiers: Modifiers) => (invocation: Invocation) => unknown;

/** The modifiers that are called, and give another declaring function. So do those that end in `If`. */
const CALLED_MODIFIERS = ['each', 'for', 'if', 'extend', 'override', 'scoped'];
const FAILING_MODIFIERS = ['failing', 'fails'];
/** The key under which a wrapper gives the function that it wraps. */
const ORIGINAL = Symbol.for('capture-tags.original');

const { AsyncLocalStorage } = builtin('node:async_hooks');

/** Before 1.5, Bun takes a function that is registered in any async context for one that waits for `done`. */
const withoutContext = AsyncLocalStorage.snapshot();

export const tests = new SeparateHooks();
/** The name of each running test, without those of its suites. */
export const titles = new WeakMap<TestRun, string>();
/** The suites and files that have a hook of ours, among those that are being declared. */
const watched = new Set<unknown>();

/** Outside `bun test` there may be no such module. */
export function testModule(id: 'bun:test' | 'vitest'): TestModule | undefined {
  return unlessThrown(() => builtin(id) as TestModule | undefined);
}

const unwrapped = (fn: Fn): Fn => Reflect.get(fn, ORIGINAL) ?? fn;

/** Declares a hook of our own, and says whether Bun took it. It refuses outside `bun test`, and some in some tests. */
export function addHook(kind: string, hook: () => unknown): boolean {
  try {
    withoutContext(unwrapped(testModule('bun:test')?.[kind] as Fn), hook);
    return true;
  } catch {
    return false;
  }
}

const wrapTest: Wrap = (args, { names }) => {
  const [title] = args;
  const parent = currentTest();
  const own = takeDeclaration(isUnderWay)?.declaration;
  const declaration = own ?? adopt('test');
  watchForTimeouts(parent);
  if (own && stockNodeTest().getTestContext && !own.isSkipped && !args.some(isFromNodeTest)) checkMark(args);
  return (invocation) => {
    const run = tests.startTest({ name: nameIn(parent, title), kind: 'test', parent });
    watched.clear();
    titles.set(run, `${title}`);
    declaration?.equip(run);
    // This wants Bun's own `done`, to mark a test as skipped. The verdict is on the test's context.
    if (isFromNodeTest(invocation.fn)) return run.visit(undefined, () => invocation.fn(...invocation.args));
    const passes = names.some((name) => FAILING_MODIFIERS.includes(name)) ? 'threw' : 'returned';
    return runAs(run, undefined, invocation, (outcome) => tests.finish(run, outcome === passes ? 'passed' : 'failed'));
  };
};

/** Whether a test function is one that `node:test` makes from Bun 1.4 on. */
const isFromNodeTest = (fn: unknown): boolean => isFunction(fn) && `${fn}`.includes('markCurrentResult(');

function checkMark(args: unknown[]): void {
  if (args.some((arg) => isFunction(arg) && arg.length))
    stepAside(`the node:test of Bun ${Bun.version} has no markCurrentResult`);
}

/** Only the coming of `afterEach` tells that Bun has given up on a test. */
function watchForTimeouts(suite: TestRun | undefined): void {
  const place = suite ?? Bun.main;
  if (!watched.has(place)) addHook('afterEach', tests.lookout(suite));
  watched.add(place);
}

const wrapSuite: Wrap = ([title]) => {
  const parent = currentTest();
  takeDeclaration(isUnderWay);
  return ({ fn, self, args }) => {
    const suite = new TestRun({ name: nameIn(parent, title), kind: 'suite', parent });
    return suite.visit(undefined, () => fn.apply(self, args));
  };
};

function wrapHook(hook: string): Wrap {
  return () => {
    const owner = currentTest();
    const isForEach = (hook === 'beforeEach' || hook === 'afterEach') && owner?.kind !== 'test';
    return (invocation) => (isForEach ? tests[hook](owner, invocation) : runOnceHook(hook, owner, invocation));
  };
}

const WRAPS = new Map<PropertyKey, Wrap>([
  ...['test', 'it'].map((key) => [key, wrapTest] as const),
  ...['describe', 'suite'].map((key) => [key, wrapSuite] as const),
  ...['beforeEach', 'afterEach', 'beforeAll', 'afterAll', 'onTestFinished'].map((key) => [key, wrapHook(key)] as const),
]);

/** The module may still hold the wrappers of an earlier file, whose other modules Bun has thrown away. */
export function wrapExports(api: TestModule, id: string): void {
  for (const [key, wrap] of WRAPS as Map<string, Wrap>)
    api[key] &&= wrapDeclarer(unwrapped(api[key]), undefined, wrap, { names: [id], rows: [] });
}

const nameIn = (suite: TestRun | undefined, title: unknown): string => {
  const own = isFunction(title) ? title.name : `${title}`;
  return suite?.name ? `${suite.name} > ${own}` : own;
};

/** Wraps a function such as `test`, and all that can be reached from it, such as `test.skipIf(x).each(rows)`. */
function wrapDeclarer(declarer: Fn, owner: unknown, wrap: Wrap, modifiers: Modifiers): Fn {
  const { names, rows } = modifiers;
  return new Proxy(declarer, {
    get(target, key) {
      if (key === ORIGINAL) return target;
      const member: unknown = Reflect.get(target, key);
      if (!isFunction(member) || key in Function.prototype) return member;
      // A hook that runs around a test has no place in it.
      if (`${key.toString()}`.startsWith('around')) return member.bind(target);
      return wrapDeclarer(member, target, WRAPS.get(key) ?? wrap, { rows, names: [...names, key.toString()] });
    },

    apply(target, _self, args: unknown[]) {
      if (areSlotsDiscarded()) return target.apply(owner, args);
      const modifier = names.at(-1) ?? '';
      if (CALLED_MODIFIERS.includes(modifier) || modifier.endsWith('If')) {
        const next = { names: [...names, '()'], rows: modifier === 'each' ? args.flat(2) : rows };
        const result = target.apply(owner, args);
        return isFunction(result) ? wrapDeclarer(result, undefined, wrap, next) : result;
      }
      const at = args.findLastIndex(isFunction);
      const given = at < 0 ? args : args.with(at, wrapFunction(args[at] as Fn, wrap(args, modifiers), modifiers));
      // A call in tail position leaves no frame, so Bun reports the user's line.
      return withoutContext(Reflect.apply, target, owner, given);
    },
  });
}

function wrapFunction(fn: Fn, run: ReturnType<Wrap>, { names, rows }: Modifiers): Fn {
  const inDeclaringContext = AsyncLocalStorage.snapshot();
  const wrapper = standInFor(fn, (_original, self, args) => {
    const last = args.at(-1);
    // Vitest's context is a function too.
    const takesDone = isFunction(last) && fn.length >= args.length && !rows.includes(last) && !('task' in last);
    return inDeclaringContext(run, { fn, self, args, takesDone });
  });
  return names.includes('vitest') || names.includes('extend') ? withParametersOf(fn, wrapper) : wrapper;
}

/** Bun finds the fixtures that a function takes in its source, whatever its `toString` says. */
function withParametersOf(fn: Fn, wrapper: Fn): Fn {
  const [, parameters = ''] = /^[^(]*\((.*?)\)\s*(?:=>|\{)/s.exec(`${fn}`) ?? [];
  // A default value may use a variable that only `fn` can see.
  const source = `'use strict'; return function (${parameters.replace(/=[^,}]*/g, '= {}')}) { return wrapper.apply(this, arguments); }`;
  try {
    return new Function('wrapper', source)(wrapper);
  } catch {
    // The test then runs unseen, and we say so.
    return fn;
  }
}
