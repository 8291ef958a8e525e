// What the adapters of the loggers that we know have in common: their shape, and the making of a record.
import type { LogRecord, RecordLevel } from '../devices/log-device.ts';
import { builtin } from '../support/builtins.ts';
import { isString } from '../support/checks.ts';
import { unlessThrown } from '../support/settle.ts';
import { isPlainObject, prototypeChain } from './snapshot.ts';

/** An object that the program gave us, of which nothing is known yet. */
export type Foreign = Record<PropertyKey, unknown>;

/** Runs `advice` in place of a method, if there is one, until the registration is undone. `next` calls the method. */
export type Hook = <Target extends object, Key extends keyof Target>(
  target: Target,
  key: Key,
  advice: AdviceFor<Target, Target[Key]>,
) => void;

type AdviceFor<Self, Method> = Method extends (...args: infer Args) => infer Result
  ? (args: Args, next: () => Result, self: Self) => Result
  : never;

/** The adapter for one logging library. `Target` describes the internals of the object that it hooks. */
export interface KnownLogger<Target extends object = object> {
  readonly name: string;
  /** The oldest version that works. */
  readonly oldest: string;
  /** Returns the object to hook, if `given` has this library's public shape, in whatever version. */
  find(given: Foreign): Target | undefined;
  /** The internals that the adapter needs and does not find. Any such stops the registration. */
  lacks(target: Target): string[];
  install(target: Target, hook: Hook): void;
  /** Covers a relative of the hooked object that the hooks cannot find by themselves. */
  include?(given: Target): void;
}

export const missingFrom = <Target>(target: Target, names: readonly (keyof Target & string)[]): string[] =>
  names.filter((name) => !target[name]);

/** An object that acts as `target` with some properties replaced, and leaves `target` as it is. */
export const facade = <Target extends object>(target: Target, replaced: Partial<Target>): Target =>
  Object.create(target, Object.getOwnPropertyDescriptors(replaced));

/** The object that `object` has `key` from: itself, or one that it inherits from. */
export const ownerOf = <Link extends object>(object: Link, key: PropertyKey): Link =>
  prototypeChain(object).find((link) => Object.hasOwn(link, key)) ?? object;

/** The object that `json` spells, if it spells one. */
export function parseObject(json: string): Record<string, unknown> | undefined {
  return json.trimStart().startsWith('{') ? unlessThrown(() => JSON.parse(json)) : undefined;
}

const OUR_LEVELS: RecordLevel[] = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];

/** What levels are spread over when none of them has a name that we know. */
const MIDDLE_LEVELS: RecordLevel[] = ['debug', 'info', 'warn', 'error'];

const KNOWN_NAMES = new Map<string, RecordLevel>([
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
 * two. `severest` says which end of the logger's numbers is the most severe.
 */
export function nearestLevel(
  name: string,
  numbers: Record<string, number>,
  severest: 'highest' | 'lowest',
): RecordLevel {
  const named = KNOWN_NAMES.get(name);
  if (named) return named;

  const direction = severest === 'highest' ? 1 : -1;
  const mildestFirst = Object.keys(numbers).sort((a, b) => direction * (numbers[a] - numbers[b]));
  const distance = (other: string): number => Math.abs(numbers[other] - numbers[name]);
  const known = mildestFirst.filter((other) => KNOWN_NAMES.has(other));
  const [nearest] = known.sort((a, b) => distance(a) - distance(b));

  const severity = mildestFirst.indexOf(name) / (mildestFirst.length - 1);
  const spread = MIDDLE_LEVELS[Math.round(severity * (MIDDLE_LEVELS.length - 1))];
  return KNOWN_NAMES.get(nearest) ?? spread ?? 'info';
}

type Fields = LogRecord['fields'];

/** A record from console-like arguments. Errors and plain objects at the end are fields; the rest is the message. */
export function recordOfArguments(level: RecordLevel, args: unknown[], bindings: Fields = {}): LogRecord {
  const [first] = args;
  const lastWord = args.findLastIndex((arg) => !(arg instanceof Error || isPlainObject(arg)));
  const words = args.slice(0, Math.max(lastWord, countPlaceholders(first)) + 1);
  const isAllFields = lastWord < 0;
  const fields = fieldsOf([bindings, ...args.slice(isAllFields ? 0 : words.length)]);
  if (isAllFields) return { level, message: first instanceof Error ? first.message : '', fields };
  return { level, message: builtin('node:util').format(...words), fields };
}

/** The text of a message, which a logger may have been given as any value. */
export const toText = (message: unknown): string =>
  isString(message) ? message : builtin('node:util').format(message ?? '');

function countPlaceholders(template: unknown): number {
  if (!isString(template)) return 0;
  return template.replaceAll('%%', '').match(/%[sdifjoOc]/g)?.length ?? 0;
}

/** Merges objects and errors. An error takes the first of `error`, `error2`… that is free. */
function fieldsOf(sources: unknown[]): Fields {
  const objects = sources.filter(isPlainObject);
  let fields: Fields = {};
  const isTaken = (name: string): boolean => [fields, ...objects].some((object) => name in object);
  for (const source of sources) {
    if (isPlainObject(source)) {
      fields = { ...fields, ...source };
      continue;
    }
    let name = 'error';
    for (let count = 2; isTaken(name); count++) name = `error${count}`;
    fields[name] = source;
  }
  return fields;
}
