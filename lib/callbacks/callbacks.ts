import type { Capture, CaptureOptions, DeviceName } from '../core/capture.ts';
import { LEVEL, type Level } from '../core/levels.ts';
import {
  IO_DEVICE,
  IO_OPTIONS,
  type IoDeviceName,
  type IoOptions,
  LOG_OPTIONS,
  type LogOptions,
} from '../core/options.ts';
import { currentScope, Scope, withChanges } from '../core/scope.ts';
import type { LogDevice, LogRecord } from '../devices/log-device.ts';
import type { StringIO } from '../devices/string-io.ts';
import { check, checkOptions, either, FUNCTION, invalid, isString, OBJECT, STRING } from '../support/checks.ts';
import type { Fn } from '../support/patch.ts';
import type { Settled } from '../support/settle.ts';
import { runCaptured } from './run-captured.ts';

/** The arguments of {@link captureIo} and {@link withIo}. A lone string that names no device is input. */
export type IoArguments<T> =
  | [fn: (io: StringIO) => T]
  | [deviceOrInput: IoDeviceName | (string & {}) | IoOptions, fn: (io: StringIO) => T]
  | [device: IoDeviceName, input: string | IoOptions, fn: (io: StringIO) => T];

/** The arguments of {@link captureLog} and {@link withLog}. */
export type LogArguments<T> = [fn: (logs: LogDevice) => T] | [options: LogOptions, fn: (logs: LogDevice) => T];

/** Makes the caller's result from the closed capture and the callback's result. */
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
  check('level for withLogLevel', level, LEVEL);
  return withChanges({ level }, check('callback for withLogLevel', fn, FUNCTION));
}

function runIo(caller: string, args: unknown[], finish: Finish): unknown {
  const fn = args.pop();
  if (!args.length) return runCallback('stdio', NO_OPTIONS, callbackFor(caller, fn), finish);
  const [, isDevice] = IO_DEVICE;
  const device =
    args.length > 1 || isDevice(args[0]) ? check(`device for ${caller}`, args.shift(), IO_DEVICE) : 'stdio';
  const input = check(`input for ${caller}`, optional(caller, args), either(STRING, OBJECT));
  const options = isString(input) ? { input } : checkOptions(caller, input as IoOptions, IO_OPTIONS);
  return runCallback(device === 'stderr' ? device : 'stdio', options, callbackFor(caller, fn), finish);
}

function runLog(caller: string, args: unknown[], finish: Finish): unknown {
  const fn = args.pop();
  const options = checkOptions(caller, optional(caller, args) as LogOptions, LOG_OPTIONS);
  return runCallback('logs', options, callbackFor(caller, fn), finish);
}

function runCallback(name: DeviceName, options: CaptureOptions, fn: Fn, finish: Finish): unknown {
  const scope = new Scope(currentScope());
  const capture = scope.open(name, options, 'callback');
  const call = (): unknown => fn(capture.device);
  return runCaptured(scope, [capture], call, (result) => finish(capture, result));
}

/** The one argument that may stand before the callback. */
function optional(caller: string, args: unknown[]): unknown {
  if (args.length > 1) throw invalid(`arguments for ${caller}`, args, 'fewer');
  const [options = NO_OPTIONS] = args;
  return options;
}

function callbackFor(caller: string, fn: unknown): Fn {
  if (typeof fn !== 'function') throw invalid(`callback for ${caller}`, fn, 'a function');
  return fn as Fn;
}
