import { type Binding, bindingOf } from '../syntax/bindings.ts';
import { definitionOf } from '../syntax/definition.ts';
import { realPath } from '../syntax/modules.ts';
import { qualifiedName } from '../syntax/origin.ts';
import { fileOf, type SourceFile } from '../syntax/parse.ts';
import {
  accessOn,
  ancestors,
  type Call,
  callOf,
  dressed,
  type Fn,
  isCall,
  isFunction,
  isMember,
  keyOf,
  type Node,
  parentOf,
} from '../syntax/tree.ts';

/** Gives the files of the project that import a file, directly or through others. */
export type Importers = (path: string) => SourceFile[] | undefined;

export function bindingOfFunction(fn: Fn): Binding | undefined {
  const declaration = fn.type === 'FunctionDeclaration' ? fn : parentOf(dressed(fn));
  const isNamed = declaration.type === 'FunctionDeclaration' || declaration.type === 'VariableDeclarator';
  return isNamed && declaration.id ? bindingOf(declaration.id) : undefined;
}

export function nameOfFunction(fn: Fn): string {
  const holder = parentOf(dressed(fn));
  const key = keyOf(fn) ?? keyOf(holder.type === 'AssignmentExpression' ? holder.left : holder);
  return bindingOfFunction(fn)?.id.name ?? key ?? 'default';
}

export function isExported(fn: Fn): boolean {
  const places = [fn, ...(bindingOfFunction(fn)?.references ?? [])];
  return places.some(isInExport);
}

/** Every call of a function. Undefined if some may be out of sight. */
export function callsOf(fn: Fn, importersOf?: Importers): Call[] | undefined {
  const references = bindingOfFunction(fn)?.references.filter((name) => !isInExport(name));
  const local = references?.flatMap((name) => callOf(name) ?? []);
  if (local?.length !== references?.length) return undefined;
  if (!isExported(fn)) return local;
  const mentions = importersOf?.(fileOf(fn).path)?.flatMap((file) => mentionsIn(file, fn)) ?? [];
  const calls = mentions.flatMap((mention) => callOf(mention) ?? []);
  return calls.length > 0 && calls.length === mentions.length ? [...(local ?? []), ...calls] : undefined;
}

/** Another file's import leads to its own copy of the syntax tree, so functions are compared by path and name. */
function mentionsIn({ nodes }: SourceFile, fn: Fn): Node[] {
  const path = realPath(fileOf(fn).path);
  return nodes.filter((node) => {
    if (isMember(node) ? accessOn(node) : !bindingOf(node) || bindingOf(node)?.id === node) return false;
    const definition = definitionOf(node);
    if (!isFunction(definition) || isInExport(node)) return false;
    return nameOfFunction(definition) === nameOfFunction(fn) && realPath(fileOf(definition).path) === path;
  });
}

export function isInExport(node: Node): boolean {
  for (const around of ancestors(node)) {
    if (isFunction(around) || isCall(around)) return false;
    if (around.type.startsWith('Export')) return true;
    if (around.type === 'AssignmentExpression') return /^(module\.)?exports\b/.test(qualifiedName(around.left));
  }
  return false;
}
