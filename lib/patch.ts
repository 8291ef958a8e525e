// biome-ignore lint/suspicious/noExplicitAny: a hook forwards whatever the patched function takes
export type Loose = any;
export type Hook = (this: Loose, ...args: Loose[]) => Loose;

export const define = <T>(target: T, key: PropertyKey, descriptor: PropertyDescriptor): T =>
  Object.defineProperty(target, key, { configurable: true, ...descriptor });

/** Gives `wrapper` the name and length of `fn`, which a runner reads for a title and for whether to pass `done`. */
export function mimic(fn: Hook, wrapper: Hook): Hook {
  if (fn.name) define(wrapper, 'name', { value: fn.name });
  if (fn.length > 1) define(wrapper, 'length', { value: fn.length });
  return wrapper;
}

/**
 * Replaces a method, if it exists. The property stays plain data, because `mock.method` refuses a getter,
 * and the hook inherits the method's members, which `util.promisify` reads.
 */
export function patch(target: Loose, key: PropertyKey, wrap: (original: Hook) => Hook): void {
  const original = target[key];
  const value = original && Object.setPrototypeOf(wrap(original), original);
  if (value && !Reflect.set(target, key, value)) define(target, key, { value, writable: true });
}

/** Runs `advice` in place of a method. `next` calls the method with `args`, as they are by then. */
export const around = (
  target: object,
  key: PropertyKey,
  advice: (args: Loose[], next: () => Loose, self: Loose) => unknown,
): void =>
  patch(
    target,
    key,
    (original) =>
      function (...args) {
        return advice(args, () => original.apply(this, args), this);
      },
  );

/** Makes a property come from, and go to, the object that `holder` gives while it gives one. */
export function redirect(target: Loose, key: PropertyKey, holder: () => Loose): void {
  const getter = target.__lookupGetter__(key);
  const real: Loose = getter ? define({}, key, { get: () => getter.call(target) }) : { [key]: target[key] };
  define(target, key, {
    get: () => (holder() || real)[key],
    set: (value) => define(holder() || real, key, { value }),
  });
}
