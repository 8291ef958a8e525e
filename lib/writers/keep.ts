import { builtin } from '../builtins.ts';
import { type Hook, type Loose, patch } from '../patch.ts';
import { state } from '../scope.ts';

/** The hooks that {@link keep} has put in place. Anything else in their place is a spy. */
export const hooks = new WeakSet<Hook>();

/** Tells the runtime's function from a spy, which is a proxy, a bound function or JavaScript, or has `mock`. Bun's `write` shows its source. */
const isNative = (fn: Loose): boolean =>
  fn?.name &&
  !fn.mock &&
  /^function (writeFast|\w*\(\) {\s+\[native)/.test(fn) &&
  !fn.name.startsWith('bound ') &&
  !builtin('node:util').types.isProxy(fn);

/** Patches a method that tests spy on, again whenever a spy was restored to a function from before our import. */
export function keep(target: Loose, key: string, wrap: (original: Hook) => Hook): void {
  const original = target[key];
  let seen: Hook;
  const install = (): void => {
    patch(target, key, wrap);
    hooks.add(target[key]);
  };
  install();
  state.onOpen.push(() => {
    if (target[key] === seen) return;
    if (target[key] === original || isNative(target[key])) install();
    seen = target[key];
  });
}
