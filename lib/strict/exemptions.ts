import type { Chunk } from '../devices/buffers.ts';
import { matches } from '../devices/wait-for.ts';
import { isString } from '../errors.ts';
import { currentScope, state } from '../scope.ts';
import type { Tags } from '../tags/tags.ts';

export const allows = (allowed: Tags['allowOutput'], text: string): boolean =>
  allowed === true || (allowed || []).some((pattern) => matches(text.replace(/\r?\n$/, ''), pattern));

/**
 * Splits a chunk into the parts that are judged: a string is one message, and bytes are cut anywhere, so go by
 * line.
 */
export const messagesOf = (chunk: Chunk): string[] =>
  isString(chunk) ? [chunk] : `${Buffer.from(chunk)}`.split(/(?<=\n)/);

/** Whether stray text is let through here, by `tee`, the nearest `allowOutput` tag, or that of `configure`. */
export function isExempt(text: string): boolean {
  const scope = currentScope();
  const tag = scope?.suite?.tags.allowOutput;
  return scope?.logged === 'tee' || allows(tag, text) || (tag !== false && allows(state.defaults.allowOutput, text));
}
