import type { Capture } from '../capture.ts';
import { isString } from '../errors.ts';
import { admits, type RecordLevel } from '../levels.ts';
import { around, type Hook, patch } from '../patch.ts';
import { captureOf, logCaptures, pass, print, record, write } from '../routing.ts';
import { currentScope, type StreamName, state, threshold, within } from '../scope.ts';
import { hooks, keep, STREAMS } from './keep.ts';

/** A console with group, count and timer state of its own. */
export type Formatter = Record<string, Hook>;

/** How a runtime's console formats, and where it writes. */
export interface Dialect {
  /** Makes a console that hands its text to `print`, without colours. */
  create(print: (text: string) => void): Formatter;
  /** The text of `console.trace`, where it is not that of a stack. */
  trace?(message: string, stack: string): string;
  /** The methods that write to standard error. */
  stderr: RegExp;
  /** Whether the console ends in `process.stdout.write`. */
  usesStreams?: boolean;
}

const METHODS =
  'log debug info warn error trace dir dirxml table assert group groupCollapsed groupEnd count countReset time timeLog timeEnd';
const NO_FIELDS = Object.freeze({});
const { error: realError } = console;

const formatters = new WeakMap<object, Formatter>();
let printed = '';

/** The text of a call, inside the groups and with the counts and timers of `owner`. */
function render(dialect: Dialect, method: string, args: unknown[], owner: object): string {
  const stateful = method !== 'log' && /^(group|count|time)/.test(method);
  // Until an owner has state, the dialect's own formatter serves.
  const key = stateful || formatters.has(owner) ? owner : dialect;
  if (key === dialect && method === 'log' && args.length === 1 && isString(args[0])) return `${args[0]}\n`;
  if (!formatters.has(key)) formatters.set(key, dialect.create(collect));
  // Formatting runs the program's getters, which may log in turn.
  const outer = printed;
  printed = '';
  try {
    formatters.get(key)?.[method](...args);
    return printed;
  } finally {
    printed = outer;
  }
}

function collect(text: string): void {
  printed += text;
}

/** Hooks every console method. A call is both a log record and text on a stream. */
export function hookConsole(dialect: Dialect): void {
  METHODS.split(' ').forEach((method, index) => {
    // Tests spy on the first five.
    (index < 5 ? keep : patch)(console, method, (original) => methodHook(dialect, method, original));
  });
  around(console, 'clear', (_args, next) => (dialect.usesStreams || !captureOf('stdio') ? next() : undefined));
}

function methodHook(dialect: Dialect, method: string, original: Hook): Hook {
  const stream: StreamName = dialect.stderr.test(method) ? 'stderr' : 'stdio';
  // The threshold governs these. The others are printing, which is never dropped.
  const levelled = /^(trace|debug|info|warn|error)$/.test(method);
  const level = (levelled ? method : method === 'assert' ? 'error' : 'info') as RecordLevel;
  const grouping = method.startsWith('group');
  const text = (args: unknown[], owner: object): string => render(dialect, levelled ? 'log' : method, args, owner);
  const real = STREAMS[stream];

  function log(args: unknown[], logs: Capture[], twin: Capture | undefined, twinLine: string): void {
    // A twin without groups or counts has the same text.
    const line = twin && !formatters.has(twin) ? twinLine : text(args, /^(count|time)/.test(method) ? logs[0] : {});
    const tee = line && record({ level, message: line.slice(0, -1), fields: NO_FIELDS }, logs, twin);
    if (tee && !twin?.tee) print(stream, line);
  }

  function trace(args: unknown[], hook: Hook): string {
    const holder = { name: 'Trace', message: text(args, {}).slice(0, -1), stack: '' };
    Error.captureStackTrace(holder, hook);
    return dialect.trace?.(holder.message, holder.stack) ?? holder.stack;
  }

  return function hook(...given) {
    if (state.passing) return original.apply(this, given);
    const scope = currentScope();
    if (levelled && !scope?.logged && !admits(threshold(scope), level)) return;
    const args = method === 'trace' ? [trace(given, hook)] : given;
    const capture = captureOf(stream, scope);
    const logs = scope?.logged ? [] : logCaptures(scope);
    // A group also indents standard error.
    const errors = grouping && captureOf('stderr', scope);
    if (errors) text(args, errors);

    const line = capture ? text(args, capture) : '';
    if (logs.length) log(args, logs, capture, line);
    if (capture) {
      // A spy on the stream goes on seeing what the console writes.
      if (line && dialect.usesStreams && !hooks.has(real.write)) real.write(line);
      else write(capture, line);
    } else if (!logs.length) {
      // Printed by the original, a trace would start in this hook.
      const forward = args === given || dialect.trace ? original.bind(this, ...given) : realError.bind(this, ...args);
      // Node's `assert` goes on to `warn`, which is not the program's call.
      if (method === 'assert' && dialect.usesStreams) return within({ ...scope, logged: 'plain' }, forward);
      return state.guard && !dialect.usesStreams ? pass(stream, text(args, console), forward) : forward();
    }
  };
}
