import type * as t from '@babel/types';
import { type Binding, bindingOf } from '../syntax/bindings.ts';
import { importedName, isOurs, sourceLoadedBy } from '../syntax/origin.ts';
import { fileOf, type SourceFile } from '../syntax/parse.ts';
import { accessOn, bare, isMember, keyOf, type Node, parentOf, remembering } from '../syntax/tree.ts';
import type { RunnerCall } from './tests.ts';

/** An `import` statement, or a declarator that calls `require` or `import()`. */
export interface Import {
  node: t.ImportDeclaration | t.VariableDeclarator;
  statement: Node;
  source: t.StringLiteral;
  items: Item[];
}

export interface Item {
  node: Node;
  binding?: Binding;
  /** The export that it names. Undefined for the whole module. */
  name?: string;
  inBraces: boolean;
}

const SHARED_EXPORTS = /^(default|test|it|describe|suite|(before|after)(Each)?|mock)$/;

export const findImports = remembering((file: SourceFile): Import[] =>
  file.nodes.flatMap((node): Import[] => {
    if (node.type === 'ImportDeclaration') {
      return [{ node, statement: node, source: node.source, items: node.specifiers.map(specifierItem) }];
    }
    if (node.type !== 'VariableDeclarator' || !node.init) return [];
    const value = bare(node.init);
    const source = sourceLoadedBy(isMember(value) ? bare(value.object) : value);
    if (!source || (isMember(value) && node.id.type !== 'Identifier')) return [];
    const whole = { node: node.id, binding: bindingOf(node.id), name: keyOf(value), inBraces: false };
    const items = node.id.type === 'ObjectPattern' ? node.id.properties.map(propertyItem) : [whole];
    return [{ node, statement: parentOf(node), source, items }];
  }),
);

export const isTopLevel = ({ statement }: Import): boolean => parentOf(statement).type === 'Program';

export function isTypeOnly({ node }: Import | Item): boolean {
  return 'importKind' in node && node.importKind === 'type';
}

/** Whether an item is `require('node:test')` as a whole, which unlike our module is the `test` function itself. */
export function isCallableModule({ node }: Import, item: Item): boolean {
  return node.type === 'VariableDeclarator' && node.init?.type !== 'AwaitExpression' && !item.inBraces && !item.name;
}

/** The items of an import from `node:test` that mean the same when they come from this package. */
export function movableItems(from: Import): Item[] {
  if (from.source.value !== 'node:test' || !isTopLevel(from) || isTypeOnly(from)) return [];
  if (from.items.some((item) => !item.binding)) return [];
  const movable = from.items.filter((item) => {
    // Our `test` is no namespace of types.
    if (item.binding?.references.some((name) => parentOf(name).type === 'TSQualifiedName')) return false;
    if (item.name) return SHARED_EXPORTS.test(item.name) && !isTypeOnly(item);
    if (isCallableModule(from, item)) return true;
    return item.binding?.references.every((name) => SHARED_EXPORTS.test(keyOf(accessOn(name)) ?? ''));
  });
  // Tests may come through a namespace that has to stay.
  return from.items.every((item) => item.inBraces || movable.includes(item)) ? movable : [];
}

/** Whether a test or group takes tags in its options, if need be once the runner's import has moved here. */
export function takesTags({ runner, source, name }: RunnerCall): boolean {
  if (runner !== 'node') return name === 'tagged';
  if (!source || isOurs(source)) return !!source;
  return findImports(fileOf(source)).some((each) => each.source === source && movableItems(each).length > 0);
}

function specifierItem(node: t.ImportDeclaration['specifiers'][number]): Item {
  return { node, binding: bindingOf(node.local), name: importedName(node), inBraces: node.type === 'ImportSpecifier' };
}

function propertyItem(node: t.ObjectPattern['properties'][number]): Item {
  const name = keyOf(node);
  return { node, binding: name && 'value' in node ? bindingOf(node.value) : undefined, name, inBraces: true };
}
