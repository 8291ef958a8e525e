import { areSlotsDiscarded, lastingSlot } from './registry.ts';

/** A function whose caller and callee are both other people's code. */
export type Fn = (this: unknown, ...args: unknown[]) => unknown;

/** What runs in place of a method. `standIn` is the function that the program called. */
export type Intercept = (original: Fn, self: unknown, args: unknown[], standIn: Fn) => unknown;

/** As {@link Intercept}. `next` calls the method with `args`, as they are by then. */
export type Advice<Args, Self> = (args: Args, next: () => unknown, self: Self) => unknown;

export function define<T>(target: T, key: PropertyKey, descriptor: PropertyDescriptor): T {
  return Object.defineProperty(target, key, { configurable: true, ...descriptor });
}

/** Gives a property a descriptor that was read earlier. With none, the property goes. */
export function restore(target: object, key: PropertyKey, descriptor: PropertyDescriptor | undefined): void {
  if (descriptor) Object.defineProperty(target, key, descriptor);
  else Reflect.deleteProperty(target, key);
}

const standIns = lastingSlot(
  'stand-ins',
  () => new WeakMap<CallableFunction, { original: Fn; isLeftOver(): boolean }>(),
);

/** The function without the stand-ins of an earlier test file, whose modules the runtime has thrown away. */
export function withoutLeftovers<T extends CallableFunction>(fn: T): T {
  const known = standIns.get(fn);
  return known?.isLeftOver() ? (withoutLeftovers(known.original) as CallableFunction as T) : fn;
}

/** A function that runs `intercept` in place of `original`. It has the name, the length and the other members of `model`. */
export function standInFor(found: Fn, intercept: Intercept, model = found): Fn {
  const original = withoutLeftovers(found);
  // A method, unlike a `function`, has no `prototype` of its own.
  const { standIn } = {
    standIn(this: unknown, ...args: unknown[]): unknown {
      return intercept(original, this, args, standIn);
    },
  };
  standIns.set(standIn, { original, isLeftOver: areSlotsDiscarded });
  return Object.defineProperties(standIn, Object.getOwnPropertyDescriptors(model));
}

/**
 * Replaces a method, if it exists, and returns a function that undoes this. The property stays plain data, because
 * `mock.method` refuses a getter.
 */
export function patch(target: object, key: PropertyKey, intercept: Intercept): () => void {
  const original: unknown = Reflect.get(target, key);
  if (typeof original !== 'function') return () => {};
  const value = standInFor(original as Fn, intercept);
  const isOwn = Object.hasOwn(target, key);
  if (!isOwn || !Reflect.set(target, key, value)) define(target, key, { value, writable: true });
  return () => {
    // What has replaced the stand-in, such as a test's stub, is not ours to remove.
    if (Reflect.get(target, key) !== value) return;
    if (isOwn) Reflect.set(target, key, original);
    else Reflect.deleteProperty(target, key);
  };
}

/** This is where a foreign method's arguments get their types: the advice says what they are. */
export function advise<Args = unknown[], Self = object>(advice: Advice<Args, Self>): Intercept {
  return (original, self, args) => advice(args as Args, () => original.apply(self, args), self as Self);
}

/** As {@link patch}, with a `next` that calls the method. */
export function around<Args = unknown[], Self = object>(
  target: object,
  key: PropertyKey,
  advice: Advice<Args, Self>,
): () => void {
  return patch(target, key, advise(advice));
}
