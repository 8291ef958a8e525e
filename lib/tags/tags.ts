import {
  BOOLEAN,
  check,
  checkOptions,
  either,
  isObject,
  OBJECT,
  oneOf,
  PATTERN,
  type Rule,
  STRING,
  show,
} from '../errors.ts';
import { LEVEL, type Level } from '../levels.ts';
import { IO_DEVICE, IO_OPTIONS, type IoDeviceName, type IoOptions, LOG_OPTIONS, type LogOptions } from '../options.ts';
import type { Loose } from '../patch.ts';
import { state } from '../scope.ts';

/** The tags of a test, a suite or the whole process. The nearest one wins, and `false` opts out. */
export interface Tags {
  /** Gives `t.devices.stdio`. A string is the input. */
  captureStdio?: boolean | string | IoOptions;
  /** Gives `t.devices.stderr`. */
  captureStderr?: boolean | IoOptions;
  /** Gives `t.devices.logs`. A level keeps only the records at or above it. */
  captureLog?: boolean | Level | LogOptions;
  /** Shorthand for `captureStdio` and `captureStderr`. `true` is stdio. */
  captureIo?: boolean | IoDeviceName | readonly IoDeviceName[];
  /** `'all'` gives all three devices. */
  capture?: 'all' | false;
  /** The log threshold. `false` lifts an inherited one. */
  logLevel?: Level | false;
  /** The output that strict mode lets through: any, or what contains a string or matches a pattern. */
  allowOutput?: boolean | readonly (string | RegExp)[];
}

const listOf = ([allowed, accepts]: Rule): Rule => [
  `an array of ${allowed}`,
  (value) => Array.isArray(value) && value.every(accepts),
];

const RULES: Record<keyof Tags, Rule> = {
  captureStdio: either(BOOLEAN, STRING, OBJECT),
  captureStderr: either(BOOLEAN, OBJECT),
  captureLog: either(BOOLEAN, LEVEL, OBJECT),
  captureIo: either(BOOLEAN, IO_DEVICE, listOf(IO_DEVICE)),
  capture: oneOf('all', false),
  logLevel: either(LEVEL, oneOf(false)),
  allowOutput: either(BOOLEAN, listOf(PATTERN)),
};

/** The tag that asks for each device. */
export const DEVICE_TAGS = { stdio: 'captureStdio', stderr: 'captureStderr', logs: 'captureLog' } as const;

/**
 * Checks the tags in an options object and returns them, with the shorthands spelt out.
 * Other keys are errors, unless the object is `sharedWithRunner`.
 */
export function readTags(caller: string, options: Loose, sharedWithRunner?: boolean): Tags {
  const tags: Loose = {};
  for (const key in check(`tags for ${caller}`, options, OBJECT)) {
    const value = options[key];
    const rule = Object.hasOwn(RULES, key) && RULES[key as keyof Tags];
    if (!rule) checkSpelling(key);
    if (!rule && !sharedWithRunner) check(`tag for ${caller}`, key, oneOf(...Object.keys(RULES)));
    if (!rule || value === undefined) continue;
    tags[key] = check(`${key} for ${caller}`, value, rule);
    if (isObject(value)) checkOptions(key, value, key === 'captureLog' ? LOG_OPTIONS : IO_OPTIONS);
  }
  const { capture, captureIo } = tags;
  if (captureIo !== undefined) {
    for (const device of captureIo ? [captureIo].flat() : ['stdio', 'stderr']) {
      tags[device === 'stderr' ? 'captureStderr' : 'captureStdio'] ??= Boolean(captureIo);
    }
  }
  if (capture !== undefined) for (const tag of Object.values(DEVICE_TAGS)) tags[tag] ??= Boolean(capture);
  if (tags.allowOutput) state.onAllow?.(tags.allowOutput);
  return tags;
}

/** Throws if `key` is a near miss of a tag: if they share most of their pairs of letters. */
function checkSpelling(key: string): void {
  const word = key.toLowerCase().replace(/[^a-z]/g, '');
  const likeness = (tag: string): number =>
    [...tag].filter((_, at) => word.includes(tag.toLowerCase().slice(at, at + 2))).length /
    Math.max(tag.length, word.length);
  const [nearest] = Object.keys(RULES).sort((a, b) => likeness(b) - likeness(a));
  if (word.startsWith('capture') || likeness(nearest) > 0.65) {
    throw new TypeError(`Unknown tag ${show(key)}: did you mean '${nearest}'?`);
  }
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
  // A tag that is set to `undefined` is unset.
  state.defaults = { ...state.defaults, ...tags, ...readTags('configure', tags) };
}
