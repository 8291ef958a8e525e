import { builtin } from './builtins.ts';

/** Copies that agree on what the slots hold share a key. A change to one of those shapes needs a new one. */
const KEY = Symbol.for('capture-tags.slots.2');

const globals = globalThis as { [KEY]?: Map<string, unknown> };
const slots = globals[KEY] ?? new Map<string, unknown>();
Object.defineProperty(globalThis, KEY, { value: slots, configurable: true });

/** One value per process, shared by every entry point and every loaded copy. The first to ask creates it. */
export function slot<T>(name: string, create: () => T): T {
  if (!slots.has(name)) slots.set(name, create());
  return slots.get(name) as T;
}

export const hasSlot = (name: string): boolean => slots.has(name);

/** Whether the runtime has taken the slots away, as `bun test --isolate=modules` does after each file. */
export const areSlotsDiscarded = (): boolean => globals[KEY] !== slots;

/** As {@link slot}, for what is known of our hooks. Built-in modules keep those when the slots go, so one keeps this. */
export function lastingSlot<T>(name: string, create: () => T): T {
  const holder = builtin('node:async_hooks') as unknown as Record<symbol, T>;
  const key = Symbol.for(`${KEY.description}.${name}`);
  if (!(key in holder)) Object.defineProperty(holder, key, { value: create() });
  return holder[key];
}
