import { builtin } from '../builtins.ts';
import { isObject, isString } from '../errors.ts';
import type { LogRecord, RecordLevel } from '../levels.ts';
import { around, type Loose } from '../patch.ts';
import type { LoggerHost } from './adapter.ts';

/** The adapter for one logging library. */
export interface KnownLogger {
  readonly name: string;
  /** Returns the object to hook, if `logger` has this library's public shape. */
  find(logger: Loose): object | undefined;
  /** Covers a relative of the hooked object that the hooks cannot find by themselves. */
  include?(logger: Loose): void;
  /** The internals that the adapter needs, by name. One that is missing stops the registration. */
  internals(target: Loose): Record<string, unknown>;
  install(target: Loose, host: LoggerHost, hooks: Hooks): void;
}

/** The patches of one registration. */
export class Hooks {
  active = true;
  readonly #restores: (() => void)[] = [];

  /** Patches a method until {@link undo}. */
  around(target: Loose, key: PropertyKey, advice: Parameters<typeof around>[2]): void {
    const original = Object.hasOwn(target, key) ? target[key] : undefined;
    this.aroundChild(target, key, advice);
    const hook = target[key];
    this.#restores.push(() => {
      if (target[key] !== hook) return;
      if (original) target[key] = original;
      else delete target[key];
    });
  }

  /** Patches an object that must stay collectable. After {@link undo}, its hook passes straight through. */
  aroundChild(target: object, key: PropertyKey, advice: Parameters<typeof around>[2]): void {
    around(target, key, (args, next, self) => (this.active ? advice(args, next, self) : next()));
  }

  undo(): void {
    this.active = false;
    for (const restore of this.#restores.splice(0).reverse()) restore();
  }
}

/** An object that acts as `target` with some properties replaced, and leaves `target` as it is. */
export const facade = (target: object, replaced: object): Loose =>
  Object.create(target, Object.getOwnPropertyDescriptors(replaced));

const OUR_LEVELS: RecordLevel[] = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];

const ALIASES = new Map<string, RecordLevel>([
  ...OUR_LEVELS.map((level) => [level, level] as const),
  ['silly', 'trace'],
  ['warning', 'warn'],
  ['crit', 'fatal'],
  ['critical', 'fatal'],
  ['alert', 'fatal'],
  ['emerg', 'fatal'],
]);

/**
 * Maps a logger's level to ours: by name, else as the nearest level that has one of our names, the lower of
 * two. `direction` is 1 if a higher number is more severe. With no name to go by, the levels are spread evenly.
 */
export function nearestLevel(name: string, numbers: Record<string, number>, direction: 1 | -1): RecordLevel {
  const named = ALIASES.get(name);
  if (named) return named;
  const distance = (other: string): number => Math.abs(numbers[other] - numbers[name]);
  const ranked = Object.keys(numbers).sort((a, b) => direction * (numbers[a] - numbers[b]));
  const [nearest] = ranked.filter((other) => ALIASES.has(other)).sort((a, b) => distance(a) - distance(b));
  const spread = OUR_LEVELS[1 + Math.round((3 * ranked.indexOf(name)) / (ranked.length - 1))];
  return ALIASES.get(nearest) ?? spread ?? 'info';
}

/** A record from console-like arguments. Errors and plain objects at the end are fields; the rest is the message. */
export function recordOfArguments(level: RecordLevel, args: unknown[], fields: LogRecord['fields'] = {}): LogRecord {
  const placeholders = isString(args[0]) ? (args[0].replaceAll('%%', '').match(/%[sdifjoOc]/g)?.length ?? 0) + 1 : 0;
  const isField = (arg: unknown): boolean =>
    arg instanceof Error || (isObject(arg) && [Object.prototype, null].includes(Object.getPrototypeOf(arg)));
  const words = args.slice(0, Math.max(placeholders, args.findLastIndex((arg) => !isField(arg)) + 1));
  for (const arg of args.slice(words.length)) {
    const errors = Object.keys(fields).filter((key) => /^error\d*$/.test(key)).length;
    Object.assign(fields, arg instanceof Error ? { [`error${errors ? errors + 1 : ''}`]: arg } : arg);
  }
  const message = !words.length && args[0] instanceof Error ? args[0].message : builtin('node:util').format(...words);
  return { level, message, fields };
}

export function parseObject(json: string): Record<string, Loose> | undefined {
  try {
    const value = JSON.parse(json);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export const toText = (value: unknown): string => (isString(value) ? value : builtin('node:util').format(value ?? ''));
