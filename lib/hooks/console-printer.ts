import type { Writable } from 'node:stream';
import { Capture, type StreamName } from '../core/capture.ts';
import { print, tee } from '../core/real-streams.ts';
import { captureOf, logCaptures, record, write } from '../core/routing.ts';
import { currentScope, type Scope, withChanges } from '../core/scope.ts';
import type { LogRecord, RecordLevel } from '../devices/log-device.ts';
import type { ConsoleMethod, Dialect, Formatter, Print } from './formatter.ts';
import { isHook } from './patcher.ts';

export type Method = ConsoleMethod | 'trace';

export const GROUPING: Method[] = ['group', 'groupCollapsed', 'groupEnd'];
export const STATEFUL: Method[] = [...GROUPING, 'count', 'countReset', 'time', 'timeLog', 'timeEnd'];

const NO_FIELDS = Object.freeze({});
const NO_LOGS: Capture[] = [];

/** A registered logger's line that ends in the console has been recorded already. */
export const logsOf = (scope: Scope | undefined): Capture[] => (scope?.logged ? NO_LOGS : logCaptures(scope));

/** The groups, counts and timers of one capture. */
interface ConsoleState {
  readonly formatter: Formatter;
  depth: number;
}

/** Formats the console calls that captures take, and gives each device its share of the text. */
export class ConsolePrinter {
  /** The level of the call that is being formatted. */
  level: RecordLevel = 'info';
  readonly #dialect: Dialect;
  /** A capture gets a state of its own with the first call that needs one. */
  #states: WeakMap<Capture, ConsoleState> | undefined;
  #stateless: Formatter | undefined;
  readonly #print: Print = (text, stream) => this.#deliver(text, stream, currentScope());

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
  }

  /** `standIn` is the function that the program called. */
  print(method: Method, args: unknown[], scope: Scope | undefined, standIn: CallableFunction): void {
    const state = method !== 'log' && STATEFUL.includes(method) ? this.#ensureState(scope) : this.#stateOf(scope);
    const isPlainLine = !state && method === 'log' && args.length === 1 && typeof args[0] === 'string';
    if (isPlainLine) {
      this.#deliver(`${args[0]}\n`, 'stdio', scope);
      return;
    }
    this.#stateless ??= this.#dialect.createFormatter(this.#print);
    const formatter = state?.formatter ?? this.#stateless;
    if (method === 'trace') this.#dialect.trace({ args, standIn, formatter, print: this.#print });
    else formatter[method](...args);
    if (state) state.depth = depthAfter(method, state.depth);
  }

  /** A group that opens or closes on the real standard output still indents a captured standard error. */
  followGroup(method: ConsoleMethod, scope: Scope | undefined): void {
    this.#ensureState(scope)?.formatter[method]();
  }

  #stateOf(scope: Scope | undefined): ConsoleState | undefined {
    const owner = this.#states && ownerOfState(scope);
    return owner && this.#states?.get(owner);
  }

  #ensureState(scope: Scope | undefined): ConsoleState | undefined {
    const owner = ownerOfState(scope);
    if (!owner) return undefined;
    this.#states ??= new WeakMap();
    const state = this.#states.get(owner) ?? { formatter: this.#dialect.createFormatter(this.#print), depth: 0 };
    this.#states.set(owner, state);
    return state;
  }

  #deliver(text: string, name: StreamName, scope: Scope | undefined): void {
    const capture = captureOf(name, scope);
    if (capture?.muted) return;
    const logs = logsOf(scope);
    const isTeed = logs.length > 0 && record(this.#recordOf(text, scope), logs, capture);
    const stream = this.#dialect.streamOf?.(name);
    if (stream && isWatchedByTest(stream)) {
      if (capture || !logs.length) stream.write(text);
      else showWithoutPrinting(stream, text, name);
    } else if (capture) write(capture, text);
    else if (!logs.length) print(name, text, 'stray');
    if (isTeed && !capture?.tee) tee(name, text);
  }

  /** A record's message is not indented. */
  #recordOf(text: string, scope: Scope | undefined): LogRecord {
    const depth = this.#stateOf(scope)?.depth ?? 0;
    const unindented = depth ? text.replace(new RegExp(`^ {${2 * depth}}`, 'gm'), '') : text;
    return { level: this.level, message: unindented.slice(0, -1), fields: NO_FIELDS };
  }
}

const ownerOfState = (scope: Scope | undefined): Capture | undefined =>
  captureOf('stdio', scope) ?? captureOf('stderr', scope) ?? logsOf(scope)[0];

function depthAfter(method: Method, depth: number): number {
  if (method === 'groupEnd') return Math.max(depth - 1, 0);
  return GROUPING.includes(method) ? depth + 1 : depth;
}

/** A spy on the stream, and any stream of the test's own, go on seeing what the console writes. */
const isWatchedByTest = (stream: Writable): boolean => !isHook(stream.write);

/** For a line that only a log has taken. If the spy passes it on, it still must not be printed. */
function showWithoutPrinting(stream: Writable, text: string, name: StreamName): void {
  const sink = new Capture(name, {}, { outer: undefined, outerOwner: undefined, isTag: false });
  sink.muted = true;
  withChanges({ [name]: sink }, () => stream.write(text));
}
