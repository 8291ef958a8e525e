import { isInert } from '../decide/loaded.ts';
import { findImports, type Import, isTopLevel, isTypeOnly } from '../find/imports.ts';
import { isOurs } from '../syntax/origin.ts';
import type { SourceFile } from '../syntax/parse.ts';
import { endOf, type Node, startOf } from '../syntax/tree.ts';
import type { Draft } from './draft.ts';
import { remarksAbove } from './layout.ts';

const loadsOf = (file: SourceFile): Import[] =>
  findImports(file).filter((each) => isTopLevel(each) && !isTypeOnly(each));

export const importsOurs = (file: SourceFile): boolean => loadsOf(file).some(({ source }) => isOurs(source));

export const isBehindApplication = (file: SourceFile): boolean => !!misplacedImport(file);

/**
 * Moves the import of this package ahead of the application's. Importing it installs the hooks, and on Deno and Bun
 * a `console.log` that a module has saved before then is never captured.
 */
export function putOursFirst(draft: Draft): void {
  const { statement, application } = misplacedImport(draft.file) ?? {};
  if (!statement || !application) return;
  const start = startOf(statement);
  const codeEnd = draft.endOfStatement(statement);
  const [remark] = draft.commentsIn(codeEnd, draft.skipBlanks(codeEnd) + 1);
  const end = remark ? endOf(remark) : codeEnd;
  draft.insertLineBefore(
    application,
    draft.text.slice(start, end),
    remarksAbove(draft, application, () => true),
  );
  draft.remove(start, end);
}

function misplacedImport(file: SourceFile): { statement: Node; application: Node } | undefined {
  const loads = loadsOf(file);
  const statement = loads.find(({ source }) => isOurs(source))?.statement;
  const application = loads.find(({ source }) => !isInert(source) && !isOurs(source))?.statement;
  if (!statement || !application || startOf(statement) <= startOf(application)) return undefined;
  const isAlone = statement.type !== 'VariableDeclaration' || statement.declarations.length === 1;
  return isAlone ? { statement, application } : undefined;
}
