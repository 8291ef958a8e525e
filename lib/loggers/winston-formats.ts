// Runs winston's formats. A format does not say what it hides: that is learnt from the words that go in and do not
// come out.
import { builtin } from '../support/builtins.ts';
import { isFunction, isString } from '../support/checks.ts';
import { around } from '../support/patch.ts';
import { stripAnsi } from '../support/text.ts';
import { parseObject, toText } from './known-logger.ts';
import { isOpenObject, snapshot } from './snapshot.ts';

/** The level of an entry, which formats such as `colorize` leave alone. */
export const LEVEL = Symbol.for('level');
/** The line that a format has rendered. It may hide what the entry still holds. */
const MESSAGE = Symbol.for('message');
/** The raw arguments of the call. */
const SPLAT = Symbol.for('splat');

/** What winston calls `info`. */
export interface Entry {
  [key: string]: unknown;
  [LEVEL]?: string;
  [MESSAGE]?: unknown;
  [SPLAT]?: unknown;
}

export interface Format {
  options?: unknown;
  transform(entry: Entry, options: unknown): Entry | false | undefined;
}

type Members = Record<string, unknown>;
type IsHidden = (word: string) => boolean;

const WORD = /[\p{L}\p{N}]+/gu;
const MASK = '***';
const IN_FULL = { depth: null, maxArrayLength: null, maxStringLength: null };
/** A message that no format hides, escapes or changes the case of. */
const MARKER = '\uE000';

/** Gives a `runFormat` that goes by what the formats have returned during `write`. A format may count its runs. */
export function overhear(formats: Format[], write: () => void): typeof runFormat {
  const results = new Map(formats.map((format) => [format, [] as (Entry | false)[]]));
  const undos = Array.from(results, ([format, list]) =>
    around(format, 'transform', (_args, next) => {
      const entry = next() as Entry | false | undefined;
      list.push(entry ? copyOf(entry) : false);
      return entry;
    }),
  );
  try {
    write();
  } finally {
    for (const undo of undos) undo();
  }
  return (format, given) => runFormat(format, given, results.get(format)?.shift());
}

/**
 * Runs a format on a copy of an entry, unless its result is `known`, and gives `undefined` if the format drops it.
 * What the format hides only in the line that it renders is hidden in the result too.
 */
export function runFormat(format: Format, given: Entry, known?: Entry | false): Entry | undefined {
  const entry = known ?? format.transform(copyOf(given), format.options);
  if (!entry) return undefined;
  const line = plainText(entry[MESSAGE]);
  if (!isNewLine(line, given)) return entry;

  const message = plainText(entry.message);
  const json = line === message ? undefined : parseObject(line);
  if (json && 'message' in json) followJson(entry, json);
  // `logstash` moves the message, and `json` does not see that of an error.
  else if (json && !Object.keys(entry).includes('message')) entry.message ??= json['@message'];
  else if (typeof entry.message === 'object') entry.message = maskMissingValues(entry.message, line);
  else if (!shows(line, message)) entry.message = messageIn(line, format, given) ?? maskWords(message, missingIn(line));
  return entry;
}

/** A format may leave the line of an earlier one, and `errors` puts the bare message of an error there. */
function isNewLine(line: string, given: Entry): boolean {
  const error = [given, given.message].find((each) => each instanceof Error);
  return !['', plainText(given[MESSAGE]).trim(), error?.message].includes(line.trim());
}

function copyOf(entry: Entry): Entry {
  const copy: Entry = isOpenObject(entry) ? snapshot(entry) : openCopyOf(entry);
  copy[LEVEL] ??= String(entry.level);
  return copy;
}

/** An entry with private state cannot be copied with its class. */
function openCopyOf(entry: Entry): Entry {
  const members = snapshot({ ...entry });
  if (!(entry instanceof Error)) return { message: entry.message, ...members };
  const error = Object.defineProperty(new Error(entry.message), 'name', { value: entry.name, writable: true });
  return Object.assign(error, { stack: entry.stack }, members);
}

/** Takes from a JSON line each value that a replacer or a `toJSON` method has changed or left out. */
function followJson(entry: Entry, json: Record<string, unknown>): void {
  for (const key of Object.keys(entry)) {
    if (!(key in json)) delete entry[key];
    else if (!isWrittenAsItIs(entry[key], json[key])) entry[key] = json[key];
  }
}

function isWrittenAsItIs(value: unknown, written: unknown): boolean {
  let choosesItsJson = false;
  function watch(this: Record<string, unknown>, key: string, part: unknown): unknown {
    choosesItsJson ||= hasOwnJsonForm(this[key]);
    return part;
  }
  try {
    const plain = JSON.parse(JSON.stringify(value, watch));
    return !choosesItsJson && builtin('node:util').isDeepStrictEqual(plain, written);
  } catch {
    return false;
  }
}

/** Whether a value has a `toJSON` that may be there to hide something. */
function hasOwnJsonForm(value: unknown): boolean {
  const isBuiltIn = value instanceof Error || value instanceof Uint8Array || builtin('node:util').types.isDate(value);
  return !isBuiltIn && isFunction(Object(value).toJSON);
}

/** Where a line spells out a message that is an object, the values that it lacks are hidden. */
function maskMissingValues(message: unknown, line: string): unknown {
  if (!isOpenObject(message)) return message;
  const isMissing = missingIn(line);
  const isSpeltOut = !Object.keys(message).flatMap(wordsOf).every(isMissing);
  return isSpeltOut ? maskValues(message, isMissing) : message;
}

/** Cuts the message out of a line. Rendering a marker in its place shows what the format puts around a message. */
function messageIn(line: string, format: Format, given: Entry): string | undefined {
  const parts = renderMarker(format, given);
  if (parts?.length !== 2) return undefined;
  const [before, after] = parts.map(patternOf);
  return new RegExp(`^${before}(.*)${after}$`, 's').exec(line)?.[1];
}

/** The text before and after the message in the format's line, where it has the marker. */
function renderMarker(format: Format, given: Entry): string[] | undefined {
  const marked = Object.assign(copyOf(given), { message: MARKER, [SPLAT]: undefined });
  try {
    const entry = format.transform(marked, format.options);
    if (!entry) return undefined;
    const line = plainText(entry[MESSAGE]);
    const message = plainText(entry.message).trim();
    return line.split(line.includes(message) ? message : MARKER);
  } catch {
    return undefined;
  }
}

/** A pattern for text of the same shape: times and counters differ from one line to the next. */
const patternOf = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replace(/\w+/g, '\\w+');

export const plainText = (value: unknown): string => stripAnsi(toText(value));

/** The words of a value, in lower case, whether its line breaks and tabs are escaped or not. */
function wordsOf(value: unknown): string[] {
  const text = isString(value) ? plainText(value) : builtin('node:util').inspect(value, IN_FULL);
  const unescaped = text.replace(/\\+[nrt]/g, ' ');
  return unescaped.toLowerCase().match(WORD) ?? [];
}

/** Tells the words that a value does not have. */
function missingIn(value: unknown): IsHidden {
  const words = new Set(wordsOf(value));
  return (word) => !words.has(word);
}

/** Whether a line has all of a message, however it is quoted or laid out. */
const shows = (line: string, message: string): boolean => wordsOf(line).join('').includes(wordsOf(message).join(''));

const maskWords = (text: string, isHidden: IsHidden): string =>
  text.replace(WORD, (word) => (isHidden(word.toLowerCase()) ? MASK : word));

/** A copy of `members` with the hidden words masked in each string and number, at any depth. */
function maskValues(members: Members, isHidden: IsHidden): Members {
  const copy = snapshot(members);
  // The set grows as nested objects are found, and holds each once.
  const objects = new Set([copy]);
  for (const object of objects) {
    for (const [key, value] of Object.entries(object)) {
      if (isString(value)) object[key] = maskWords(value, isHidden);
      else if (typeof value === 'number' && wordsOf(value).some(isHidden)) object[key] = MASK;
      else if (isOpenObject(value)) objects.add(value);
    }
  }
  return copy;
}

/** A copy of `first` that also hides what `other` hides. Each is what one format made of `entry`. */
export function hideAsWell(first: Members, entry: Members, other: Members): Members {
  const isMissing = missingIn(other);
  const seen = new Set<Members>();

  function takeTheirValues(mine: Members, original: Members, theirs: Members): void {
    seen.add(mine);
    for (const [key, value] of Object.entries(original)) {
      const myValue = mine[key];
      const theirValue = theirs[key];
      if (!(key in mine)) continue;
      if (!(key in theirs)) {
        const isMoved = !wordsOf({ [key]: value }).some(isMissing);
        if (!isMoved) delete mine[key];
      } else if (isOpenObject(myValue) && isOpenObject(value) && isOpenObject(theirValue)) {
        if (!seen.has(myValue)) takeTheirValues(myValue, value, theirValue);
      } else if (losesWords(value, theirValue) && !losesWords(value, myValue)) {
        mine[key] = theirValue;
      }
    }
  }
  const merged = snapshot(first);
  takeTheirValues(merged, entry, other);

  // The first format may have moved a value, or changed another part of it.
  const hidden = new Set(wordsOf(entry).filter(isMissing));
  return maskValues(merged, (word) => hidden.has(word));
}

const losesWords = (before: unknown, after: unknown): boolean => wordsOf(before).some(missingIn(after));
