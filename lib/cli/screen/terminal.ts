import { charactersOf, isWide, leadingMarks, SECOND_HALF } from './characters.ts';
import { parse } from './parser.ts';

/** One item per column: a character with its marks, or the second half of a wide one. */
type Line = string[];

/** What the main and the alternate screen each have of their own. A line exists from its first character. */
class Page {
  readonly lines: (Line | undefined)[] = [];
  savedCursor: [row: number, column: number] = [0, 0];
}

// A few characters can move the cursor a long way, or shift many cells. These bound the time and the memory.
const GAP_FOR_ANY_TEXT = 50_000;
const GAP_PER_CHARACTER = 16;
const MAX_STEPS = 50_000_000;
const STEPS_PER_LINE = 10;

const BLANK = ' ';
const TAB_WIDTH = 8;
const NOT_ASCII = /[^ -~]/;

// The parts of a line or of the screen that can be erased, by their numbers in a sequence.
const FROM_CURSOR = 0;
const TO_CURSOR = 1;
const ALL = 2;

const AUTOWRAP_MODE = 7;
const ALTERNATE_SCREEN_MODES = [47, 1047, 1049];
const SAVED_CURSOR_MODES = [1048, 1049];

/** Controls that do the same as another. A line feed goes to column 0, as a terminal's driver makes it. */
const SYNONYMS: Partial<Record<string, string>> = {
  '\b': 'CSI D',
  '\t': 'CSI I',
  '\n': 'CSI E',
  '\v': 'CSI E',
  '\f': 'CSI E',
  '\r': 'CSI G',
  'ESC D': 'CSI B',
  'ESC E': 'CSI E',
  'CSI `': 'CSI G',
  'CSI a': 'CSI C',
  'CSI e': 'CSI B',
  'CSI f': 'CSI H',
  'CSI s': 'ESC 7',
  'CSI u': 'ESC 8',
  'CSI ?J': 'CSI J',
  'CSI ?K': 'CSI K',
};

/** Lines and a cursor, with no bottom edge. Rows and columns count from 0. */
export class Terminal {
  readonly #columns: number;
  readonly #maxGap: number;
  #steps = 0;
  /** Whether text that reaches the right edge goes on in the next row. If not, it overwrites the last column. */
  #wraps = true;
  #main = new Page();
  #page = this.#main;
  #row = 0;
  /** Where the next character goes. Once the last column is written this is past the edge: a wrap is due. */
  #next = 0;

  /** What each control does. `count` is its first parameter as most read it: 1 if that is 0 or left out. */
  readonly #actions: Partial<Record<string, (count: number, parameters: number[]) => void>> = {
    'ESC M': () => this.#reverseLineFeed(),
    'ESC 7': () => this.#saveCursor(),
    'ESC 8': () => this.#moveTo(...this.#page.savedCursor),
    'ESC c': () => this.#reset(),

    'CSI A': (count) => this.#moveTo(this.#row - count, this.#column),
    'CSI B': (count) => this.#moveTo(this.#row + count, this.#column),
    'CSI C': (count) => this.#moveTo(this.#row, this.#column + count),
    'CSI D': (count) => this.#moveTo(this.#row, this.#column - count),
    'CSI E': (count) => this.#moveTo(this.#row + count, 0),
    'CSI F': (count) => this.#moveTo(this.#row - count, 0),
    'CSI G': (column) => this.#moveTo(this.#row, column - 1),
    'CSI d': (row) => this.#moveTo(row - 1, this.#column),
    'CSI H': (row, [, column = 1]) => this.#moveTo(row - 1, column - 1),
    'CSI I': (count) => this.#tabTo(Math.floor(this.#column / TAB_WIDTH) + count),
    'CSI Z': (count) => this.#tabTo(Math.ceil(this.#column / TAB_WIDTH) - count),

    'CSI J': (_, [part]) => this.#eraseInScreen(part),
    'CSI K': (_, [part]) => this.#eraseInLine(part),
    'CSI X': (count) => this.#editCells(count, count),
    'CSI @': (count) => this.#editCells(0, count),
    'CSI P': (count) => this.#editCells(count, 0),
    'CSI L': (count) => this.#editLines(0, count),
    'CSI M': (count) => this.#editLines(count, 0),
    'CSI S': (count) => this.#replaceLines(0, count, 0),
    'CSI T': (count) => this.#replaceLines(0, 0, count),

    'CSI ?h': (_, modes) => this.#setModes(modes),
    'CSI ?l': (_, modes) => this.#resetModes(modes),
  };

  /** A terminal that has been sent `text`. A control that is unknown, or changes only how text looks, does nothing. */
  constructor(text: string, columns: number) {
    this.#columns = columns;
    this.#maxGap = GAP_FOR_ANY_TEXT + GAP_PER_CHARACTER * text.length;
    this.#spend(text.length);
    for (const token of parse(text)) {
      if (typeof token === 'string') this.#print(token);
      else this.#actions[SYNONYMS[token.name] ?? token.name]?.(token.parameters[0] || 1, token.parameters);
    }
  }

  /** What it shows. */
  toString(): string {
    const lines = this.#page.lines.map((line = []) => `${joinTrimmed(line, BLANK)}\n`);
    return joinTrimmed(lines, '\n');
  }

  get #column(): number {
    return Math.min(this.#next, this.#columns - 1);
  }

  get #line(): Line {
    return this.#page.lines[this.#row] ?? [];
  }

  #print(text: string): void {
    if (!NOT_ASCII.test(text) && this.#next + text.length <= this.#columns) {
      this.#write(text);
      return;
    }
    const line = this.#line;
    const previous = line[this.#next - 1] === SECOND_HALF ? this.#next - 2 : this.#next - 1;
    const marks = line[previous] ? leadingMarks(text) : '';
    if (marks) line[previous] += marks;
    for (const [character] of charactersOf(text.slice(marks.length))) this.#printCharacter(character);
  }

  #printCharacter(character: string): void {
    const cells = isWide(character) ? [character, SECOND_HALF] : [character];
    // In a terminal of one column a wide character never fits, so it sticks out.
    const overflows = this.#next > 0 && this.#next + cells.length > this.#columns;
    if (overflows && this.#wraps) {
      this.#eraseInLine(FROM_CURSOR);
      this.#moveTo(this.#row + 1, 0);
    } else if (overflows) {
      this.#next = this.#column;
      if (cells.length > 1) return;
    }
    this.#write(cells);
  }

  /** Puts cells at the cursor, over what was there. */
  #write(cells: string | Line): void {
    const { lines } = this.#page;
    this.#row = this.#reach(lines, this.#row, undefined);
    if (!lines[this.#row]) this.#spend(STEPS_PER_LINE);
    const line = this.#line;
    lines[this.#row] = line;
    this.#next = this.#reach(line, this.#next, BLANK);
    cutAt(line, this.#next);
    cutAt(line, this.#next + cells.length);
    for (const cell of cells) line[this.#next++] = cell;
  }

  #moveTo(row: number, column: number): void {
    this.#row = Math.max(row, 0);
    this.#next = Math.min(Math.max(column, 0), this.#columns - 1);
  }

  #tabTo(stop: number): void {
    const isWrapDue = this.#next >= this.#columns;
    if (!isWrapDue) this.#moveTo(this.#row, stop * TAB_WIDTH);
  }

  #reverseLineFeed(): void {
    if (this.#row === 0) this.#replaceLines(0, 0, 1);
    this.#moveTo(this.#row - 1, this.#column);
  }

  #saveCursor(): void {
    this.#page.savedCursor = [this.#row, this.#column];
  }

  #reset(): void {
    this.#main = new Page();
    this.#page = this.#main;
    this.#wraps = true;
    this.#moveTo(0, 0);
  }

  #setModes(modes: number[]): void {
    for (const mode of modes) {
      if (mode === AUTOWRAP_MODE) this.#wraps = true;
      if (SAVED_CURSOR_MODES.includes(mode)) this.#saveCursor();
      if (ALTERNATE_SCREEN_MODES.includes(mode) && this.#page === this.#main) this.#page = new Page();
    }
  }

  #resetModes(modes: number[]): void {
    for (const mode of modes) {
      if (mode === AUTOWRAP_MODE) this.#wraps = false;
      if (ALTERNATE_SCREEN_MODES.includes(mode)) this.#page = this.#main;
      if (SAVED_CURSOR_MODES.includes(mode)) this.#moveTo(...this.#page.savedCursor);
    }
  }

  /** There is a fourth part, the scrollback. It is always empty, as no line leaves the screen. */
  #eraseInScreen(part: number): void {
    if (part === FROM_CURSOR || part === ALL) this.#replaceLines(this.#row + 1, Infinity, 0);
    if (part === TO_CURSOR || part === ALL) this.#replaceLines(0, this.#row, this.#row);
    this.#eraseInLine(part);
  }

  #eraseInLine(part: number): void {
    if (part === FROM_CURSOR || part === ALL) this.#replaceCells(this.#next, Infinity, 0);
    if (part === TO_CURSOR || part === ALL) this.#replaceCells(0, this.#next + 1, this.#next + 1);
  }

  /** Erases, inserts or deletes at the cursor. A wrap that was due is off, and what passes the edge is lost. */
  #editCells(count: number, blanks: number): void {
    this.#next = this.#column;
    this.#replaceCells(this.#next, count, Math.min(blanks, this.#columns));
    this.#replaceCells(this.#columns, Infinity, 0);
  }

  #editLines(count: number, blanks: number): void {
    this.#replaceLines(this.#row, count, blanks);
    this.#moveTo(this.#row, 0);
  }

  #replaceCells(start: number, count: number, blanks: number): void {
    cutAt(this.#line, start);
    cutAt(this.#line, start + count);
    this.#replace(this.#line, start, count, blanks, BLANK);
  }

  #replaceLines(start: number, count: number, blanks: number): void {
    this.#replace(this.#page.lines, start, count, blanks, undefined);
  }

  /** Takes out `count` items and puts in `blanks` blank ones. What follows them moves. */
  #replace<Item>(items: Item[], start: number, count: number, blanks: number, blank: Item): void {
    if (start + count >= items.length) {
      items.length = Math.min(items.length, start);
    } else if (blanks === count) {
      items.fill(blank, start, start + count);
      this.#spend(count);
    } else {
      items.splice(start, count, ...new Array(blanks > GAP_FOR_ANY_TEXT ? 1 : blanks).fill(blank));
      this.#spend(items.length - start);
    }
  }

  /** Adds blanks up to `index`, and returns it. An absurd gap is one blank, which makes the index smaller. */
  #reach<Item>(items: Item[], index: number, blank: Item): number {
    const end = items.length;
    if (index <= end) return index;
    const gap = index - end > this.#maxGap ? 1 : index - end;
    this.#spend(gap);
    items.length += gap;
    return items.fill(blank, end).length;
  }

  #spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps <= MAX_STEPS) return;
    throw new RangeError(
      'Cannot work out the screen: the text writes, blanks or shifts over 50 million cells. Pass a part of it',
    );
  }
}

/** An edit that starts or ends inside a wide character blanks both its halves. */
function cutAt(line: Line, column: number): void {
  if (line[column] === SECOND_HALF) line.fill(BLANK, column - 1, column + 1);
}

/** Joins items, but for the blank ones at the end. */
const joinTrimmed = (items: string[], blank: string): string =>
  items.slice(0, items.findLastIndex((item) => item !== blank) + 1).join('');
