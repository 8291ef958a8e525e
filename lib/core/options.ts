import type { LogRecord } from '../devices/log-device.ts';
import { STRING_IO_OPTIONS } from '../devices/string-io.ts';
import {
  BOOLEAN,
  COUNT,
  checkOptions,
  either,
  FUNCTION,
  isObject,
  oneOf,
  type Rule,
  STRING,
} from '../support/checks.ts';
import { LEVEL, type Level } from './levels.ts';

/** A stream to capture. `'stdout'` means the same as `'stdio'`: standard output and standard input. */
export type IoDeviceName = 'stdio' | 'stdout' | 'stderr';

/** Options of every capture. */
export interface CommonOptions {
  /** Remove ANSI escape sequences from the output, and from the text in records. */
  stripAnsi?: boolean | undefined;
  /** Print as well as capture. */
  tee?: boolean | undefined;
  /** Also take output that has no scope, such as that of a server started in `before`. */
  shared?: boolean | undefined;
  /** How much unflushed output the capture holds before it fails. Default: 256 MiB. */
  maxBytes?: number | undefined;
}

/** Options of a stream capture. */
export interface IoOptions extends CommonOptions {
  /** What the program reads from standard input. */
  input?: string | undefined;
  /** Whether the prompts of `gets`, `getn` and the `prompt()` family join the output. Default: true. */
  capturePrompt?: boolean | undefined;
  /** How bytes and text convert: UTF-8 (`'unicode'`, the default), or one byte per character. */
  encoding?: 'unicode' | 'latin1' | undefined;
  /** Keep standard input open until `endInput()`. Otherwise it ends when it is drained. */
  interactive?: boolean | undefined;
  /** Make the streams claim to be a terminal, of 80 by 24 unless a size is given. */
  tty?: boolean | { columns?: number | undefined; rows?: number | undefined } | undefined;
}

/** Options of a log capture. */
export interface LogOptions extends CommonOptions {
  /** Keep only records at or above this level. It cannot bring back what the threshold dropped. */
  level?: Level | undefined;
  /** The text of a record, with its line ending. Default: `[info] message key=value\n`. */
  format?: ((record: LogRecord) => string) | undefined;
}

/** The tags of a test, a suite or the whole process. The nearest one wins, and `false` opts out. */
export interface Tags {
  /** Gives `t.devices.stdio`. A string is the input. */
  captureStdio?: boolean | string | IoOptions | undefined;
  /** Gives `t.devices.stderr`. */
  captureStderr?: boolean | IoOptions | undefined;
  /** Gives `t.devices.logs`. A level keeps only the records at or above it. */
  captureLog?: boolean | Level | LogOptions | undefined;
  /** Shorthand for `captureStdio` and `captureStderr`. `true` is stdio. */
  captureIo?: boolean | IoDeviceName | readonly IoDeviceName[] | undefined;
  /** `'all'` gives all three devices. */
  capture?: 'all' | false | undefined;
  /** The log threshold. `false` lifts an inherited one. */
  logLevel?: Level | false | undefined;
  /** Gives `t.devices.logs`, and fails a test that ends with an unexpected record at or above this level in it. */
  failOnLog?: Level | false | undefined;
  /** The output that strict mode lets through: any, or what contains a string or matches a pattern. */
  allowOutput?: boolean | readonly (string | RegExp)[] | undefined;
}

const SIZE: Rule = [
  '{ columns, rows }',
  (size) => isObject(size) && Boolean(checkOptions('tty', size, { columns: COUNT, rows: COUNT })),
];
const COMMON_OPTIONS = { stripAnsi: BOOLEAN, tee: BOOLEAN, shared: BOOLEAN, maxBytes: COUNT };

export const IO_DEVICE: Rule = oneOf('stdio', 'stdout', 'stderr');
export const IO_OPTIONS: Record<string, Rule> = {
  input: STRING,
  ...STRING_IO_OPTIONS,
  interactive: BOOLEAN,
  tty: either(BOOLEAN, SIZE),
  ...COMMON_OPTIONS,
};
export const LOG_OPTIONS: Record<string, Rule> = { level: LEVEL, format: FUNCTION, ...COMMON_OPTIONS };
