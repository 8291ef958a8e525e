import { builtin } from '../builtins.ts';
import { runtime } from '../install.ts';
import { around, type Hook, type Loose, mimic } from '../patch.ts';
import { runningContext } from '../running-context.ts';
import { wrapFunctionIn } from '../runtimes/deno-runner.ts';
import { asFallback } from '../runtimes/fallback.ts';
import { onTestClass } from '../runtimes/node-tests.ts';
import { currentScope } from '../scope.ts';

/** A test of a stock runner, or one of its hooks. */
interface Culprit {
  name: string | undefined;
  ended: boolean;
  hook?: string;
  isSuite?: boolean;
}

const culprits = new (builtin('node:async_hooks').AsyncLocalStorage)<Culprit>();

let withoutScope: (() => Culprit | undefined) | undefined;

export const NO_TEST = 'outside any test';

/** Who is printing, as a phrase. Async work keeps the test that started it. */
export function currentCulprit(): string {
  const own = currentScope()?.test;
  const stock = culprits.getStore() ?? withoutScope?.();
  const { name, ended, hook, isSuite } = own
    ? { ...stock, name: own.fullName || stock?.name, ended: own.ended, isSuite: false }
    : (stock ?? {});
  if (!name && !hook && !own) return NO_TEST;
  const subject = name ? `${isSuite ? 'suite' : 'test'} ${JSON.stringify(name)}` : own ? 'a test' : 'the file';
  if (ended) return `late, after ${subject} had ended`;
  return hook ? `in the ${hook} hook of ${subject}` : `in ${subject}`;
}

/** Runs an async test function as `culprit`. */
async function runAs(culprit: Culprit, fn: () => unknown): Promise<unknown> {
  try {
    return await culprits.run(culprit, fn);
  } finally {
    culprit.ended = true;
  }
}

export const trackNode = (): void => onTestClass((prototype) => around(prototype, 'runInAsyncScope', runAsNodeTest));

/** The runner calls a function of the user's with its context as `this`. */
function runAsNodeTest(args: Loose[], next: () => unknown, resource: Loose): unknown {
  const [fn, context] = args;
  if (!context?.signal) return next();
  const { name, signal } = context;
  // A timeout aborts the signal before the last hooks run, and those are not late.
  const wasAborted = signal.aborted;
  const culprit: Culprit = {
    // On Node 20, the root's full name throws.
    name: name === '<root>' ? undefined : context.fullName,
    hook: resource.hookType,
    isSuite: context.constructor.name === 'SuiteContext',
    get ended() {
      return signal.aborted && !wasAborted;
    },
  };
  args[0] = (...given: unknown[]) => culprits.run(culprit, () => fn.apply(context, given));
  return next();
}

/** Wraps the functions given to `Deno.test` and `t.step`. Deno's `node:test` is built on those. */
export function trackDeno(Deno: Loose): void {
  // Deno reports a test at the nearest caller whose file is not its own, and takes a `node:` file for its own.
  const unseen: (original: Hook, prepare: Hook) => Hook = builtin('node:vm').runInThisContext(
    '(original, prepare) => function (...args) { return original.apply(this, args.map(prepare)); }',
    { filename: 'node:capture-tags' },
  );
  const track = (original: Hook, parent?: string): Hook =>
    mimic(
      original,
      unseen(original, (arg) => wrapFunctionIn(arg, (fn) => wrap(fn, parent))),
    );
  const wrap = (fn: Hook, parent?: string): Hook =>
    mimic(fn, function (t, ...rest) {
      const name = parent ? `${parent} > ${t.name}` : t.name;
      t.step = track(t.step, name);
      return runAs({ name, ended: false }, () => fn.call(this, t, ...rest));
    });
  const { test } = Deno;
  Deno.test = Object.assign(track(test), test, { only: track(test.only) });
}

/** Bun's `node:test` is built on `bun:test`, whose hooks in a preload apply to every file. */
export function trackBun(): void {
  const { aroundEach, expect } = builtin('bun:test') as Loose;
  try {
    aroundEach((run: () => unknown) => runAs({ name: expect.getState().currentTestName, ended: false }, run));
    // Under `aroundEach`, a test no longer runs in the scope that declared it.
    runtime.suite = asFallback;
    // The hooks of `node:test` run in the scope that declared them, but with a context.
    withoutScope = () =>
      runningContext() && { name: expect.getState().currentTestName ?? runningContext().name, ended: false };
  } catch {
    // Outside `bun test`, and before Bun had `aroundEach`, only tests with tags are named.
  }
}
