import type * as t from '@babel/types';
import type { Reason } from '../../reasons.ts';
import { fileOf, sourceOf } from '../../syntax/parse.ts';
import { type Call, isFunction, keyOf, type Node, parentOf } from '../../syntax/tree.ts';
import { Reach } from './reach.ts';

/** `const { stdout, stderr } = await captureOutput(fn)`, which the callback functions can do. */
export interface LibraryCall {
  call: Call;
  pattern: t.ObjectPattern;
  /** The name that each stream's text is given. */
  stdout?: Node;
  stderr?: Node;
}

export function libraryCallOf(call: Call, verifies?: boolean): LibraryCall | Reason {
  const [callback, ...options] = call.arguments;
  if (!callback || callback.type === 'SpreadElement' || options.length > 0 || call.typeParameters) return 'arguments';
  if (parentOf(call).type !== 'AwaitExpression') return 'not-awaited';
  const declarator = parentOf(parentOf(call));
  const pattern = declarator.type === 'VariableDeclarator' ? declarator.id : undefined;
  if (pattern?.type !== 'ObjectPattern' || pattern.typeAnnotation) return 'not-raw-text';
  const found: LibraryCall = { call, pattern };
  for (const property of pattern.properties) {
    const key = keyOf(property);
    const isText = key === 'stdout' || key === 'stderr';
    if (!isText || property.type !== 'ObjectProperty' || property.value.type !== 'Identifier') return 'not-raw-text';
    found[key] = property.value;
  }
  if (pattern.properties.length === 0) return 'not-raw-text';
  // The library swallows an error and sets NODE_ENV, and it passes the callback nothing.
  const { surveys, isOpaque } = new Reach([callback]);
  const mayDiffer = ({ root }: { root: Node }) =>
    /throw|reject|assert/.test(sourceOf(root)) || fileOf(root).text.includes('NODE_ENV');
  const isProven = isFunction(callback) && callback.params.length === 0 && !isOpaque && !surveys.some(mayDiffer);
  return isProven || verifies ? found : 'unproven';
}
