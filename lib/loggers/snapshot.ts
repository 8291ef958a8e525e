import { builtin } from '../support/builtins.ts';

/** Deeper values are kept as they are, so that a long chain or an endless getter cannot overflow the stack. */
const MAX_DEPTH = 200;

/** How the source of a class reads private state: as `#name`, as compilers lower that, or from a WeakMap. */
const READS_PRIVATE_STATE = /\.#|private\w*Get|\.get\(this\)/i;

const ORDINARY_TAGS = ['[object Object]', '[object Error]'];
const ERROR_KINDS = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];
const CHANGEABLE = { writable: true, configurable: true };

/**
 * A deep copy that keeps classes and cycles. What a copy could not stand in for is kept as it is: a function,
 * an object with private state, and a live resource such as a socket.
 */
export function snapshot<Value>(value: Value): Value {
  return copyOf(value, new Map(), 0) as Value;
}

/** An object and those that it inherits from, nearest first. */
export function prototypeChain<Link extends object>(object: Link): Link[] {
  const chain: Link[] = [];
  for (let link = object; link; link = Object.getPrototypeOf(link)) chain.push(link);
  return chain;
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Whether all of a value's state is in its properties, so that {@link snapshot} copies it by them. */
export function isOpenObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  if (isPlainObject(value)) return true;
  if (hasPrivateState(value) || value instanceof builtin('node:events')) return false;
  if (Array.isArray(value)) return true;
  return ORDINARY_TAGS.includes(Object.prototype.toString.call(value)) && Reflect.ownKeys(value).length > 0;
}

function hasPrivateState(value: object): boolean {
  const prototypes = prototypeChain(value).slice(1);
  return prototypes.some((prototype) => READS_PRIVATE_STATE.test(String(prototype.constructor)));
}

function copyOf(value: unknown, copies: Map<object, object>, depth: number): unknown {
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return value;
  if (copies.has(value)) return copies.get(value);
  const whole = copyOfBuiltIn(value);
  if (whole) return whole;
  const copy = emptyLike(value);
  if (!copy) return value;

  copies.set(value, copy);
  const copyPart = (part: unknown): unknown => copyOf(part, copies, depth + 1);
  if (copy instanceof Map) for (const [key, part] of value as typeof copy) copy.set(key, copyPart(part));
  if (copy instanceof Set) for (const part of value as typeof copy) copy.add(copyPart(part));
  copyProperties(value, copy, copyPart);
  return Object.setPrototypeOf(copy, Object.getPrototypeOf(value));
}

/** Copies the built-in objects that can change, and hold no other object. */
function copyOfBuiltIn(value: object): object | undefined {
  const { isArrayBuffer, isTypedArray } = builtin('node:util').types;
  // A Buffer's own `slice` shares its memory.
  if (isTypedArray(value)) return Uint8Array.prototype.slice.call(value);
  if (isArrayBuffer(value)) return value.slice(0);
  if (value instanceof URL) return new URL(value.href);
  if (value instanceof URLSearchParams) return new URLSearchParams(value);
  return undefined;
}

/** An object of the same built-in kind, for the contents of `value` to go into. */
function emptyLike(value: object): object | undefined {
  const { isDate, isMap, isSet } = builtin('node:util').types;
  if (isDate(value)) return new Date(value.getTime());
  if (isMap(value) && !hasPrivateState(value)) return new Map();
  if (isSet(value) && !hasPrivateState(value)) return new Set();
  if (!isOpenObject(value)) return undefined;
  if (Array.isArray(value)) return new Array(value.length);
  return Object.prototype.toString.call(value) === '[object Error]' ? blankErrorLike(value) : {};
}

/** Bun tells errors apart by the constructor that made them, whatever their prototype. */
function blankErrorLike(value: object): Error {
  const Kind = ERROR_KINDS.find((kind) => value instanceof kind) ?? Error;
  const error = value instanceof AggregateError ? new AggregateError([]) : new Kind();
  for (const key of Reflect.ownKeys(error)) Reflect.deleteProperty(error, key);
  return error;
}

function copyProperties(from: object, to: object, copyPart: (part: unknown) => unknown): void {
  for (const key of Reflect.ownKeys(from)) {
    let descriptor = Object.getOwnPropertyDescriptor(from, key) ?? {};
    const { enumerable } = descriptor;
    // An error shows its `stack` and `cause`, though they are not enumerable.
    const isShown = enumerable || from instanceof Error;
    try {
      if (isShown) descriptor = { value: copyPart(Reflect.get(from, key)), enumerable, ...CHANGEABLE };
    } catch {
      // A getter that throws stays a getter, and fails only a reader that asks.
    }
    Reflect.defineProperty(to, key, descriptor);
  }
}
