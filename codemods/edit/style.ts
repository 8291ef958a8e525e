import type { SourceFile } from '../syntax/parse.ts';
import { endOf, type Node, parentOf, siblingsOf, startOf } from '../syntax/tree.ts';

/** The habits of a file, for new code to follow. */
export interface Style {
  quote: string;
  semicolon: string;
  /** One level of indentation. */
  indent: string;
  lineBreak: string;
  /** What stands inside the braces of a one-line object. */
  padding: string;
}

export const needsSemicolon = (node: Node): boolean =>
  /^((Expression|Return|Throw)Statement|(Variable|Import)Declaration)$/.test(node.type);

export const braced = ({ padding }: Style, entries: string[]): string => `{${padding}${entries.join(', ')}${padding}}`;

export function styleOf({ text, nodes }: SourceFile): Style {
  const commonest = (fallback: string, habitOf: (node: Node) => string | false | undefined): string => {
    const counts = new Map([[fallback, 0]]);
    for (const habit of nodes.map(habitOf))
      if (typeof habit === 'string') counts.set(habit, (counts.get(habit) ?? 0) + 1);
    return [...counts].reduce((best, next) => (next[1] > best[1] ? next : best))[0];
  };
  const indentOf = (node: Node): string => {
    const lineStart = startOf(node) - (node.loc?.start.column ?? 0);
    return /^[ \t]*/.exec(text.slice(lineStart, Math.min(startOf(node), lineStart + 200)))?.[0] ?? '';
  };
  return {
    quote: commonest(
      "'",
      (node) => node.type === 'StringLiteral' && parentOf(node).type !== 'JSXAttribute' && text[startOf(node)],
    ),
    semicolon: commonest(';', (node) => {
      if (!needsSemicolon(node) || !siblingsOf(node)) return undefined;
      return /\S;$/.test(text.slice(endOf(node) - 2, endOf(node))) ? ';' : '';
    }),
    indent: commonest(
      '  ',
      (node) =>
        node.type === 'BlockStatement' &&
        node.body.length > 0 &&
        (indentOf(node.body[0]).slice(indentOf(node).length) || undefined),
    ),
    lineBreak: /\r\n?|\n/.exec(text)?.[0] ?? '\n',
    padding: commonest(' ', (node) => {
      if (!/^(Object(Expression|Pattern)|ImportDeclaration)$/.test(node.type)) return undefined;
      return /^(?:import\s*)?\{( ?)[\w$]/.exec(text.slice(startOf(node), startOf(node) + 12))?.[1];
    }),
  };
}
