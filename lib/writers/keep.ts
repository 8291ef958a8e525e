import { type Hook, type Loose, patch } from '../patch.ts';
import { state } from '../scope.ts';

/** The hooks that {@link keep} has put in place. Anything else in their place is a spy. */
export const hooks = new WeakSet<Hook>();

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
    if (target[key] === original || state.runtime?.isNative?.(target[key])) install();
    seen = target[key];
  });
}
