import type { Formatter, Print } from '../../hooks/formatter.ts';
import { Bun, isBunAtLeast } from './api.ts';
import { Line, type Style } from './line.ts';

type Stream = Parameters<Print>[1];

export interface BunFormatter extends Formatter {
  traceFrom(stack: string, args: unknown[]): void;
}

const DEFAULT_DEPTH = 2;
const MAX_DEPTH = 0xffff;
/** Bun drops any further arguments. */
const MAX_ARGUMENTS = 255;
/** `Bun.inspect.table` takes `depth` for the level that a cell starts at. The console starts at the top. */
const TABLE_OPTIONS = { depth: 0 };
/** A longer time is given in seconds. */
const MAX_MILLISECONDS = 1500;

/** Bun's console is native and has no class to make more of, so this one is built on `Bun.inspect`. */
export function createFormatter(print: Print): BunFormatter {
  const counts = new Map<string, number>();
  const timers = new Map<string, number>();
  let indent = 0;

  function printLine(stream: Stream, args: unknown[], style?: Partial<Style>, ending = '\n'): void {
    const margin = '  '.repeat(indent);
    if (args.length === 1 && typeof args[0] === 'string') {
      print(margin + args[0] + ending, stream);
    } else if (args.length === 0) {
      // An empty line has no margin, and goes to standard output even from `error`.
      print('\n', 'stdio');
    } else {
      const line = new Line(margin, { indent, depth: DEFAULT_DEPTH, ...style });
      try {
        line.addArguments(args.slice(0, MAX_ARGUMENTS));
        line.text += ending;
      } finally {
        // Bun writes as it goes, so what came before a value that throws is printed.
        if (line.text) print(line.text, stream);
      }
    }
  }

  const log = (...args: unknown[]): void => printLine('stdio', args);

  function logIfAny(...args: unknown[]): void {
    if (args.length > 0) log(...args);
  }

  function group(...label: unknown[]): void {
    try {
      logIfAny(...label);
    } finally {
      indent++;
    }
  }

  function printTime(label: string, values: unknown[]): void {
    const start = timers.get(label);
    if (start === undefined) return;
    const elapsed = formatElapsed(Bun.nanoseconds() - start);
    const line = new Line(label ? `${elapsed} ${label}` : elapsed, { indent: 0, depth: DEFAULT_DEPTH });
    for (const value of values) {
      line.text += ' ';
      line.addValue(value);
    }
    print(`${line.text}\n`, 'stderr');
  }

  return {
    log,
    debug: log,
    info: log,
    dirxml: logIfAny,
    warn: (...args) => printLine('stderr', args, { isWarning: true }),
    error: (...args) => printLine('stderr', args),
    dir(...args) {
      if (args.length > 0) printLine('stdio', [args[0]], styleOfDir(args[1]));
    },
    table(...args) {
      const [data, columns] = args;
      if (columns !== undefined && !Array.isArray(columns)) {
        throw new TypeError('The "properties" argument must be an instance of Array.');
      }
      if (Object(data) !== data) logIfAny(...args);
      else if (columns) print(Bun.inspect.table(data, columns, TABLE_OPTIONS), 'stdio');
      else print(Bun.inspect.table(data, TABLE_OPTIONS), 'stdio');
    },
    traceFrom(stack, args) {
      if (args.length > 0) printLine('stdio', args, {}, `\n${formatTrace(stack)}\n`);
      else print(`${formatTrace(stack)}\n`, 'stdio');
    },
    assert(holds, ...message) {
      if (holds) return;
      if (message.length > 0) printLine('stderr', message);
      else print('Assertion failed\n', 'stderr');
    },
    group,
    // Before 1.5 it only printed its label, even a missing one.
    groupCollapsed: isBunAtLeast('1.5.0')
      ? group
      : (...label) => (label.length ? log(...label) : print('undefined\n', 'stdio')),
    groupEnd() {
      if (indent > 0) indent--;
    },
    count(given) {
      const label = labelOf(given);
      const count = (counts.get(label) ?? 0) + 1;
      counts.set(label, count);
      print(`${label}: ${count}\n`, 'stdio');
    },
    countReset(given) {
      counts.delete(labelOf(given));
    },
    time(given) {
      const label = labelOf(given);
      if (!timers.has(label)) timers.set(label, Bun.nanoseconds());
    },
    timeLog: (given, ...values) => printTime(labelOf(given), values),
    timeEnd(given) {
      const label = labelOf(given);
      printTime(label, []);
      timers.delete(label);
    },
  };
}

/** The text of `console.trace`, without the last line break: no heading, and the frames of `stack` set further in. */
function formatTrace(stack: string): string {
  const frames = stack.match(/^ {4}at .*/gm) ?? [];
  // Bun's own `trace` takes up one of the frames allowed.
  const shown = frames.slice(0, Error.stackTraceLimit - 1);
  return shown.map((frame) => `  ${frame.replace('(native:', '(')}`).join('\n');
}

const labelOf = (given: unknown = 'default'): string => `${given}`;

function styleOfDir(options: unknown): Partial<Style> {
  const { depth, colors }: { depth?: unknown; colors?: unknown } = Object(options);
  return { depth: depthOf(depth), colors: colors === true };
}

function depthOf(given: unknown): number {
  if (given === null) return MAX_DEPTH;
  if (typeof given !== 'number') return DEFAULT_DEPTH;
  return given > 0 ? Math.min(Math.trunc(given), MAX_DEPTH) : 0;
}

function formatElapsed(nanoseconds: number): string {
  const milliseconds = nanoseconds / 1e6;
  if (Math.round(milliseconds) <= MAX_MILLISECONDS) return `[${milliseconds.toFixed(2)}ms]`;
  return `[${(milliseconds / 1000).toFixed(2)}s]`;
}
