import { applyEdits, type Edit } from '../edit/draft.ts';

/** Lines `from` up to `to` give way to `added`. */
interface Change {
  from: number;
  to: number;
  added: string[];
}

const CONTEXT = 3;

const linesOf = (text: string): string[] => text.match(/[^\n]*\n|[^\n]+/g) ?? [];

/** A unified diff that `git apply` accepts. It is made from the edits, so nothing has to be compared. */
export function diff(path: string, text: string, edits: Edit[]): string {
  const lines = linesOf(text);
  const hunks: Change[][] = [];
  for (const change of changesOf(text, lines, edits)) {
    const last = hunks.at(-1);
    if (last && change.from - (last.at(-1) as Change).to <= 2 * CONTEXT) last.push(change);
    else hunks.push([change]);
  }
  const marked = (mark: string, some: string[]) =>
    some.map((line) => mark + line + (line.endsWith('\n') ? '' : '\n\\ No newline at end of file\n')).join('');
  let growth = 0;
  const body = hunks.map((changes) => {
    const from = Math.max(0, changes[0].from - CONTEXT);
    const to = Math.min(lines.length, (changes.at(-1) as Change).to + CONTEXT);
    const grown = changes.reduce((sum, change) => sum + change.added.length - (change.to - change.from), 0);
    const header = `@@ -${from + 1},${to - from} +${from + growth + 1},${to - from + grown} @@\n`;
    growth += grown;
    const parts = changes.map(
      (change, index) =>
        marked('-', lines.slice(change.from, change.to)) +
        marked('+', change.added) +
        marked(' ', lines.slice(change.to, changes[index + 1]?.from ?? to)),
    );
    return header + marked(' ', lines.slice(from, changes[0].from)) + parts.join('');
  });
  const named = (side: string) => (/[\p{Cc}"\\]/u.test(path) ? JSON.stringify(`${side}/${path}`) : `${side}/${path}`);
  return `--- ${named('a')}\n+++ ${named('b')}\n${body.join('')}`;
}

function changesOf(text: string, lines: string[], edits: Edit[]): Change[] {
  const starts = [0];
  for (const line of lines) starts.push((starts.at(-1) as number) + line.length);
  let line = 0;
  const lineAt = (offset: number): number => {
    while (line < lines.length - 1 && starts[line + 1] <= offset) line++;
    return line;
  };
  const groups: { from: number; to: number; edits: Edit[] }[] = [];
  for (const edit of edits) {
    const [from, to] = [lineAt(edit.start), lineAt(edit.end) + 1];
    const last = groups.at(-1);
    if (last && from <= last.to) {
      last.to = to;
      last.edits.push(edit);
    } else groups.push({ from, to, edits: [edit] });
  }
  return groups.map((group) => {
    let { from, to } = group;
    const added = linesOf(applyEdits(text, group.edits, starts[from], starts[to]));
    for (; from < to && added[0] === lines[from]; from++) added.shift();
    for (; from < to && added.at(-1) === lines[to - 1]; to--) added.pop();
    return { from, to, added };
  });
}
