import type * as t from '@babel/types';
import { directivesFor, isAboutStubs, isDirective } from '../syntax/directives.ts';
import { endOf, type Node, parentOf, siblingsOf, startOf } from '../syntax/tree.ts';
import type { Draft } from './draft.ts';

/** A statement or comment to write. Its later lines are indented already. */
export interface Line {
  text: string;
  /** Where it was, if it has been moved. */
  node?: Node | t.Comment;
}

/** A spot that takes statements. */
export interface Place {
  indent: string;
  /** Writes `lines` ahead of the host, and `keyword` directly before it. */
  precede(lines: Line[], keyword: string): void;
  replace(lines: Line[]): void;
}

/** What continues the previous line where that has no semicolon. */
export const CONTINUES = /^[([`+\-/<*]/;

const isComment = ({ node }: Line): boolean => !!node?.type.startsWith('Comment');

/** `opened` holds the one-line blocks that have already been spread over several. */
export function placeAt(draft: Draft, host: Node, opened: Set<Node>): Place {
  if (host.type === 'VariableDeclarator') return betweenDeclarators(draft, host, opened);
  return siblingsOf(host) ? amongStatements(draft, host, opened) : inNewBlock(draft, host);
}

/** Removes statements and their comments, or puts the text that they map to in their place. No empty line doubles. */
export function removeStatements(draft: Draft, statements: ReadonlyMap<Node, string | undefined>): void {
  const isRemoved = (node?: Node) => !!node && statements.has(node) && !statements.get(node);
  const adjoin = (a?: Node, b?: Node) =>
    !!a &&
    !!b &&
    isRemoved(a) &&
    isRemoved(b) &&
    draft
      .commentsIn(endOf(a), startOf(b))
      .every((each) => isDirective(each) || isAboutStubs(each) || !draft.beginsLine(startOf(each)));
  for (const [statement, text] of statements) {
    const siblings = siblingsOf(statement) ?? [statement];
    let index = siblings.indexOf(statement);
    if (text) {
      const remarks = remarksAbove(draft, statement, isAboutStubs);
      if (remarks < startOf(statement)) draft.splice(remarks, startOf(statement), '');
      placeInPlace(draft, statement, text);
    } else if (!adjoin(siblings[index - 1], statement)) {
      const previous = siblings[index - 1];
      while (adjoin(siblings[index], siblings[index + 1])) index++;
      const isOpen = !!previous && draft.text[endOf(previous) - 1] !== ';';
      const next = siblings[index + 1];
      const needsGuard = isOpen && !!next && draft.endOfStatement(siblings[index]) === endOf(siblings[index]);
      if (needsGuard && CONTINUES.test(draft.text[startOf(next)])) draft.insert(startOf(next), ';');
      removeLines(draft, statement, siblings[index]);
    }
  }
}

function placeInPlace(draft: Draft, statement: Node, text: string): void {
  const end = draft.endOfStatement(statement);
  const keepsSemicolon = draft.text[end - 1] === ';' && !text.endsWith(';');
  draft.splice(startOf(statement), end, text + (keepsSemicolon ? ';' : ''));
}

/** Where the comments on the lines right above a statement begin, if they are directives or `belong` to it. */
export function remarksAbove(draft: Draft, statement: Node, belongs: (comment: t.Comment) => boolean): number {
  const remarks: t.Comment[] = [];
  let start = startOf(statement);
  for (const comment of draft.commentsIn(startOf(parentOf(statement)), start).reverse()) {
    const isRightAbove = draft.skipBlanks(draft.skipBreak(draft.skipBlanks(endOf(comment)))) === start;
    if (!isRightAbove || !draft.beginsLine(startOf(comment))) break;
    remarks.push(comment);
    start = startOf(comment);
  }
  const opensFile = parentOf(statement).type === 'Program' && siblingsOf(statement)?.[0] === statement;
  if (!opensFile && remarks.some(belongs)) return start;
  return Math.min(
    startOf(statement),
    ...(draft.beginsLine(startOf(statement)) ? directivesFor(statement) : []).map(startOf),
  );
}

function removeLines(draft: Draft, first: Node, last: Node): void {
  const codeEnd = draft.endOfStatement(last);
  const [remark] = draft.commentsIn(codeEnd, draft.skipBlanks(codeEnd) + 1);
  const end = remark && draft.beginsLine(startOf(first)) ? endOf(remark) : codeEnd;
  // A comment over a paragraph that goes as a whole has nothing left to speak of.
  const endsParagraph = /^[ \t]*\r?\n[ \t]*[\r\n}]/.test(draft.text.slice(end, end + 200));
  const start = remarksAbove(draft, first, (comment) => endsParagraph || isAboutStubs(comment));
  if (!draft.beginsLine(start) || !draft.endsLine(end)) {
    draft.remove(start, end);
    return;
  }
  const from = draft.lineStart(start);
  const to = draft.skipBreak(draft.lineEnd(end));
  const above = draft.text.slice(Math.max(0, from - 200), from);
  const emptyAbove = /\n([ \t]*\r?\n)$/.exec(above)?.[1].length ?? 0;
  const isEmptyBelow = to < draft.text.length && draft.endsLine(to);
  if (isEmptyBelow && (emptyAbove > 0 || /\{\s*$/.test(above)))
    draft.splice(from, draft.skipBreak(draft.lineEnd(to)), '');
  else draft.splice(draft.text[draft.skipBlanks(to)] === '}' ? from - emptyAbove : from, to, '');
}

function amongStatements(draft: Draft, host: Node, opened: Set<Node>): Place {
  const start = startOf(host);
  const siblings = siblingsOf(host) as Node[];
  const index = siblings.indexOf(host);
  const [previous, next] = [siblings[index - 1], siblings[index + 1]];
  const indent = indentFor(draft, host, opened);
  const newLine = draft.breakAt(start) + indent;
  const isOpen = !!previous && draft.text[endOf(previous) - 1] !== ';';
  return {
    indent,
    precede: (lines) =>
      draft.insert(start, join(draft, [...lines, { text: draft.text[start] }], newLine, isOpen).slice(0, -1)),
    replace(lines) {
      const end = draft.endOfStatement(host);
      const guard = next && end === endOf(host) && CONTINUES.test(draft.text[startOf(next)]) ? ';' : '';
      if (lines.length === 0 && !(guard && isOpen)) return draft.remove(start, end);
      const last = lines.at(-1);
      const text = join(draft, lines, newLine, isOpen);
      const sharesLine = !draft.endsLine(end) && !opened.has(parentOf(host));
      if (last && isComment(last)) return draft.splice(start, end, text + (guard || sharesLine ? newLine + guard : ''));
      const needsEnd = guard || (sharesLine && next && draft.breaksBetween(end, startOf(next)) === 0);
      draft.splice(start, end, text + (needsEnd && !text.endsWith(';') ? ';' : ''));
    },
  };
}

/** The body of an arrow function, or of an `if` or a loop without braces. */
function inNewBlock(draft: Draft, host: Node): Place {
  const [start, end] = [startOf(host), draft.endOfStatement(host)];
  const gap = draft.skipSpaceBack(start);
  const outer = draft.indentAt(startOf(parentOf(host)));
  const indent = outer + draft.style.indent;
  const newLine = draft.breakAt(start) + indent;
  const open = `${gap < start ? ' ' : ''}{${newLine}`;
  const close = `${draft.breakAt(start)}${outer}}`;
  return {
    indent,
    precede(lines, keyword) {
      const first = { text: keyword || draft.text[start] };
      draft.splice(
        gap,
        start,
        open + join(draft, [...lines, first], newLine, false).slice(0, keyword ? undefined : -1),
      );
      draft.shift(host, indent);
      draft.insert(end, (host.type.endsWith('Statement') ? '' : draft.style.semicolon) + close);
    },
    replace: (lines) =>
      draft.splice(gap, end, lines.length > 0 ? open + join(draft, lines, newLine, false) + close : ' {}'),
  };
}

/** `const a = 1, b = …` becomes two declarations. */
function betweenDeclarators(draft: Draft, host: Node, opened: Set<Node>): Place {
  const declaration = parentOf(host) as t.VariableDeclaration;
  const previous = declaration.declarations[declaration.declarations.indexOf(host as t.VariableDeclarator) - 1];
  const indent = indentFor(draft, declaration, opened);
  const newLine = draft.breakAt(startOf(host)) + indent;
  const precede = (lines: Line[]): void => {
    const comments = draft
      .commentsIn(endOf(previous), startOf(host))
      .map((node) => ({ text: draft.textOf(node), node }));
    const { semicolon } = draft.style;
    const text = join(draft, [...comments, ...lines, { text: `${declaration.kind} ` }], newLine, !semicolon);
    draft.splice(endOf(previous), startOf(host), semicolon + newLine + text);
  };
  return { indent, precede, replace: precede };
}

/** The indentation of a statement. A block that begins on the line of its first statement is opened up first. */
function indentFor(draft: Draft, statement: Node, opened: Set<Node>): string {
  const block = parentOf(statement);
  const line = draft.indentAt(startOf(statement));
  if (block.type !== 'BlockStatement' || draft.breaksBetween(startOf(block), startOf(block.body[0])) > 0) return line;
  const outer = draft.indentAt(startOf(block));
  const indent = outer + draft.style.indent;
  if (!opened.has(block)) {
    const breakBefore = (offset: number, to: string): void => {
      const from = draft.skipBlanksBack(offset);
      if (!draft.beginsLine(offset) && draft.text[from - 1] !== '\n')
        draft.splice(from, offset, draft.breakAt(offset) + to);
    };
    for (const each of block.body) breakBefore(startOf(each), indent);
    breakBefore(endOf(block) - 1, outer);
    opened.add(block);
  }
  return indent;
}

/** Keeps blank lines and trailing comments as they were. `isOpen` says that the code before has no semicolon. */
function join(draft: Draft, lines: Line[], newLine: string, isOpen: boolean): string {
  let text = '';
  let lacksSemicolon = isOpen;
  for (const [index, line] of lines.entries()) {
    const before = lines[index - 1];
    if (before) {
      const gap =
        before.node && line.node
          ? draft.text.slice(draft.endOfStatement(before.node as Node), startOf(line.node))
          : '\n';
      if (isComment(line) && !/[\r\n]/.test(gap)) text += ' ';
      else text += (/\n[ \t]*\r?\n/.test(gap) ? newLine.replace(/[ \t]/g, '') : '') + newLine;
    }
    if (isComment(line)) text += line.text;
    else {
      text += lacksSemicolon && CONTINUES.test(line.text) ? `;${line.text}` : line.text;
      lacksSemicolon = !line.text.endsWith(';');
    }
  }
  return text;
}
