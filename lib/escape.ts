/** Writes control characters as escapes, so that text cannot move a cursor or break a report's syntax. */
export const escapeText = (text: string): string =>
  text.replace(
    /(?![\t\n])[\p{Cc}\u2028\u2029\ufffe\uffff]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
