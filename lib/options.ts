import { BOOLEAN, COUNT, checkOptions, either, FUNCTION, isObject, oneOf, type Rule, STRING } from './errors.ts';
import { LEVEL, type Level, type LogRecord } from './levels.ts';

/** A stream to capture. `'stdout'` means the same as `'stdio'`: standard output and standard input. */
export type IoDeviceName = 'stdio' | 'stdout' | 'stderr';

/** Options of `StringIO.open`. */
export interface StringIOOptions {
  /** Whether the prompt of `gets` and `getn` joins the output. Default: false. */
  capturePrompt?: boolean;
  /** How bytes and text convert: UTF-8 (`'unicode'`, the default), or one byte per character. */
  encoding?: 'unicode' | 'latin1';
}

/** Options of every capture. */
export interface CommonOptions {
  /** Print as well as capture. */
  tee?: boolean;
  /** Also take output that has no scope, such as that of a server started in `before`. */
  shared?: boolean;
  /** How much unflushed output the capture holds before it fails. Default: 256 MiB. */
  maxBytes?: number;
}

/** Options of a stream capture. */
export interface IoOptions extends CommonOptions {
  /** What the program reads from standard input. */
  input?: string;
  /** Whether the prompts of `gets`, `getn` and the `prompt()` family join the output. Default: true. */
  capturePrompt?: boolean;
  /** How bytes and text convert: UTF-8 (`'unicode'`, the default), or one byte per character. */
  encoding?: 'unicode' | 'latin1';
  /** Keep standard input open until `endInput()`. Otherwise it ends when it is drained. */
  interactive?: boolean;
  /** Make the streams claim to be a terminal, of 80 by 24 unless a size is given. */
  tty?: boolean | { columns?: number; rows?: number };
  /** Remove ANSI escape sequences from the output. */
  stripAnsi?: boolean;
}

/** Options of a log capture. */
export interface LogOptions extends CommonOptions {
  /** Keep only records at or above this level. It cannot bring back what the threshold dropped. */
  level?: Level;
  /** The text of a record, with its line ending. Default: `[info] message key=value\n`. */
  format?: (record: LogRecord) => string;
}

const SIZE: Rule = [
  '{ columns, rows }',
  (size) => isObject(size) && checkOptions('tty', size, { columns: COUNT, rows: COUNT }),
];
const COMMON_OPTIONS = { tee: BOOLEAN, shared: BOOLEAN, maxBytes: COUNT };

export const STRING_IO_OPTIONS = { capturePrompt: BOOLEAN, encoding: oneOf('unicode', 'latin1') };
export const IO_DEVICE = oneOf('stdio', 'stdout', 'stderr');
export const IO_OPTIONS = {
  input: STRING,
  ...STRING_IO_OPTIONS,
  interactive: BOOLEAN,
  tty: either(BOOLEAN, SIZE),
  stripAnsi: BOOLEAN,
  ...COMMON_OPTIONS,
};
export const LOG_OPTIONS = { level: LEVEL, format: FUNCTION, ...COMMON_OPTIONS };
