import { Capture } from './capture.ts';
import type { LogDevice } from './devices/log-device.ts';
import type { StringIO } from './devices/string-io.ts';
import { check, checkOptions, either, FUNCTION, isFunction, isString, OBJECT, STRING } from './errors.ts';
import { LEVEL, type Level, type LogRecord } from './levels.ts';
import { IO_DEVICE, IO_OPTIONS, type IoDeviceName, type IoOptions, LOG_OPTIONS, type LogOptions } from './options.ts';
import type { Loose } from './patch.ts';
import { replayOnFailure } from './replay.ts';
import { childScope, currentScope, type DeviceName, enter, type Scope, within } from './scope.ts';
import { isThenable, type Settled } from './settle.ts';

/** The arguments of {@link captureIo} and {@link withIo}. A lone string that names no device is input. */
export type IoArguments<T> =
  | [fn: (io: StringIO) => T]
  | [deviceOrInput: IoDeviceName | (string & {}) | IoOptions, fn: (io: StringIO) => T]
  | [device: IoDeviceName, input: string | IoOptions, fn: (io: StringIO) => T];

/** The arguments of {@link captureLog} and {@link withLog}. */
export type LogArguments<T> = [fn: (logs: LogDevice) => T] | [options: LogOptions, fn: (logs: LogDevice) => T];

type Finish = (capture: Capture, result: unknown) => unknown;

const NO_OPTIONS = {};
const text: Finish = (capture) => capture.peek();

/**
 * Runs `fn` and returns what it printed: at once, or as a promise if `fn` returns one.
 *
 * @example
 * ```js
 * assert.equal(captureIo(() => console.log('a')), 'a\n');
 * assert.equal(captureIo('stderr', () => console.error('e')), 'e\n');
 * ```
 */
export function captureIo<T>(...args: IoArguments<T>): Settled<T, string>;
export function captureIo(...args: unknown[]): unknown {
  return runIo('captureIo', args, text);
}

/**
 * As {@link captureIo}, and also returns `fn`'s result.
 *
 * @example
 * ```js
 * assert.deepEqual(withIo('Ada', (io) => io.gets('Name? ')), { result: 'Ada', output: 'Name? ' });
 * ```
 */
export function withIo<T>(...args: IoArguments<T>): Settled<T, { result: Awaited<T>; output: string }>;
export function withIo(...args: unknown[]): unknown {
  return runIo('withIo', args, (capture, result) => ({ result, output: capture.peek() }));
}

/**
 * Runs `fn` and returns the text of what it logged.
 *
 * @example
 * ```js
 * assert.equal(captureLog(() => console.warn('low disk')), '[warn] low disk\n');
 * ```
 */
export function captureLog<T>(...args: LogArguments<T>): Settled<T, string>;
export function captureLog(...args: unknown[]): unknown {
  return runLog('captureLog', args, text);
}

/**
 * As {@link captureLog}, and also returns `fn`'s result and the records.
 *
 * @example
 * ```js
 * const { records } = withLog(() => console.info('saved'));
 * assert.deepEqual(records, [{ level: 'info', message: 'saved', fields: {} }]);
 * ```
 */
export function withLog<T>(
  ...args: LogArguments<T>
): Settled<T, { result: Awaited<T>; log: string; records: LogRecord[] }>;
export function withLog(...args: unknown[]): unknown {
  return runLog('withLog', args, (capture, result) => ({
    result,
    log: capture.peek(),
    records: (capture.device as LogDevice).records,
  }));
}

/**
 * Runs `fn` with another log threshold, for `fn` and the work it starts only, and returns its result.
 *
 * @example
 * ```js
 * assert.equal(withLogLevel('error', () => captureLog(() => console.warn('dropped'))), '');
 * ```
 */
export function withLogLevel<T>(level: Level, fn: () => T): T {
  const scope = { ...childScope(currentScope()), level: check('level for withLogLevel', level, LEVEL) };
  return within(scope, check('callback for withLogLevel', fn, FUNCTION));
}

function runIo(caller: string, args: unknown[], finish: Finish): unknown {
  const fn = args.pop();
  if (!args.length) return run(caller, 'stdio', NO_OPTIONS, fn, finish);
  const device = args.length > 1 || IO_DEVICE[1](args[0]) ? check(`device for ${caller}`, args.shift(), IO_DEVICE) : '';
  const input = check(`input for ${caller}`, optional(caller, args), either(STRING, OBJECT));
  const options = isString(input) ? { input } : checkOptions(caller, input, IO_OPTIONS);
  return run(caller, device === 'stderr' ? device : 'stdio', options, fn, finish);
}

function runLog(caller: string, args: unknown[], finish: Finish): unknown {
  const fn = args.pop();
  return run(caller, 'logs', checkOptions(caller, optional(caller, args), LOG_OPTIONS), fn, finish);
}

/** The one argument that may stand before the callback. */
function optional(caller: string, args: unknown[]): Loose {
  const [options = NO_OPTIONS] = check(`arguments for ${caller}`, args, ['fewer', () => args.length < 2]);
  return options;
}

/** Every callback capture: opens a scope around `fn`, and closes it when `fn` is done. */
function run(caller: string, name: DeviceName, options: IoOptions & LogOptions, fn: unknown, finish: Finish): unknown {
  if (!isFunction(fn)) return check(`callback for ${caller}`, fn, FUNCTION);
  const scope = childScope(currentScope());
  const capture = new Capture(name, options, scope);
  let result: unknown;
  try {
    result = enter(scope, fn, capture.device);
  } catch (error) {
    fail(capture, scope, error);
  }
  if (!isThenable(result)) return succeed(capture, scope, result, finish);
  // A thenable may start its work only when `then` is called.
  return within(scope, () => Promise.resolve(result)).then(
    (value) => succeed(capture, scope, value, finish),
    (error) => fail(capture, scope, error),
  );
}

function succeed(capture: Capture, scope: Scope, result: unknown, finish: Finish): unknown {
  if (capture.overflow) fail(capture, scope, capture.overflow);
  capture.close();
  scope.test?.captures.delete(capture);
  if (capture.deferred) for (const action of capture.deferred) action();
  return finish(capture, result);
}

function fail(capture: Capture, scope: Scope, error: unknown): never {
  capture.close();
  replayOnFailure(capture, scope.test);
  throw error;
}
