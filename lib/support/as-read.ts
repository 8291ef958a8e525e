// biome-ignore-all lint/suspicious/noControlCharactersInRegex: they are the subject
import { escapeText } from './text.ts';

/** What changes only how text looks: colours, modes such as a hidden cursor, links and titles. */
const LOOKS = /\x1b\[[\d;:]*m|\x1b\[\?[\d;]*[hl]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)/g;
/** What programs redraw with. Any other sequence is shown as it is written. */
const MOVE = /([\r\n\b]|\x1b\[\d*[A-GK]|\x1b\[0?J)/;

/**
 * The lines of a text as they read on a terminal, fit for a report: without colours, and each in its last state.
 * Text that is written over a line replaces the rest of it.
 */
export function linesAsRead(text: string): string[] {
  const lines = [''];
  let row = 0;
  let column = 0;

  function move(kind: string, count: number): void {
    if (kind === 'A' || kind === 'F') row = Math.max(row - count, 0);
    if (kind === 'B' || kind === 'E') row = Math.min(row + count, lines.length - 1);
    if (kind === 'C') column += count;
    if (kind === 'D' || kind === '\b') column = Math.max(column - count, 0);
    if (kind === 'G') column = count - 1;
    if (kind === 'J') lines.length = row + 1;
    // `2K` erases the whole line, and the others what follows the cursor.
    if (kind === 'J' || kind === 'K') lines[row] = lines[row].slice(0, count === 2 ? 0 : column);
    if (kind === '\n') lines[++row] ??= '';
    if (['\r', '\n', 'E', 'F'].includes(kind)) column = 0;
  }

  for (const [index, part] of text.replace(LOOKS, '').split(MOVE).entries()) {
    if (index % 2) move(part.slice(-1), Number(part.slice(2, -1)) || 1);
    else if (part) {
      lines[row] = lines[row].slice(0, column) + part;
      column = lines[row].length;
    }
  }
  // The line that the cursor was left in is none, nor are those that have been erased below it.
  while (lines.length > row && lines.at(-1) === '') lines.pop();
  return lines.map(escapeText);
}
