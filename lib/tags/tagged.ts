import { check, FUNCTION, isFunction } from '../errors.ts';
import { runtime } from '../install.ts';
import { define, type Hook } from '../patch.ts';
import { currentScope } from '../scope.ts';
import { isThenable } from '../settle.ts';
import { inheritTags, startRun } from './declare.ts';
import { readTags, type Tags } from './tags.ts';
import type { Devices } from './test-run.ts';

/**
 * Gives a test function tags under any runner: stock `node:test`, `Deno.test` or `bun:test`.
 * `fn` gets the runner's context with `devices` added, or `{ devices }` where the runner has none.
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
export function tagged<RunnerContext = unknown>(
  tags: Tags,
  fn: (t: RunnerContext & { readonly devices: Devices }, done: (error?: unknown) => void) => unknown,
): (context?: RunnerContext) => void | Promise<void> {
  const own = readTags('tagged', tags);
  const declaredIn = currentScope();
  const declared = inheritTags(own, declaredIn);
  check('callback for tagged', fn, FUNCTION);

  // With no declared parameters, no runner passes a `done` and waits for it.
  const test: Hook = function (...given) {
    const scope = currentScope();
    const args = isFunction(given[0]?.diagnostic ?? given[0]?.step) ? given : [{}, ...given];
    // Inside a running test, this is its subtest, wherever it was made.
    const run = scope?.test
      ? startRun(args[0], inheritTags(own, scope), scope)
      : startRun(args[0], declared, declaredIn);
    runtime.adopt?.(args[0], run.scope, (step) => tagged({}, step));
    return run.step(true, fn.length > 1 && args.length < 2 ? withDone(fn) : fn, this, args);
  };
  return define(test, 'name', { value: fn.name });
}

/** Turns a function that takes `done` into one that returns a promise. */
const withDone = (fn: Hook): Hook =>
  function (context) {
    return new Promise((resolve, reject) => {
      const result = fn.call(this, context, (error: unknown) => (error ? reject(error) : resolve(undefined)));
      if (isThenable(result)) resolve(result);
    });
  };
