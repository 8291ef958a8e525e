import { isString, show } from '../errors.ts';
import type { LogRecord } from '../levels.ts';
import { StringIO } from './string-io.ts';

/** The device of a log capture: a {@link StringIO} that holds the log's text, and its records. */
export class LogDevice extends StringIO {
  /** The records since the last `flush`. */
  records: LogRecord[] = [];

  /** Returns the log text, and empties both it and `records`. */
  override flush(): string {
    const text = super.flush();
    this.records = [];
    return text;
  }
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
  return !isString(value)
    ? show(value).replace(/\n\s*/g, ' ')
    : /^[^\s"=]+$/.test(value)
      ? value
      : JSON.stringify(value);
}
