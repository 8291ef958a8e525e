import { check, checkOptions, type Rule, STRING } from '../support/checks.ts';
import { Terminal } from './screen/terminal.ts';

/** Options of `screen`. */
export interface ScreenOptions {
  /** The width of the terminal, at which lines wrap. Default: no line wraps. */
  columns?: number;
}

const WIDTH: Rule = ['a whole number above 0', (value) => Number.isInteger(value) && Number(value) > 0];

/**
 * What a terminal would be left showing after `text`, as plain text. Each line ends with `\n` and has no trailing
 * spaces, and there are no empty lines at the end. Colours, links, and unknown or cut-off sequences are dropped.
 *
 * The terminal starts empty and is as tall as it needs to be, so nothing scrolls out of reach. Row 1, the cursor's
 * home, is the first line of the text, and to clear the screen (`console.clear()`, `ESC[2J`) is to clear every line
 * so far. While the alternate screen is on, it is the one shown.
 *
 * Absurd text meets two limits. A gap of over 50,000 cells or lines is shown as one blank; where the cursor's moves
 * leave it, it may have 16 more for each character of `text`. Text that writes, blanks or shifts over 50 million cells
 * in all, counting 10 for each line, is refused with a `RangeError`.
 *
 * @example
 * ```js
 * import { screen } from 'capture-tags/cli';
 *
 * const output = captureIo(() => {
 *   process.stdout.write('Working: 50%');
 *   process.stdout.write('\r\x1b[K\x1b[32mDone\x1b[0m');
 * });
 * assert.equal(screen(output), 'Done\n');
 * assert.equal(screen('abcdef', { columns: 4 }), 'abcd\nef\n');
 * ```
 */
export function screen(text: string, options: ScreenOptions = {}): string {
  check('text for screen', text, STRING);
  const { columns = Infinity } = checkOptions('screen', options, { columns: WIDTH });
  return new Terminal(text, columns).toString();
}
