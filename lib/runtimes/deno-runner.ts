import { builtin } from '../builtins.ts';
import { isFunction } from '../errors.ts';
import { around, type Hook, type Loose } from '../patch.ts';
import { currentScope, type ScopedTest, state, within } from '../scope.ts';
import { isThenable } from '../settle.ts';
import { asFallback } from './fallback.ts';
import type { Runtime } from './runtime.ts';

const globals = globalThis as Loose;

/** Deno fails a test that waits for nothing, such as a prompt without input, and never resumes it. */
const unfinished = new Map<object, () => void>();

/** What each suite with an async body has declared since its first await. */
const lateDeclarations = new WeakMap<Loose, (() => void)[]>();

/** Wraps the test function in an argument of `Deno.test` or `t.step`, which is that function or has it as `fn`. */
export const wrapFunctionIn = (arg: Loose, wrap: (fn: Hook) => Hook): unknown =>
  isFunction(arg) ? wrap(arg) : isFunction(arg?.fn) ? { ...arg, fn: wrap(arg.fn) } : arg;

/** Watches for the failures that Deno's `node:test` does not announce. */
export function watchRunner(): void {
  globals.addEventListener('unload', () => {
    for (const end of unfinished.values()) end();
  });
  // Once a test is declared, Deno's `node:test` swallows an error in the rest of the file, and the run passes.
  for (const type of ['error', 'unhandledrejection']) {
    globals.addEventListener(type, ({ error, reason = error }: Loose) => {
      if (!/^(Unknown tag|Invalid .*: got )/.test(reason?.message)) return;
      globals.addEventListener('unload', () => {
        throw reason;
      });
    });
  }
}

/** How tags work under `Deno.test`, and under Deno's `node:test`, which is built on it. */
export const denoRunner: Partial<Runtime> = {
  callerOf() {
    const { suite, test } = currentScope() ?? {};
    if (!suite || suite === test) return undefined;
    // A suite waits for its body, so what the body declares must not make it wait for the suite.
    return (declare, self, args) => {
      const late = lateDeclarations.get(suite);
      if (late) late.push(() => declare.apply(self, args));
      else declare.apply(self, args);
      return Promise.resolve();
    };
  },

  // Deno runs a suite's tests outside the scope of its body.
  suite(scope, body) {
    const result = asFallback(scope, body);
    if (!isThenable(result)) return result;
    // It also drops what a body declares after an await. A trailing suite declares that again.
    const { before, describe } = builtin('node:test');
    const late: (() => void)[] = [];
    lateDeclarations.set(scope.suite, late);
    before(() => result);
    describe('(async)', () => {
      lateDeclarations.delete(scope.suite);
      for (const declare of late) declare();
    });
    return result;
  },

  // The signal tells only of a timeout.
  onTestEnd(context, listener) {
    context.signal?.addEventListener('abort', listener);
    // The plan is checked by this internal method, after the test's function.
    around(context, '_checkPlan', (_args, next) => {
      try {
        return next();
      } catch (error) {
        (state.runs.get(context) as ScopedTest).failed = true;
        listener();
        throw error;
      }
    });
    for (const other of unfinished.keys()) if (state.runs.get(other)?.ended) unfinished.delete(other);
    unfinished.set(context, listener);
  },

  // A step that takes a context is a subtest with devices of its own. One that takes none uses its test's.
  adopt(context, scope, subtest) {
    const test = scope.test as ScopedTest;
    const wrap = (fn: Hook): Hook => (fn.length ? subtest(fn) : fn);
    around(context, 'step', async (args, next) => {
      args.forEach((arg, index) => {
        args[index] = wrapFunctionIn(arg, wrap);
      });
      const passed = await (currentScope()?.test === test ? next() : within(scope, next));
      test.failed ||= !passed && !args[0]?.ignore;
      return passed;
    });
  },

  // Outside `deno test`, `Deno.test` is a stub of this name.
  hidesFailure: globals.Deno?.test.name !== 'noopTest',
};
