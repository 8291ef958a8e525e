import { oneOf, type Rule } from './errors.ts';

/** The level of a log record, from lowest to highest. */
export type RecordLevel = 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal';

/** A threshold: a record's level, `'warning'` for `'warn'`, or `'silent'` to admit nothing. */
export type Level = RecordLevel | 'warning' | 'silent';

/** One log entry, from the console or from a registered logger. */
export interface LogRecord {
  level: RecordLevel;
  message: string;
  /** Bindings, metadata and errors. Empty for a console call. */
  fields: Record<string, unknown>;
}

const ORDER: Level[] = ['trace', 'debug', 'info', 'warning', 'warn', 'error', 'fatal', 'silent'];

export const LEVEL: Rule = oneOf(...ORDER);

/** Whether a record passes a threshold. Without a threshold, all do. */
export const admits = (threshold: Level | undefined, level: RecordLevel): boolean =>
  ORDER.indexOf(level) >= ORDER.indexOf(threshold as Level);
