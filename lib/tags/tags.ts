import { LEVEL } from '../core/levels.ts';
import { IO_DEVICE, IO_OPTIONS, LOG_OPTIONS, type Tags } from '../core/options.ts';
import { Scope, within } from '../core/scope.ts';
import { settings } from '../core/settings.ts';
import {
  BOOLEAN,
  check,
  checkOptions,
  either,
  isObject,
  listOf,
  OBJECT,
  oneOf,
  PATTERN,
  type Rule,
  STRING,
  show,
} from '../support/checks.ts';

const RULES: Record<keyof Tags, Rule> = {
  captureStdio: either(BOOLEAN, STRING, OBJECT),
  captureStderr: either(BOOLEAN, OBJECT),
  captureLog: either(BOOLEAN, LEVEL, OBJECT),
  captureIo: either(BOOLEAN, IO_DEVICE, listOf(IO_DEVICE)),
  capture: oneOf('all', false),
  logLevel: either(LEVEL, oneOf(false)),
  failOnLog: either(LEVEL, oneOf(false)),
  allowOutput: either(BOOLEAN, listOf(PATTERN)),
};
const TAG_NAMES = Object.keys(RULES);

/** The tag that asks for each device. */
export const DEVICE_TAGS = { stdio: 'captureStdio', stderr: 'captureStderr', logs: 'captureLog' } as const;

/** The more specific one comes first. */
const SHORTHANDS = ['captureIo', 'capture'] as const;

/** Whose options hold the tags: ours alone, ours and a runner's, or those of a suite that knows nothing of us. */
export type Source = 'tags only' | 'own' | 'stock';

const isTag = (key: string): key is keyof Tags => Object.hasOwn(RULES, key);

/** Checks the tags in an options object and returns them, with the shorthands spelt out. */
export function readTags(caller: string, options: object, source: Source): Tags {
  const tags: Record<string, unknown> = {};
  for (const key in check(`tags for ${caller}`, options, OBJECT)) {
    const value: unknown = Reflect.get(options, key);
    if (!isTag(key)) checkOtherKey(caller, key, source);
    else if (value !== undefined && isValid(caller, key, value, source)) tags[key] = value;
  }
  if (tags.allowOutput) settings.onAllow?.(tags.allowOutput as true);
  return { ...meaningOf(tags), ...tags };
}

function checkOtherKey(caller: string, key: string, source: Source): void {
  if (source === 'stock') return;
  if (source === 'own' && key !== 'capturePrompt' && warnOfOption(caller, key)) return;
  checkSpelling(key);
  if (source === 'tags only') check(`tag for ${caller}`, key, oneOf(...TAG_NAMES));
}

/** The share of its letter pairs that a key must have in common with a tag, to be taken for a try at it. */
const LEAST_LIKENESS = 0.65;

/** Throws if `key` is a near miss of a tag. */
function checkSpelling(key: string): void {
  const word = key.toLowerCase().replace(/[^a-z]/g, '');
  const [nearest] = TAG_NAMES.toSorted((a, b) => likeness(word, b) - likeness(word, a));
  const isNearMiss = word.startsWith('capture') || likeness(word, nearest) > LEAST_LIKENESS;
  if (isNearMiss) throw new TypeError(`Unknown tag ${show(key)}: did you mean '${nearest}'?`);
}

function likeness(word: string, tag: string): number {
  const sharedPairs = pairsOf(tag.toLowerCase()).filter((pair) => word.includes(pair));
  return sharedPairs.length / Math.max(tag.length, word.length);
}

/** Each letter with the one after it. The last stands alone. */
const pairsOf = (word: string): string[] => Array.from(word, (_letter, at) => word.slice(at, at + 2));

const warnings = new Set<string>();

/** Warns of a mistake, once. No capture takes the warning, not even a shared one, and strict mode does not count it. */
export function warn(message: string): void {
  if (warnings.has(message)) return;
  warnings.add(message);
  const outside = new Scope(undefined, { owner: { parent: undefined, isRunning: true }, logged: 'tee' });
  within(outside, () => process.emitWarning(message, 'CaptureTagsWarning'));
}

/** Says whether the key is an option of a capture, which does nothing beside the tags. */
function warnOfOption(caller: string, key: string): boolean {
  if (!Object.hasOwn(IO_OPTIONS, key) && !Object.hasOwn(LOG_OPTIONS, key)) return false;
  const tag = Object.hasOwn(IO_OPTIONS, key) ? DEVICE_TAGS.stdio : DEVICE_TAGS.logs;
  warn(
    `The option '${key}' does nothing in the options of ${caller}: put it in a tag, as in { ${tag}: { ${key}: … } }`,
  );
  return true;
}

/** A wrong value throws, but for a stock suite, which may mean something else by the key. */
function isValid(caller: string, key: keyof Tags, value: unknown, source: Source): boolean {
  try {
    check(`${key} for ${caller}`, value, RULES[key]);
    if (isObject(value)) checkOptions(key, value, key === DEVICE_TAGS.logs ? LOG_OPTIONS : IO_OPTIONS);
    return true;
  } catch (error) {
    if (source !== 'stock') throw error;
    warn(`${(error as Error).message}. It is ignored`);
    return false;
  }
}

/** The tags that the shorthands among `tags` stand for. */
function meaningOf({ capture, captureIo }: Tags): Tags {
  const meant: Tags = {};
  if (capture !== undefined) for (const tag of Object.values(DEVICE_TAGS)) meant[tag] = Boolean(capture);
  if (captureIo !== undefined) {
    const devices = captureIo ? [captureIo].flat() : ['stdio', 'stderr'];
    for (const device of devices) meant[DEVICE_TAGS[device === 'stderr' ? device : 'stdio']] = Boolean(captureIo);
  }
  return meant;
}

/** The tags in force for something declared in `scope`. The threshold and exemptions of `configure` stay live. */
export function inheritTags(own: Tags, scope: Scope | undefined): Tags {
  return { ...settings.defaults, allowOutput: undefined, ...scope?.tags, logLevel: scope?.level, ...own };
}

/**
 * Sets tags for every test declared from now on. `logLevel` and `allowOutput` hold for the whole process,
 * outside tests too. A later call changes only the tags that it names.
 *
 * @example
 * ```js
 * configure({ capture: 'all', logLevel: 'warn' });
 * ```
 */
export function configure(tags: Tags): void {
  const read = readTags('configure', tags, 'tags only');
  const { origins } = settings;
  // A tag that is set to `undefined` is unset, and a shorthand takes with it what it had set.
  const unset = [...origins].filter(([, shorthand]) => shorthand in tags && tags[shorthand] === undefined);
  settings.defaults = { ...settings.defaults, ...Object.fromEntries(unset.map(([tag]) => [tag])), ...tags, ...read };
  for (const tag of Object.values(DEVICE_TAGS)) {
    const shorthand = SHORTHANDS.find((name) => tag in meaningOf({ [name]: tags[name] }));
    if (tag in tags) origins.delete(tag);
    else if (shorthand) origins.set(tag, shorthand);
  }
}
