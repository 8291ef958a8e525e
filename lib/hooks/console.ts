import { Capture, type StreamName } from '../core/capture.ts';
import { admits } from '../core/levels.ts';
import { pass, print, real, tee } from '../core/real-streams.ts';
import { captureOf, logCaptures, NO_CAPTURES, record, write } from '../core/routing.ts';
import { currentScope, type Scope, threshold, withChanges } from '../core/scope.ts';
import type { RecordLevel } from '../devices/log-device.ts';
import { isString } from '../support/checks.ts';
import type { Intercept } from '../support/patch.ts';
import { type Dialect, type Formatter, GROUPING, LEVELLED, METHODS, type Method, STATEFUL } from './formatter.ts';
import { hook, hookMethod, isHook } from './patcher.ts';

const NO_FIELDS = Object.freeze({});
/** What a runtime prints around a warning: the process in front, and a hint behind the first one. */
const WARNING_FRAME = /^\(\w+:\d+\) |(\n\(Use `.*\))?\n$/g;

/** Hooks every method of a console. A call is both a log record and text on a stream. */
export function hookConsole(target: object, dialect: Dialect): void {
  /** The groups, counts and timers of each capture that has made a call which needs them. */
  let states: WeakMap<Capture, { formatter: Formatter; depth: number }> | undefined;
  let stateless: Formatter | undefined;
  /** The level of the call that is being formatted. */
  let level: RecordLevel = 'info';
  /** Set while `assert` or `trace` runs: Node's go on to `warn` and `error`, which are not the program's calls. */
  let isHandingOver = false;
  const textForGuards = collector(dialect);

  for (const method of METHODS) hookMethod(target, method, interceptOf(method));
  hook(target, 'clear', (_args, next) => (dialect.streamOf || !captureOf('stdio') ? next() : undefined));

  function interceptOf(method: Method): Intercept {
    const stream: StreamName = dialect.stderr.includes(method) ? 'stderr' : 'stdio';
    const levelled = LEVELLED.find((each) => each === method);
    const ownLevel = method === 'assert' ? 'error' : (levelled ?? 'info');
    const grouping = GROUPING.find((each) => each === method);
    const isStateful = STATEFUL.some((each) => each === method);
    const handsOver = dialect.streamOf !== undefined && (method === 'assert' || method === 'trace');

    function format(args: unknown[], scope: Scope | undefined, standIn: CallableFunction): void {
      const state = isStateful ? ensureState(scope) : stateOf(scope);
      const isPlainLine = !state && method === 'log' && args.length === 1 && typeof args[0] === 'string';
      if (isPlainLine) {
        deliver(`${args[0]}\n`, 'stdio', scope);
        return;
      }
      stateless ??= dialect.createFormatter(deliver);
      const formatter = state?.formatter ?? stateless;
      if (method === 'trace') dialect.trace({ args, standIn, formatter, print: deliver });
      else formatter[method](...args);
      if (state && grouping) state.depth = method === 'groupEnd' ? Math.max(state.depth - 1, 0) : state.depth + 1;
    }

    /** Gives a call that no capture takes to the real console. */
    const passOn: Intercept = (original, self, args, standIn) => {
      // A group that opens or closes on the real standard output still indents a captured standard error.
      if (grouping) ensureState(currentScope())?.formatter[grouping]();
      if (method === 'trace' && !dialect.hasTailCalls) return format(args, currentScope(), standIn);
      // A console that ends in a stream meets the guards there.
      if (dialect.streamOf || !real.guards.length) return original.apply(self, args);
      return pass(stream, textForGuards(method, args), () => original.apply(self, args));
    };

    return (original, self, args, standIn) => {
      if (real.passing || dialect.isReport?.(args, standIn)) return original.apply(self, args);
      const scope = currentScope();
      if (levelled && !isHandingOver && isDropped(levelled, args, scope)) return undefined;
      const isTaken = captureOf(stream, scope) !== undefined || logsOf(scope).length > 0;
      if (!isTaken && !handsOver) return passOn(original, self, args, standIn);

      const outerLevel = level;
      const wasHandingOver = isHandingOver;
      if (!isHandingOver) level = ownLevel;
      isHandingOver = handsOver;
      try {
        return isTaken ? format(args, scope, standIn) : passOn(original, self, args, standIn);
      } finally {
        level = outerLevel;
        isHandingOver = wasHandingOver;
      }
    };
  }

  function stateOf(scope: Scope | undefined) {
    const owner = states && ownerOfState(scope);
    return owner && states?.get(owner);
  }

  function ensureState(scope: Scope | undefined) {
    const owner = ownerOfState(scope);
    states ??= new WeakMap();
    if (owner && !states.has(owner)) states.set(owner, { formatter: dialect.createFormatter(deliver), depth: 0 });
    return stateOf(scope);
  }

  /** Gives each device its share of a call's text. */
  function deliver(text: string, name: StreamName, scope = currentScope()): void {
    const capture = captureOf(name, scope);
    if (capture?.muted) return;
    const logs = logsOf(scope);
    const isTeed =
      logs.length > 0 && record({ level, message: messageOf(text, scope), fields: NO_FIELDS }, logs, capture);
    const stream = dialect.streamOf?.(name);
    // A spy on the stream, and any stream of the test's own, go on seeing what the console writes.
    if (stream && !isHook(stream.write)) {
      if (capture || !logs.length) stream.write(text);
      else withoutPrinting(name, () => stream.write(text));
    } else if (capture) write(capture, text);
    else if (!logs.length) print(name, text, 'stray');
    if (isTeed && !capture?.tee) tee(name, text);
  }

  /** A record's message is not indented. */
  function messageOf(text: string, scope: Scope | undefined): string {
    const depth = stateOf(scope)?.depth;
    return (depth ? text.replace(new RegExp(`^ {${2 * depth}}`, 'gm'), '') : text).slice(0, -1);
  }
}

/** Routes what the runtime's `printer` makes of a process warning, as if it came from `console.warn`. */
export function printAsWarning(printer: () => void): void {
  const capture = captureOf('stderr');
  const logs = logCaptures(currentScope());
  if (!capture && !logs.length) {
    real.isWarning = true;
    printer();
    real.isWarning = false;
    return;
  }
  const text = withoutPrinting('stderr', printer);
  if (!text || capture?.muted) return;
  const isTeed = record({ level: 'warn', message: text.replace(WARNING_FRAME, ''), fields: NO_FIELDS }, logs, capture);
  if (capture) write(capture, text);
  if (isTeed && !capture?.tee) tee('stderr', text);
}

/** Returns what `fn` writes to a stream. Spies see that text, but no device and no terminal gets it. */
function withoutPrinting(name: StreamName, fn: () => void): string {
  const sink = new Capture(name, {}, { isTag: false });
  Object.assign(sink, { open: true, tee: false });
  withChanges({ [name]: sink, owner: sink, logged: 'plain' }, fn);
  return sink.peek();
}

/** A registered logger's line that ends in the console has been recorded already. */
const logsOf = (scope: Scope | undefined): Capture[] => (scope?.logged ? NO_CAPTURES : logCaptures(scope));

const ownerOfState = (scope: Scope | undefined): Capture | undefined =>
  captureOf('stdio', scope) ?? captureOf('stderr', scope) ?? logsOf(scope)[0];

/** Makes a function that gives the text of a call. */
function collector(dialect: Dialect): (method: Method, args: unknown[]) => string {
  const texts: string[] = [];
  let formatter: Formatter | undefined;
  return (method, args) => {
    formatter ??= dialect.createFormatter((text) => texts.push(text));
    formatter[method === 'trace' ? 'log' : method](...args);
    return texts.pop() ?? '';
  };
}

function isDropped(level: RecordLevel, [first]: unknown[], scope: Scope | undefined): boolean {
  if (scope?.logged || admits(threshold(scope), level)) return false;
  // Node prints a process warning with `console.error`.
  return !(isString(first) && first.startsWith(`(node:${process.pid}) `));
}
