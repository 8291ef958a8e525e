import { isFunction, isObject, isString } from '../errors.ts';
import { runtime } from '../install.ts';
import { type Hook, type Loose, mimic, patch } from '../patch.ts';
import type { Call } from '../runtimes/runtime.ts';
import { childScope, currentScope, type Scope, state, within } from '../scope.ts';
import { readTags, type Tags } from './tags.ts';
import { runs, TestRun } from './test-run.ts';

/** Declares a test, a suite or a hook: hands `original` the user's arguments, with the function wrapped. */
export type Declare = (call: Call, original: Hook, args: Loose[]) => unknown;

interface Declaration {
  name: string;
  tags: Tags;
  scope: Scope | undefined;
}

/** Tests that have not started: `beforeEach` needs a test's tags before the runner calls its function. */
const waiting = new Set<Declaration>();

/** A way to call the runner so that it reports the line that called `api`. */
export const callerOf = (api: Hook): Call => runtime.callerOf?.(api) ?? ((original, args) => original(...args));

/** The tags in force for something declared in `scope`. The threshold and exemptions of `configure` stay live. */
export function inheritTags(own: Tags, scope: Scope | undefined): Tags {
  const { logLevel: _level, allowOutput: _allowed, ...defaults } = state.defaults;
  return { ...defaults, ...scope?.suite?.tags, logLevel: scope?.level, ...own };
}

/** Finds the function and the options in any overload. */
const declarer =
  (wrap: (fn: Hook, tags: Tags, scope: Scope | undefined, args: Loose[]) => Hook): Declare =>
  (call, original, args) => {
    const scope = currentScope();
    const tags = inheritTags(readTags(original.name, args.find(isObject) ?? {}, true), scope);
    const wrapped = args.map((arg) => (isFunction(arg) ? mimic(arg, wrap(arg, tags, scope, args)) : arg));
    const late = scope?.suite?.late;
    return late ? Promise.resolve(void late.push(() => call(original, wrapped))) : call(original, wrapped);
  };

export const declareTest = declarer((fn, tags, scope, args) => {
  const declaration = { name: (isString(args[0]) && args[0]) || fn.name || '<anonymous>', tags, scope };
  if (!args.find(isObject)?.skip) waiting.add(declaration);
  return function (...given) {
    const run = runs.get(given[0]);
    waiting.delete(declaration);
    return (run?.tags === tags ? run : startRun(given[0], tags, scope)).step(true, fn, this, given);
  };
});

export const declareSuite = declarer(
  (fn, tags, outer) =>
    function (...given) {
      const scope = { ...childScope(outer), suite: { tags, fullName: given[0]?.fullName }, level: tags.logLevel };
      const body = (): unknown => within(scope, () => fn.apply(this, given));
      return runtime.suite ? runtime.suite(scope, body) : body();
    },
);

/** A hook runs in the scope of the test that it is called for, else in the scope that declared it. */
export const declareHook = (name: string): Declare =>
  declarer(
    (fn, _tags, scope) =>
      function (...given) {
        const run = runs.get(given[0]) ?? (name === 'beforeEach' && startWaiting(given[0]));
        return run ? run.step(false, fn, this, given) : within(scope, () => fn.apply(this, given));
      },
  );

/** Starts the first waiting test that a context can stand for. Stock suites in between lengthen its full name. */
function startWaiting(context: Loose): TestRun | undefined {
  const gap = ({ name, scope }: Declaration): number => {
    const prefix = scope?.suite?.fullName ?? '';
    return name === context.name && context.fullName.startsWith(prefix)
      ? context.fullName.length - prefix.length
      : Infinity;
  };
  let nearest: Declaration | undefined;
  for (const declaration of waiting) if (gap(declaration) < (nearest ? gap(nearest) : Infinity)) nearest = declaration;
  return nearest && waiting.delete(nearest) ? startRun(context, nearest.tags, nearest.scope) : undefined;
}

/** Starts a run, and makes the subtests and hooks of a `node:test` context take part in it. */
export function startRun(context: Loose, tags: Tags, outer: Scope | undefined): TestRun {
  for (const key of runs.has(context) ? [] : ['test', 'before', 'after', 'beforeEach', 'afterEach']) {
    patch(
      context,
      key,
      (original) =>
        function api(...args) {
          const call = callerOf(api);
          const declare = (): unknown =>
            (key === 'test' ? declareTest : declareHook(key))(call, mimic(original, original.bind(context)), args);
          // A callback that lost the scope still declares for this test.
          const run = runs.get(context);
          return currentScope()?.test === run ? declare() : within(run?.scope, declare);
        },
    );
  }
  return new TestRun(context, tags, outer);
}
