import { builtin } from '../builtins.ts';
import { around, type Hook, type Loose } from '../patch.ts';
import { bypass } from '../scope.ts';

// What Deno and Bun have in common: a console of their own, through which their runners print too.

const FREED = Symbol.for('capture-tags.diagnostic');

/** Makes `t.diagnostic`, which prints with `console.log`, bypass the hooks. Its class shows once a test runs. */
export function freeDiagnostics(context: Loose = (builtin('node:test') as Loose).getTestContext?.()): void {
  if (!context?.diagnostic || FREED in context) return;
  const prototype = Object.getPrototypeOf(context);
  prototype[FREED] = true;
  around(prototype, 'diagnostic', (_args, next) => bypass(next));
}

/** Tells the runtime's function from a spy, which is a proxy, a bound function or JavaScript, or has `mock`. */
export const isNative = (fn: Hook): boolean =>
  typeof fn === 'function' &&
  !(builtin('node:util').types.isProxy(fn) || 'mock' in fn || fn.name.startsWith('bound ')) &&
  Function.prototype.toString.call(fn).endsWith('[native code] }');
