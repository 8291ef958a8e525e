import type { Capture, StreamName } from '../core/capture.ts';
import { captureOf, inputCapture } from '../core/routing.ts';
import { builtin } from '../support/builtins.ts';
import { isFunction } from '../support/checks.ts';
import { type Advice, advise, define, type Fn, type Intercept, standInFor } from '../support/patch.ts';
import { lastingSlot, slot } from '../support/registry.ts';

/** A method that has a hook. */
interface Hooked {
  readonly target: Record<PropertyKey, unknown>;
  readonly key: PropertyKey;
  /** What stood there at the last look. */
  seen: unknown;
  /** Puts the hook back, if what stands there now is the runtime's own function. */
  mend(): void;
}

const { hooked, hooks } = slot('hooks', () => ({ hooked: [] as Hooked[], hooks: new WeakSet<Fn>() }));
const layers = lastingSlot('layers', () => new WeakMap<object, object>());

/** Whether a function is a hook of ours. Anything else in a hook's place is a test's fake, or the original. */
export const isHook = (fn: unknown): boolean => hooks.has(fn as Fn);

/**
 * Hooks a method for the life of the process, if it exists. An own method is replaced. An inherited one is hooked
 * on a layer, so the object gains no property, and `delete` uncovers the hook.
 */
export function hookMethod(object: object, key: PropertyKey, intercept: Intercept): void {
  const target = object as Hooked['target'];
  const prototype = Object.getPrototypeOf(target);
  const original = target[key];
  const inherited = prototype?.[key];
  if (!isFunction(original)) return;

  hookInherited(target, key, intercept);
  if (Object.hasOwn(target, key)) replace(target, key, hookOf(original, intercept));

  // A fake that was in place at our import is restored to a function that we have never seen.
  const replacesFake = (fn: Fn): boolean => !looksBuiltIn(original, key) && looksBuiltIn(fn, key);
  function mend(): void {
    const current = target[key];
    if (!isFunction(current) || isHook(current)) return;
    const isOriginal = current === original || current === inherited || replacesFake(current);
    if (isOriginal) replace(target, key, hookOf(current, intercept));
  }
  hooked.push({ target, key, seen: target[key], mend });
}

/** The property may be an accessor, or read-only. One that is locked as well stays as it is. */
function replace(target: object, key: PropertyKey, value: Fn): void {
  if (!Reflect.set(target, key, value)) Reflect.defineProperty(target, key, { value });
}

function hookOf(original: Fn, intercept: Intercept, model?: Fn): Fn {
  const hook = standInFor(original, intercept, model);
  hooks.add(hook);
  return hook;
}

/** Hooks a method that an object has from its class, if it has. */
export function hookInherited(target: object, key: PropertyKey, intercept: Intercept): void {
  const descriptor = inheritedDescriptor(Object.getPrototypeOf(target), key);
  if (!isFunction(descriptor?.value)) return;
  const layer = layerOf(target);
  // A test may fake the class's method too, so it is looked up late. A captured call never pays for that.
  function viaClass(this: unknown, ...args: unknown[]): unknown {
    return Object.getPrototypeOf(layer)[key].apply(this, args);
  }
  const value = hookOf(viaClass, intercept, descriptor.value);
  define(layer, key, { ...descriptor, value, writable: true, configurable: true });
}

/** Tells the runtime's function from a spy, which is a proxy, a bound function or a mock, or has another name. */
function looksBuiltIn(fn: Fn, key: PropertyKey): boolean {
  if ('mock' in fn || 'isSinonProxy' in fn || fn.name.startsWith('bound ')) return false;
  const source = Function.prototype.toString.call(fn);
  // Deno 2.8 writes its console in JavaScript.
  const isRuntimeCode =
    source.includes('[native code]') || source.includes('#printFunc') || source.startsWith(`function ${String(key)}`);
  return isRuntimeCode && !builtin('node:util').types.isProxy(fn);
}

/** Puts back the hooks that a test has removed, by restoring a function from before our import. */
export function mendHooks(): void {
  for (const each of hooked) {
    if (each.target[each.key] === each.seen) continue;
    each.mend();
    each.seen = each.target[each.key];
  }
}

/** As {@link hookMethod}, with a `next` that calls the method. */
export function hook<Args = unknown[], Self = object>(
  target: object,
  key: PropertyKey,
  advice: Advice<Args, Self>,
): void {
  hookMethod(target, key, advise(advice));
}

/** Answers a method from a stream's capture, while there is one. */
export function answer<Args extends unknown[]>(
  target: object,
  key: PropertyKey,
  stream: StreamName | 'stdin',
  give: (capture: Capture, ...args: Args) => unknown,
): void {
  hook<Args>(target, key, (args, next) => {
    const capture = stream === 'stdin' ? inputCapture() : captureOf(stream);
    return capture ? give(capture, ...args) : next();
  });
}

/** Hooks a getter, own or inherited, and returns the hook. `get` is given the original. */
export function hookGetter(
  target: object,
  key: PropertyKey,
  get: (original: () => unknown) => unknown,
): Fn | undefined {
  const isOwn = Object.hasOwn(target, key);
  const descriptor = inheritedDescriptor(target, key);
  if (!descriptor?.get) return undefined;
  const getter = standInFor(descriptor.get, (original) => get(() => original.call(target)));
  define(isOwn ? target : layerOf(target), key, { ...descriptor, get: getter });
  return getter;
}

/**
 * Puts a prototype of our own between an object and its class, once, and returns it. It must stay a plain object:
 * with a proxy in any prototype chain, Bun runs all array code ten times slower.
 */
export function layerOf(target: object): object {
  const known = layers.get(target);
  if (known) return known;
  const base = Object.getPrototypeOf(target);
  const Base: ObjectConstructor = base.constructor;
  // With a class of its own, the object looks untouched: pino compares `write` with that of `constructor.prototype`.
  const Class = class extends Base {};
  define(Class, 'name', { value: Base.name });
  define(Class, 'length', { value: Base.length });
  const layer = Object.setPrototypeOf(Class.prototype, base);
  Object.setPrototypeOf(target, layer);
  layers.set(target, layer);
  return layer;
}

/** The descriptor of a property, wherever in the chain it stands. */
function inheritedDescriptor(target: object | null, key: PropertyKey): PropertyDescriptor | undefined {
  if (!target) return undefined;
  return Object.getOwnPropertyDescriptor(target, key) ?? inheritedDescriptor(Object.getPrototypeOf(target), key);
}
