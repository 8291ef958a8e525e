import { endOf, type Node, startOf } from '../syntax/tree.ts';
import type { Draft } from './draft.ts';

/** Adds entries after the last item of a comma-separated list, on lines of their own if that item has one. */
export function appendTo(
  draft: Draft,
  last: Node,
  entries: string[],
  hasComma = commaAfter(draft, last) !== undefined,
): void {
  const end = endOf(last);
  if (!draft.beginsLine(startOf(last))) {
    draft.insert(end, entries.map((entry) => `, ${entry}`).join(''));
    return;
  }
  const newLine = draft.breakAt(end) + draft.indentAt(startOf(last));
  const after = hasComma ? (commaAfter(draft, last) as number) + 1 : end;
  const [comment] = draft.commentsIn(after, draft.skipBlanks(after) + 1);
  const comma = hasComma ? ',' : '';
  if (!hasComma) draft.insert(end, ',');
  draft.insert(comment ? endOf(comment) : after, entries.map((entry) => newLine + entry).join(',') + comma);
}

/** Adds entries to an object literal or pattern. */
export function addProperties(draft: Draft, object: Node & { properties: Node[] }, entries: string[]): void {
  const last = object.properties.at(-1);
  const { padding } = draft.style;
  if (!last) draft.insert(startOf(object) + 1, padding + entries.join(', ') + padding);
  else if (last.type === 'RestElement') draft.insert(startOf(last), `${entries.join(', ')}, `);
  else appendTo(draft, last, entries);
}

/** Removes some, but not all, of the items of a comma-separated list. Comments stay. */
export function removeFrom(draft: Draft, items: Node[], unwanted: ReadonlySet<Node>): void {
  const lastKept = items.findLastIndex((item) => !unwanted.has(item));
  for (const [index, item] of items.entries()) {
    if (!unwanted.has(item)) continue;
    const comma = commaAfter(draft, item);
    const end = comma !== undefined && draft.commentsIn(endOf(item), comma).length === 0 ? comma + 1 : endOf(item);
    const previous = items[index - 1];
    if (
      index > lastKept &&
      !draft.beginsLine(startOf(item)) &&
      draft.commentsIn(endOf(previous), startOf(item)).length === 0
    ) {
      draft.splice(endOf(previous), endOf(item), '');
      continue;
    }
    if (draft.endsLine(end)) draft.remove(startOf(item), end);
    else draft.splice(startOf(item), draft.skipBlanks(end), '');
    if (comma !== undefined && comma >= end) draft.splice(comma, comma + 1, '');
  }
}

function commaAfter(draft: Draft, item: Node): number | undefined {
  const gap = /(?:\s|\/\/.*|\/\*[\s\S]*?\*\/)*/y;
  gap.lastIndex = endOf(item);
  gap.exec(draft.text);
  return draft.text[gap.lastIndex] === ',' ? gap.lastIndex : undefined;
}
