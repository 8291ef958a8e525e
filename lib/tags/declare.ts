import { builtin, MARK } from '../builtins.ts';
import { isFunction, isObject, isString, show } from '../errors.ts';
import { runtime } from '../install.ts';
import { type Hook, type Loose, mimic, patch } from '../patch.ts';
import type { Call } from '../runtimes/runtime.ts';
import { childScope, currentScope, type Scope, state, within } from '../scope.ts';
import { readTags, type Tags } from './tags.ts';
import { TestRun } from './test-run.ts';

/** Declares a test, a suite or a hook: hands `original` the user's arguments, with the function wrapped. */
export type Declare = (call: Call, original: Hook, args: Loose[]) => unknown;

/** A declared test. */
export interface Declaration {
  name: string | false;
  tags: Tags;
  scope: Scope | undefined;
}

export const stock: Loose = builtin('node:test');
const { runs, waiting } = state;

/** A way to call the runner as if from the line that called `api`. */
export const callerOf = (api: Hook): Call => runtime.callerOf?.(api) ?? Reflect.apply;

/** The tags in force for something declared in `scope`. The threshold and exemptions of `configure` stay live. */
export const inheritTags = (own: Tags, scope: Scope | undefined): Tags =>
  Object.assign({}, state.defaults, { allowOutput: undefined }, scope?.suite?.tags, { logLevel: scope?.level }, own);

/** Finds the function and the options in any overload. `name` is what the runner will call it, if it is to run. */
const declarer =
  (caller: string, wrap: (fn: Hook, tags: Tags, scope: Scope | undefined, name: string | false) => Hook): Declare =>
  (call, original, args) => {
    const scope = currentScope();
    const options = args.find(isObject) ?? {};
    const tags = inheritTags(readTags(caller, options, true), scope);
    const name =
      !options.skip && original !== stock.skip && (args.find(isString) || args.find(isFunction)?.name || '<anonymous>');
    const wrapped = args.map((arg) => (isFunction(arg) ? mimic(arg, wrap(arg, tags, scope, name)) : arg));
    return call(original, undefined, wrapped);
  };

export const declareTest = declarer('test', (fn, tags, scope, name) => {
  const declaration = { name, tags, scope };
  if (name) waiting.add(declaration);
  return function (...given) {
    const run = runs.get(given[0]);
    waiting.delete(declaration);
    // `beforeEach` may have started the run, for this test or for a namesake that was filtered out.
    return (run && (run.tags === tags || show(run.tags) === show(tags)) ? run : startRun(given[0], tags, scope)).step(
      true,
      fn,
      this,
      given,
    );
  };
});

export const declareSuite = declarer(
  'describe',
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
    name,
    (fn, _tags, scope) =>
      function (...given) {
        const run = runs.get(given[0]) ?? (name === 'beforeEach' && startWaiting(given[0]));
        return run ? run.step(false, fn, this, given) : within(scope, () => fn.apply(this, given));
      },
  );

/**
 * Starts the first waiting test with the context's full name. A stock suite in between leaves only its own name
 * to go by.
 */
function startWaiting(context: Loose): TestRun | undefined {
  let found: Declaration | undefined;
  for (const declaration of waiting) {
    const suite = declaration.scope?.suite?.fullName;
    const prefix = suite ? `${suite} > ` : '';
    if (declaration.name !== context.name || !context.fullName.startsWith(prefix)) continue;
    found ??= declaration;
    if (context.fullName !== prefix + context.name) continue;
    found = declaration;
    break;
  }
  return found && waiting.delete(found) ? startRun(context, found.tags, found.scope) : undefined;
}

/** Starts a run. The first with a `node:test` context makes that class's subtests and hooks take part in runs. */
export function startRun(context: Loose, tags: Tags, outer: Scope | undefined): TestRun {
  if (context.diagnostic && !context[MARK]) hookContexts(Object.getPrototypeOf(context));
  return new TestRun(context, tags, outer);
}

function hookContexts(prototype: Loose): void {
  prototype[MARK] = true;
  for (const key of ['test', 'before', 'after', 'beforeEach', 'afterEach']) {
    const declare = key === 'test' ? declareTest : declareHook(key);
    patch(
      prototype,
      key,
      (original) =>
        function api(...args) {
          const call = callerOf(api);
          const run = runs.get(this);
          if (!run) return call(original, this, args);
          // A callback that lost the scope still declares for this test.
          const scope = currentScope();
          return within(scope?.test === run ? scope : run.scope, () => declare(call, original.bind(this), args));
        },
    );
  }
}
