import type * as t from '@babel/types';
import { fileOf, type SourceFile } from './parse.ts';
import { endOf, type Node, remembering, startOf } from './tree.ts';

/** Comments that tell a tool something about the next line of code, or about their own. */
const FOR_NEXT_LINE = [
  '@ts-expect-error',
  '@ts-ignore',
  '-disable-next-line',
  'biome-ignore ',
  'deno-lint-ignore ',
  'deno-fmt-ignore',
  'prettier-ignore',
  ' ignore next',
  '@deno-types',
  '@ts-types',
];
const FOR_OWN_LINE = '-disable-line';

export const firstLineOf = (node: Node | t.Comment): number => node.loc?.start.line ?? 1;
export const lastLineOf = (node: Node | t.Comment): number => node.loc?.end.line ?? 1;

export const isDirective = (comment: t.Comment): boolean => isForNextLine(comment) || isForOwnLine(comment);

/** The directives that apply to one line of the file that `node` is in. */
export function directivesFor(node: Node, line = firstLineOf(node)): t.Comment[] {
  return directiveLinesOf(fileOf(node)).get(line) ?? [];
}

const isForNextLine = ({ value }: t.Comment): boolean => FOR_NEXT_LINE.some((word) => value.includes(word));
const isForOwnLine = ({ value }: t.Comment): boolean => value.includes(FOR_OWN_LINE);

const directiveLinesOf = remembering(({ comments, text }: SourceFile): Map<number, t.Comment[]> => {
  const lines = new Map<number, t.Comment[]>();
  for (const [index, comment] of comments.entries()) {
    if (!isDirective(comment)) continue;
    const line = isForOwnLine(comment) ? firstLineOf(comment) : nextLineOfCode(text, comments.slice(index));
    lines.set(line, [...(lines.get(line) ?? []), comment]);
  }
  return lines;
});

/** TypeScript looks past empty lines and further comments. */
function nextLineOfCode(text: string, [comment, ...later]: t.Comment[]): number {
  const gap = /^\s*/.exec(text.slice(endOf(comment)))?.[0] ?? '';
  if (later[0] && startOf(later[0]) === endOf(comment) + gap.length) return nextLineOfCode(text, later);
  return lastLineOf(comment) + Math.max(1, gap.match(/\r\n?|\n/g)?.length ?? 0);
}

const STUB_WORDS =
  /\b(captur|mock|stub|spy|spies|restor|suppress|silenc|intercept|patch|collect|original|output\b|console\b|std(out|err)\b)/i;

/** Whether a comment seems to speak of a stub. */
export const isAboutStubs = ({ value }: t.Comment): boolean => STUB_WORDS.test(value);
