import { isString, show } from '../support/checks.ts';
import { stripAnsi } from '../support/text.ts';
import type { Buffers } from './buffers.ts';
import type { Twin } from './output.ts';
import { StringIO } from './string-io.ts';

/** The level of a log record, from lowest to highest. */
export type RecordLevel = 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal';

/** One log entry, from the console or from a registered logger. */
export interface LogRecord {
  level: RecordLevel;
  message: string;
  /** Bindings, metadata and errors. Empty for a console call. */
  fields: Record<string, unknown>;
}

/** About what a record and each of its fields take in memory, beside their text. */
const RECORD_BYTES = 100;
/** A small `maxBytes` is a limit on the text. It leaves this much room for the records. */
const LEAST_ROOM = 2 ** 20;

/** The device of a log capture: a {@link StringIO} that holds the log's text, and its records. */
export class LogDevice extends StringIO {
  /** The records since the last `flush`. */
  records: LogRecord[] = [];
  readonly #buffers: Buffers;
  #recordBytes = 0;

  /** @internal */
  constructor(buffers: Buffers) {
    super(buffers);
    this.#buffers = buffers;
  }

  /** @internal */
  add(record: LogRecord, text: string, twin: Twin | undefined): void {
    this.#buffers.write(text, twin);
    this.records.push(record);
    const parts = 1 + Object.keys(record.fields ?? {}).length;
    this.#recordBytes += parts * RECORD_BYTES + Math.max(text.length, record.message?.length ?? 0);
    if (this.#recordBytes > Math.max(this.#buffers.maxBytes, LEAST_ROOM)) this.#buffers.refuseMore();
  }

  /** Returns the log text, and empties both it and `records`. */
  override flush(): string {
    const text = super.flush();
    this.records = [];
    this.#recordBytes = 0;
    return text;
  }
}

/** A copy of a record whose message and text fields have no escape sequences. */
export function withoutAnsi({ level, message, fields }: LogRecord): LogRecord {
  const plain = Object.entries(fields).map(([key, value]) => [key, isString(value) ? stripAnsi(value) : value]);
  return { level, message: stripAnsi(message), fields: Object.fromEntries(plain) };
}

/** The default text of a record: `[info] message key=value\n`. */
export function formatRecord({ level, message, fields }: LogRecord): string {
  let text = `[${level}] ${message}`;
  for (const key in fields) text += ` ${key}=${formatField(fields[key])}`;
  return `${text}\n`;
}

/** A word stands bare, other text in quotes, and any other value as `util.inspect` shows it, on one line. */
function formatField(field: unknown): string {
  const value = field instanceof Error ? `${field}` : field;
  if (!isString(value)) return show(value).replace(/\n\s*/g, ' ');
  return /^[^\s"=]+$/.test(value) ? value : JSON.stringify(value);
}
