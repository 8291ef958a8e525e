import type * as t from '@babel/types';
import { directivesFor } from '../syntax/directives.ts';
import type { SourceFile } from '../syntax/parse.ts';
import { descendants, endOf, type Node, startOf } from '../syntax/tree.ts';
import { type Style, styleOf } from './style.ts';

export interface Edit {
  start: number;
  end: number;
  text: string;
}

const isBlank = (character?: string): boolean => character === ' ' || character === '\t';
const isBreak = (character?: string): boolean => character === '\n' || character === '\r';

/** The edits that take effect between two offsets, in order: not those inside another. Insertions keep their order. */
function effective(edits: Edit[], start: number, end: number): Edit[] {
  const isInsertion = (edit: Edit) => Number(edit.start === edit.end);
  let reached = start;
  return edits
    .toSorted((a, b) => a.start - b.start || isInsertion(b) - isInsertion(a) || b.end - a.end)
    .filter((edit) => {
      const applies = edit.start >= reached && edit.end <= end;
      if (applies) reached = edit.end;
      return applies;
    });
}

function applyEdits(text: string, edits: Edit[], start: number, end: number): string {
  let result = '';
  let reached = start;
  for (const edit of effective(edits, start, end)) {
    result += text.slice(reached, edit.start) + edit.text;
    reached = edit.end;
  }
  return result + text.slice(reached, end);
}

function countBelow(sorted: number[], limit: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Changes to a file, by offset. Nothing is printed from the syntax tree, so all other bytes stay as they are. */
export class Draft {
  readonly file: SourceFile;
  readonly text: string;
  readonly style: Style;
  readonly edits: Edit[] = [];
  /** The offsets of the line-break characters and of the comments. */
  readonly #breaks: number[];
  readonly #comments: number[];

  constructor(file: SourceFile) {
    this.file = file;
    this.text = file.text;
    this.style = styleOf(file);
    this.#breaks = Array.from(file.text.matchAll(/[\r\n]/g), ({ index }) => index);
    this.#comments = file.comments.map(startOf);
  }

  result(): string {
    return applyEdits(this.text, this.edits, 0, this.text.length);
  }

  /** Where the text at an offset, which no edit replaces, ends up. */
  offsetInResult(offset: number): number {
    return applyEdits(this.text, this.edits, 0, offset).length;
  }

  splice(start: number, end: number, text: string): void {
    if (this.text.slice(start, end) !== text) this.edits.push({ start, end, text });
  }

  insert(at: number, text: string): void {
    this.splice(at, at, text);
  }

  replace(node: Node, text: string): void {
    this.splice(startOf(node), endOf(node), text);
  }

  /** Adds a statement above another, and above the comment directives that belong to that one. */
  insertLineBefore(statement: Node, text: string, latest = startOf(statement)): void {
    const start = Math.min(latest, ...directivesFor(statement).map(startOf));
    if (this.beginsLine(start)) this.insert(this.lineStart(start), this.indentAt(start) + text + this.breakAt(start));
    else this.insert(start, text + (text.endsWith(';') ? ' ' : this.breakAt(start) + this.indentAt(start)));
  }

  /** Adds a statement below another that ends in a brace. */
  insertLineAfter(statement: Node, text: string): void {
    const end = endOf(statement);
    const isFollowed = !this.endsLine(end) || /^\s*[([`]/.test(this.text.slice(end, end + 200));
    const ending = isFollowed && !text.endsWith(';') ? ';' : '';
    this.insert(end, this.breakAt(end) + this.indentAt(startOf(statement)) + text + ending);
  }

  /** Removes the comment directives that apply to the first line of a statement, and to nothing else. */
  removeDirectivesOf(statement: Node): void {
    if (!this.beginsLine(startOf(statement))) return;
    for (const comment of directivesFor(statement)) {
      if (endOf(comment) <= startOf(statement)) this.remove(startOf(comment), endOf(comment));
    }
  }

  /** Removes some text, and its line if nothing else is on it. */
  remove(start: number, end: number): void {
    const after = this.skipBlanks(end);
    if (!this.beginsLine(start)) this.splice(this.skipBlanksBack(start), end, '');
    else if (!this.endsLine(end)) this.splice(start, after, '');
    else this.splice(this.skipBlanksBack(start), this.skipBreak(after), '');
  }

  textOf(node: Node | t.Comment): string {
    return this.text.slice(startOf(node), endOf(node));
  }

  /** The text of `node` for a line that is indented by `indent`, with `changes` made in it. */
  moved(node: Node | t.Comment, indent: string, changes: Edit[] = [], end = endOf(node)): string {
    return applyEdits(this.text, [...this.#shifts(node, indent), ...changes], startOf(node), end);
  }

  /** Indents the later lines of `node` as if its first were indented by `indent`. */
  shift(node: Node, indent: string): void {
    for (const { start, end, text } of this.#shifts(node, indent)) this.splice(start, end, text);
  }

  /** Takes from the lines in a part of `block` the indentation that `inner` has beyond `outer`. */
  outdent(block: Node, outer: string, inner: string, part: { start: number; end: number }): void {
    for (const { start, end } of this.#shifts(block, '', inner)) {
      if (part.start < start && start < part.end) this.splice(start + outer.length, end, '');
    }
  }

  #shifts(node: Node | t.Comment, indent: string, from = this.indentAt(startOf(node))): Edit[] {
    const literals = descendants(node as Node).filter(
      ({ type }) => type === 'TemplateElement' || type === 'StringLiteral',
    );
    return [...this.textOf(node).matchAll(/[\r\n](?![\r\n])/g)].flatMap(({ index }) => {
      const start = startOf(node) + index + 1;
      const isData = literals.some((literal) => startOf(literal) < start && start <= endOf(literal));
      return isData || !this.text.startsWith(from, start) ? [] : [{ start, end: start + from.length, text: indent }];
    });
  }

  /** The line break that is used around an offset. */
  breakAt(offset: number): string {
    const end = this.lineEnd(offset);
    return this.text.slice(end, this.skipBreak(end)) || this.style.lineBreak;
  }

  indentAt(offset: number): string {
    const start = this.lineStart(offset);
    return this.text.slice(start, this.skipBlanks(start));
  }

  lineStart(offset: number): number {
    const end = this.#breaks[countBelow(this.#breaks, offset) - 1];
    return end === undefined ? Number(this.text[0] === '\uFEFF') : end + 1;
  }

  lineEnd(offset: number): number {
    return this.#breaks[countBelow(this.#breaks, offset)] ?? this.text.length;
  }

  beginsLine(offset: number): boolean {
    return this.skipBlanksBack(offset) === this.lineStart(offset);
  }

  endsLine(offset: number): boolean {
    return this.skipBlanks(offset) === this.lineEnd(offset);
  }

  /** How many lines end between two offsets. */
  breaksBetween(start: number, end: number): number {
    return this.text.slice(start, end).match(/\r\n?|\n/g)?.length ?? 0;
  }

  skipBlanks(offset: number): number {
    let at = offset;
    while (isBlank(this.text[at])) at++;
    return at;
  }

  skipBlanksBack(offset: number): number {
    let at = offset;
    while (isBlank(this.text[at - 1])) at--;
    return at;
  }

  skipBreak(offset: number): number {
    return offset + (this.text.startsWith('\r\n', offset) ? 2 : Number(isBreak(this.text[offset])));
  }

  /** Where the code before an offset ends, or the offset itself if a comment comes between. */
  skipSpaceBack(offset: number): number {
    let at = offset;
    while (isBlank(this.text[at - 1]) || isBreak(this.text[at - 1])) at--;
    return this.commentsIn(this.lineStart(at), offset).some((comment) => endOf(comment) >= at) ? offset : at;
  }

  /** The offset of the first `character` from `offset` on that is not in a comment. */
  find(character: string, offset: number): number {
    const at = this.text.indexOf(character, offset);
    const comment = this.commentsIn(offset, at).find((each) => endOf(each) > at);
    return comment ? this.find(character, endOf(comment)) : at;
  }

  /** The comments that start between two offsets. */
  commentsIn(start: number, end: number): t.Comment[] {
    return this.file.comments.slice(countBelow(this.#comments, start), countBelow(this.#comments, end));
  }

  /** Where the documentation and directives that stand right above a statement begin. */
  startWithComments(statement: Node): number {
    const last = this.commentsIn(0, startOf(statement)).at(-1);
    const isDocumentation = last?.value.startsWith('*') && this.breaksBetween(endOf(last), startOf(statement)) < 2;
    const comments = [...directivesFor(statement), ...(last && isDocumentation ? [last] : [])];
    return Math.min(startOf(statement), ...comments.map(startOf));
  }

  /** Where a statement ends, not counting a semicolon that guards the next line. */
  endOfStatement(statement: Node): number {
    const last = endOf(statement) - 1;
    if (this.text[last] !== ';' || !this.beginsLine(last)) return endOf(statement);
    let at = last;
    for (const comment of [undefined, ...this.commentsIn(startOf(statement), last).reverse()]) {
      if (comment && endOf(comment) < at) break;
      at = comment ? startOf(comment) : at;
      while (isBlank(this.text[at - 1]) || isBreak(this.text[at - 1])) at--;
    }
    return at;
  }
}
