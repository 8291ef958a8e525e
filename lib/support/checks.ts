import { builtin } from './builtins.ts';
import type { Fn } from './patch.ts';

/** What a setting accepts: the words for an error, and the test. */
export type Rule = readonly [allowed: string, accepts: (value: unknown) => boolean];

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
export const isFunction = (value: unknown): value is Fn => typeof value === 'function';
export const isString = (value: unknown): value is string => typeof value === 'string';

export const show = (value: unknown): string => builtin('node:util').inspect(value, { breakLength: Infinity });

export const oneOf = (...values: unknown[]): Rule => [
  values.map((value) => (isString(value) ? `'${value}'` : value)).join(', '),
  (value) => values.includes(value),
];

export const either = (...rules: Rule[]): Rule => [
  rules.map(([allowed]) => allowed).join(' or '),
  (value) => rules.some(([, accepts]) => accepts(value)),
];

export const listOf = ([allowed, accepts]: Rule): Rule => [
  `an array of ${allowed}`,
  (value) => Array.isArray(value) && value.every(accepts),
];

export const BOOLEAN: Rule = oneOf(true, false);
export const STRING: Rule = ['a string', isString];
export const FUNCTION: Rule = ['a function', isFunction];
export const OBJECT: Rule = ['an object', isObject];
export const COUNT: Rule = [
  'a whole number',
  (value) => typeof value === 'number' && value >= 0 && Math.floor(value) === value,
];
export const PATTERN: Rule = either(STRING, ['a RegExp', (value) => value instanceof RegExp]);

/** The error for a wrong value: what failed, the value, and what is allowed. */
export const invalid = (what: string, value: unknown, allowed: string): TypeError =>
  new TypeError(`Invalid ${what}: got ${show(value)}, expected ${allowed}`);

/** An error that reports a finding. It has no frames, since ours would explain nothing. */
export function bareError(message: string): Error {
  const error = new Error(message);
  error.stack = `${error}`;
  return error;
}

/** Returns the value if the rule accepts it, and else throws. */
export function check<T>(what: string, value: T, [allowed, accepts]: Rule): T {
  if (!accepts(value)) throw invalid(what, value, allowed);
  return value;
}

/** Checks each option against its rule. An option without a rule is an error; one set to `undefined` is not. */
export function checkOptions<T>(what: string, options: T, rules: Record<string, Rule>): T {
  for (const [key, value] of Object.entries(check(`options for ${what}`, options as object, OBJECT))) {
    if (!Object.hasOwn(rules, key)) check(`option for ${what}`, key, oneOf(...Object.keys(rules)));
    if (value !== undefined) check(`${key} for ${what}`, value, rules[key]);
  }
  return options;
}
