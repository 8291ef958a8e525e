import { builtin } from './builtins.ts';

/** A pattern with Unicode properties takes up to a millisecond to make, which a literal would cost every import. */
export function lazyPattern(source: string, flags: string): () => RegExp {
  let pattern: RegExp | undefined;
  return () => (pattern ??= new RegExp(source, flags));
}

/** Controls, line separators, what has no width, and what passes for a space. A joiner inside an emoji is seen. */
const INVISIBLE = lazyPattern(
  String.raw`(?![\t\n \u3000]|\u200d\p{Extended_Pictographic})[\p{Cc}\p{Cf}\p{Cs}\p{Z}\ufffe\uffff]`,
  'gu',
);

/** Writes invisible characters as escapes, so that text cannot move a cursor, break a report or hide a difference. */
export const escapeText = (text: string): string =>
  text.replace(INVISIBLE(), (character) => {
    const code = character.codePointAt(0)?.toString(16).padStart(4, '0');
    return character.length > 1 ? `\\u{${code}}` : `\\u${code}`;
  });

/** A name as a report shows it: in quotes, on one line. */
export const quote = (name: string): string => escapeText(JSON.stringify(name));

export const stripAnsi = (text: string): string => builtin('node:util').stripVTControlCharacters(text);

/** Unlike `test`, `search` keeps no state in a global pattern. */
export const matches = (text: string, pattern: string | RegExp): boolean =>
  typeof pattern === 'string' ? text.includes(pattern) : text.search(pattern) >= 0;
