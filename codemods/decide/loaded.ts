import { isBuiltin } from 'node:module';
import type * as t from '@babel/types';
import { runnerCallOf } from '../find/tests.ts';
import { isRelative, moduleAt, resolveModule, sourcesOf } from '../syntax/modules.ts';
import { isOurs, qualifiedName } from '../syntax/origin.ts';
import { fileOf, type SourceFile } from '../syntax/parse.ts';
import { descendants, isCall, isFunction, type Node, parentOf, remembering } from '../syntax/tree.ts';

const MAX_MODULES = 100;
const SETS_UP = /\b((before|after)(Each|All)?|configure|isTTY)\b/;
const ASSERTION_LIBRARY = /^(jsr:)?@std\/|^(chai|expect|sinon|@oclif\/test)$|^https:\/\/deno\.land\/std/;

/** What a test file loads, directly or not. */
interface Loaded {
  modules: SourceFile[];
  /** Those that use a test runner, and seem to declare hooks or set tags. */
  fixtures: SourceFile[];
  /** Whether there is a package, or another module that cannot be read. */
  hasUnread: boolean;
}

export const loadedBy = remembering((file: SourceFile): Loaded => {
  const modules = new Set([file]);
  const fixtures = new Set<SourceFile>();
  let hasUnread = false;
  for (const each of modules) {
    for (const source of sourcesOf(each)) {
      const module = modules.size < MAX_MODULES ? moduleAt(source) : undefined;
      if (module) modules.add(module);
      else if (!isRunner(source)) hasUnread ||= !isInert(source) && !isAbsent(source);
      else if (SETS_UP.test(each.text)) fixtures.add(each);
    }
  }
  fixtures.delete(file);
  modules.delete(file);
  return { modules: [...modules], fixtures: [...fixtures], hasUnread };
});

/** A relative import that leads to no source file. One without names does not count: it is there for its effect. */
function isAbsent(source: t.StringLiteral): boolean {
  const statement = parentOf(source);
  const takesNames = statement.type !== 'ImportDeclaration' || statement.specifiers.length > 0;
  return takesNames && isRelative(source.value) && !resolveModule(fileOf(source).path, source.value);
}

const isRunner = (source: t.StringLiteral): boolean =>
  isOurs(source) || ['node:test', 'bun:test'].includes(source.value);

/** Whether loading a module is known to declare no hooks. */
export function isInert({ value }: t.StringLiteral): boolean {
  if (value.endsWith('.json') || value.startsWith('capture-tags/')) return true;
  return isBuiltin(value) || /^(node|bun):|^bun$/.test(value) || ASSERTION_LIBRARY.test(value);
}

/** Whether a module of the project does more, when it is loaded, than declare and export things. */
export function actsOnLoad(source: t.StringLiteral): boolean {
  return !!moduleAt(source)?.program.body.some((statement) => {
    if (statement.type === 'ImportDeclaration') return statement.specifiers.length === 0;
    if (statement.type !== 'ExpressionStatement')
      return statement.type.endsWith('Statement') && statement.type !== 'EmptyStatement';
    const { expression } = statement;
    return expression.type !== 'AssignmentExpression' || !/^(module\.)?exports\b/.test(qualifiedName(expression.left));
  });
}

/** The calls that a module makes while it loads, in the bodies of its groups too, but not those of a test runner. */
export const callsOnLoad = remembering(({ program }: SourceFile): Node[] => {
  const isGroup = (node: Node) => isCall(node) && runnerCallOf(node)?.role === 'group';
  const acts = (node: Node) => (isCall(node) || node.type === 'NewExpression') && !isGroup(node);
  const nodes = descendants(program, (node) => (isFunction(node) ? isGroup(parentOf(node)) : !acts(node)));
  return nodes.filter((node) => acts(node) && !(isCall(node) && runnerCallOf(node)));
});
