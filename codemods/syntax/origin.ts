import type * as t from '@babel/types';
import { type Binding, bindingOf } from './bindings.ts';
import { bare, isCall, isMember, keyOf, type Node, parentOf } from './tree.ts';

/** Where a value comes from: a module, or the global object, and the properties that lead from there. */
export interface Origin {
  /** The module's name as written. A global has none. */
  source?: t.StringLiteral;
  path: string[];
}

const MAX_ALIASES = 20;

export const isOurs = (source?: t.StringLiteral): boolean => /^(npm:)?capture-tags(@[^/]+)?$/.test(source?.value ?? '');

export function originOf(expression: Node, aliases = 0): Origin | undefined {
  const node = bare(expression);
  if (isMember(node)) return extend(originOf(node.object, aliases), [keyOf(node)]);
  if (node.type !== 'Identifier') {
    const source = sourceLoadedBy(node);
    return source && { source, path: [] };
  }
  const binding = bindingOf(node);
  if (!binding) return { path: node.name === 'globalThis' ? [] : [node.name] };
  if (binding.assignments.length > 0 || aliases > MAX_ALIASES) return undefined;
  const { declaration } = binding;
  const statement = parentOf(declaration);
  if (statement.type === 'ImportDeclaration') {
    const name = importedName(declaration);
    return { source: statement.source, path: name ? [name] : [] };
  }
  if (declaration.type === 'TSImportEqualsDeclaration' && 'expression' in declaration.moduleReference) {
    return { source: declaration.moduleReference.expression, path: [] };
  }
  if (declaration.type !== 'VariableDeclarator' || !declaration.init) return undefined;
  return extend(originOf(declaration.init, aliases + 1), keysTo(binding));
}

/** An origin as text, such as `assert.equal` or `process.stdout.write`, however it was imported. Else empty. */
export function qualifiedName(node: Node): string {
  const origin = originOf(node);
  if (!origin) return '';
  const module = isOurs(origin.source) ? 'capture-tags' : origin.source?.value.replace(/^node:/, '');
  return [module, ...origin.path].filter((key) => key && key !== 'default').join('.');
}

/** The export that an import specifier names. A namespace names none. */
export function importedName(specifier: Node): string | undefined {
  if (specifier.type === 'ImportDefaultSpecifier') return 'default';
  return specifier.type === 'ImportSpecifier' ? textOfName(specifier.imported) : undefined;
}

export const textOfName = (name: t.Identifier | t.StringLiteral): string => ('name' in name ? name.name : name.value);

/** The module that `require('…')` or `await import('…')` loads. */
export function sourceLoadedBy(node: Node): t.StringLiteral | undefined {
  const call = node.type === 'AwaitExpression' ? bare(node.argument) : node;
  if (!isCall(call) || call.arguments[0]?.type !== 'StringLiteral') return undefined;
  return (call === node ? isRequire(call.callee) : call.callee.type === 'Import') ? call.arguments[0] : undefined;
}

/** The keys that lead from a declarator's value to one name in its pattern; undefined for a step that is no key. */
export function keysTo({ id, declaration }: Binding): (string | undefined)[] {
  const keys: (string | undefined)[] = [];
  for (let node = parentOf(id); node !== declaration; node = parentOf(node)) {
    if (node.type !== 'ObjectPattern') keys.unshift(keyOf(node));
  }
  return keys;
}

function isRequire(callee: Node): boolean {
  if (callee.type !== 'Identifier' || callee.name !== 'require') return false;
  const declaration = bindingOf(callee)?.declaration;
  if (!declaration) return true;
  const made = declaration.type === 'VariableDeclarator' ? declaration.init : undefined;
  return (
    isCall(made) && made.arguments[0]?.type !== 'StringLiteral' && /createRequire$/.test(qualifiedName(made.callee))
  );
}

function extend(origin: Origin | undefined, keys: (string | undefined)[]): Origin | undefined {
  return origin && keys.every((key) => key !== undefined) ? { ...origin, path: [...origin.path, ...keys] } : undefined;
}
