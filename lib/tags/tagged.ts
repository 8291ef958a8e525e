import type { Tags } from '../core/options.ts';
import { adoption } from '../core/runner.ts';
import { currentScope, type Devices } from '../core/scope.ts';
import type { TestContextLike, TestRun } from '../core/test-run.ts';
import { install } from '../runtimes/install.ts';
import { check, FUNCTION, isFunction } from '../support/checks.ts';
import { otherRunner } from '../support/other-runners.ts';
import { define, type Fn } from '../support/patch.ts';
import { isThenable } from '../support/settle.ts';
import { followedTest, runAlone } from './alone.ts';
import { followContext } from './declare.ts';
import { offerDeclarations, openDevices } from './devices.ts';
import { inheritTags, readTags } from './tags.ts';
import type { TaggedArguments } from './types.ts';

/**
 * Gives a test function tags under any runner: stock `node:test`, `Deno.test`, `bun:test`, Vitest or Mocha.
 * `fn` gets the runner's context with `devices` added, or `{ devices }` where the runner has none.
 * After that comes `done`, or the row of an `each`.
 *
 * @example
 * ```js
 * import { test } from 'node:test';
 *
 * test('greets', tagged({ captureStdio: true }, ({ devices }) => {
 *   console.log('Hello');
 *   assert.equal(devices.stdio.flush(), 'Hello\n');
 * }));
 * ```
 */
export function tagged<First = unknown, Rest extends unknown[] = []>(
  tags: Tags,
  fn: (...args: TaggedArguments<First, Rest>) => unknown,
): (first?: First, ...rest: Rest) => void | Promise<void>;
/** The same for a function that says itself what context it needs. */
export function tagged<Context>(
  tags: Tags,
  fn: (t: Context & { readonly devices: Devices }, done: (error?: unknown) => void) => unknown,
): (context?: Context) => void | Promise<void>;
export function tagged(tags: Tags, callback: unknown): unknown {
  const own = readTags('tagged', tags, 'tags only');
  const fn = check('callback for tagged', callback, FUNCTION) as Fn;
  const declaredIn = currentScope();
  const declared = inheritTags(own, declaredIn);
  offerDeclarations();
  if (!otherRunner()) install().runner.follow();

  function equip(run: TestRun): void {
    const scope = currentScope();
    // Inside a test with tags, this is its subtest, wherever it was made.
    if (scope?.devices) openDevices(run, inheritTags(own, scope), scope);
    else openDevices(run, declared, declaredIn);
    adoption.tagged.add(run);
  }

  // With no declared parameters, no runner passes a `done` and waits for it.
  function test(this: unknown, ...given: unknown[]): unknown {
    const isContextFirst = isRunnerContext(given[0]);
    const runnerContext = (isContextFirst ? given[0] : mochaContext(this)) as TestContextLike | undefined;
    const context = runnerContext ?? {};
    const args = isContextFirst ? given : [context, ...given];
    const wantsDone = fn.length > 1 && args.length < 2;
    const takesDone = fn.length > 1 && isContextFirst && isFunction(given[1]);
    const invocation = { fn: wantsDone ? withDone(fn) : fn, self: this, args, takesDone };
    followContext(context, 'own');

    const run = otherRunner() ? undefined : followedTest(runnerContext);
    if (!run) return runAlone(context, invocation, equip);
    equip(run);
    if (runnerContext) run.attach(runnerContext);
    else context.devices = run.scope?.devices;
    return run.step(undefined, invocation);
  }
  // Vitest reads the source of a test's function, to learn which fixtures it takes.
  define(test, 'toString', { value: () => `${fn}` });
  return define(test, 'name', { value: fn.name });
}

/** A method of the context of `node:test`, of `Deno.test` and of Vitest. */
const MARKS = ['diagnostic', 'step', 'onTestFinished'];

const isRunnerContext = (value: unknown): boolean => MARKS.some((key) => isFunction(Object(value)[key]));

const mochaContext = (self: unknown): unknown => (isFunction(Object(self).runnable) ? self : undefined);

/** Turns a function that takes `done` into one that returns a promise. */
function withDone(fn: Fn): Fn {
  return function (context) {
    return new Promise((resolve, reject) => {
      const result = fn.call(this, context, (error: unknown) => (error ? reject(error) : resolve(undefined)));
      if (isThenable(result)) resolve(result);
    });
  };
}
