// Bun's console and `Bun.inspect` share a printer. This makes up for the state that only the console gives it.
import { builtin } from '../../support/builtins.ts';
import { Bun, isBunAtLeast } from './api.ts';

/** How the values of one call are shown. */
export interface Style {
  /** The number of open groups. */
  indent: number;
  depth: number;
  colors?: boolean;
  isWarning?: boolean;
}

/** Bun does not look at the character that follows `%%`. */
const SPECIFIER = /%([sdifoOcj]|%.?)/gs;
const INT64_MAX = 2n ** 63n - 1n;
/** Once Bun reckons a line to be wider than this, it breaks at the next chance. */
const LINE_WIDTH = 80;
/** A longer array always starts on a new line. */
const SHORT_ARRAY = 10;
/** The heading of a plain `Error`: under the caret of its source excerpt, or first in its paragraph. */
const ERROR_HEADING = /(?<=^|\^\n|\n\n)error(?=: |\n)/g;
/** Numbered lines of source and a caret, with the spaces before them and the first and last number. */
const SOURCE_EXCERPT = /( *)(\d+|-) \| .*\n(?: *(\d+|-) \| .*\n)* *\^\n/g;

/** What each specifier makes of its value. */
const CONVERSIONS: Record<string, (value: unknown) => unknown> = {
  s: stringOf,
  d: integerOf,
  i: integerOf,
  f: (value) => String(numberOf(value)),
  j: (value) => JSON.stringify(value) ?? '',
  c: () => '',
  o: (value) => value,
  O: (value) => value,
};

/** The text of one console call, as it grows. */
export class Line {
  text: string;
  readonly #style: Style;
  /** How full Bun reckons the line to be, which decides where it wraps an array. Only values count. */
  #column = 0;

  constructor(start: string, style: Style) {
    this.text = start;
    this.#style = style;
  }

  /** Adds the arguments of `console.log`. Any string with arguments after it is a template, not only the first. */
  addArguments(args: unknown[]): void {
    const rest = [...args];
    while (rest.length > 0) {
      const value = rest.shift();
      if (rest.length > 0 && isTemplate(value)) this.#addTemplate(`${value}`, rest);
      else this.addValue(value);
      if (rest.length > 0) this.text += ' ';
    }
  }

  addValue(value: unknown): void {
    const text = inspect(value, this.#style, this.#column);
    const lastBreak = typeof value === 'string' ? -1 : text.lastIndexOf('\n');
    this.#column = lastBreak < 0 ? this.#column + text.length : text.length - lastBreak;
    this.text += text;
  }

  /** Takes the values that it needs from the front of `rest`. */
  #addTemplate(template: string, rest: unknown[]): void {
    this.#column += Buffer.byteLength(template);
    let copied = 0;
    for (const { 0: specifier, 1: key, index } of template.matchAll(SPECIFIER)) {
      if (rest.length === 0) break;
      if (key === 'j' && !isBunAtLeast('1.3.4')) continue;
      this.text += template.slice(copied, index);
      copied = index + specifier.length;
      if (key.startsWith('%')) this.text += key;
      else this.addValue(CONVERSIONS[key](rest.shift()));
    }
    this.text += template.slice(copied);
  }
}

/** Unlike `Number`, the unary plus throws for a bigint, as Bun does. */
function numberOf(value: unknown): number {
  return typeof value === 'symbol' ? Number.NaN : +(value as number);
}

/** As `parseInt`, which stops at the point of `1.5e21`, but held in 64 bits. */
function integerOf(value: unknown): string {
  const integer = Number.parseInt(String(numberOf(value)), 10);
  if (Number.isNaN(integer)) return 'NaN';
  const size = BigInt(Math.abs(integer));
  return `${integer < 0 ? '-' : ''}${size < INT64_MAX ? size : INT64_MAX}`;
}

/** The text of a value that the console prints after `column` characters. */
function inspect(value: unknown, style: Style, column: number): string {
  if (typeof value === 'string') return value;
  if (types().isStringObject(value) && !hasInspectHook(value)) return stringOf(value);
  const text = layOut(value, style, column);
  return style.isWarning ? asWarning(text) : text;
}

/** The text of `%s`. */
function stringOf(value: unknown): string {
  return types().isStringObject(value) ? `[String: ${JSON.stringify(`${value}`)}]` : `${value}`;
}

/** Whether the console looks for `%` in a value. */
function isTemplate(value: unknown): boolean {
  if (typeof value === 'string') return true;
  return (types().isStringObject(value) || types().isRegExp(value)) && !hasInspectHook(value);
}

/** `console.warn` heads a plain error with "warn", and shows no source. */
function asWarning(text: string): string {
  // Of the spaces before an excerpt, only those that align its numbers belong to it.
  const marginOf = (_excerpt: string, spaces: string, first: string, last = first): string =>
    spaces.slice(last.length - first.length);
  return text.replace(ERROR_HEADING, 'warn').replace(SOURCE_EXCERPT, marginOf);
}

function layOut(value: unknown, style: Style, column: number): string {
  if (style.indent > 0) return layOutInGroup(value, style, column);
  if (column > 0 && isShortFlatArray(value)) return layOutArray(value, column);
  const text = Bun.inspect(value, style);
  return column > LINE_WIDTH && types().isPromise(value) ? `\n${text}` : text;
}

/**
 * Indenting the text afterwards would not do: Bun wraps arrays earlier in a group, and leaves errors unindented.
 * Nested JSX elements indent its printer without using up depth, and the key of the outermost fills the line.
 */
function layOutInGroup(value: unknown, style: Style, column: number): string {
  function inspectFramed(content: unknown): string {
    let frame = element({ [Bun.inspect.custom]: () => content });
    for (let level = 1; level < style.indent; level++) frame = element(undefined, frame);
    return Bun.inspect(element(' '.repeat(column), frame), style);
  }
  const [before, after] = inspectFramed('\0').split('\0');
  return inspectFramed(value).slice(before.length, -after.length);
}

function element(key: unknown, children?: object): object {
  return { $$typeof: Symbol.for('react.element'), type: 'group', key, props: children ? { children } : {} };
}

/** Outside a group no frame can fill the line, so the usual case, a label and a list, is wrapped here. */
function layOutArray(items: unknown[], column: number): string {
  const startsBelow = column + '[]'.length > LINE_WIDTH;
  let text = startsBelow ? '[\n  ' : '[ ';
  let width = startsBelow ? 3 : column + 4;
  let isBroken = startsBelow;
  for (const [index, item] of items.entries()) {
    if (index > 0) {
      const isFull = width + ','.length > LINE_WIDTH;
      text += isFull ? ',\n  ' : ', ';
      width = isFull ? 2 : width + 2;
      isBroken ||= isFull;
    }
    const shown = Bun.inspect(item);
    text += shown;
    width += widthOf(item, shown);
  }
  return isBroken ? `${text}\n]` : `${text} ]`;
}

/** Bun counts a string without its quotes, and once more with them if it is not Latin-1. */
function widthOf(item: unknown, shown: string): number {
  if (typeof item !== 'string') return shown.length;
  return /[\u0100-\uffff]/.test(item) ? item.length + shown.length : item.length;
}

/** Looks at descriptors, so that no getter or trap runs. */
function isShortFlatArray(value: unknown): value is unknown[] {
  if (types().isProxy(value) || !Array.isArray(value) || hasInspectHook(value)) return false;
  if (value.length === 0 || value.length > SHORT_ARRAY) return false;
  const { length: _, ...members } = Object.getOwnPropertyDescriptors<object>(value) as PropertyDescriptorMap;
  const keys = Reflect.ownKeys(members);
  return keys.length === value.length && keys.every((_key, index) => holdsPrimitive(members[index]));
}

const holdsPrimitive = (member: PropertyDescriptor = {}): boolean =>
  'value' in member && Object(member.value) !== member.value;

const hasInspectHook = (value: unknown): boolean => Bun.inspect.custom in Object(value);

const types = () => builtin('node:util/types');
