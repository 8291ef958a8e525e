import type { Writable } from 'node:stream';

/** The methods that the threshold governs. The others are printing, which is never dropped. */
export const LEVELLED = ['trace', 'debug', 'info', 'warn', 'error'] as const;
export const GROUPING = ['group', 'groupCollapsed', 'groupEnd'] as const;
export const STATEFUL = [...GROUPING, 'count', 'countReset', 'time', 'timeLog', 'timeEnd'] as const;
export const METHODS = ['log', 'dir', 'dirxml', 'table', 'assert', ...LEVELLED, ...STATEFUL] as const;

export type Method = (typeof METHODS)[number];

/**
 * A console with groups, counts and timers of its own. Its text is what the runtime sends down a pipe. `trace` is
 * apart: only its hook knows where the stack starts.
 */
export type Formatter = Record<Exclude<Method, 'trace'>, (...args: unknown[]) => void>;

/** Takes the text of a call, and the stream that the runtime would use. A call prints once at most. */
export type Print = (text: string, stream: 'stdio' | 'stderr') => void;

/** How a console formats, and where it writes. */
export interface Dialect {
  createFormatter(print: Print): Formatter;
  /** Prints a call of `console.trace`. The stack starts at the caller of `standIn`. */
  trace(call: { args: unknown[]; standIn: CallableFunction; formatter: Formatter; print: Print }): void;
  /** Set where a call in tail position leaves no frame, so that the real `trace` does not show our hook. */
  readonly hasTailCalls?: boolean;
  /** The methods that write to standard error. */
  readonly stderr: readonly string[];
  /** Whether a call of `console.log` is the test runner's own. */
  isReport?(args: unknown[], standIn: CallableFunction): boolean;
  /** The stream that the console ends in, if it uses one. */
  streamOf?(name: 'stdio' | 'stderr'): Writable | undefined;
}

/** The stack above `standIn` under the heading `Trace: message`, without a last line break. */
export function traceText(message: string, standIn: CallableFunction): string {
  const holder = { name: 'Trace', message, stack: '' };
  Error.captureStackTrace(holder, standIn);
  return holder.stack;
}
