import type * as t from '@babel/types';

export type Node = t.Node;
export type Fn = t.Function;
export type Call = t.CallExpression | t.OptionalCallExpression;
export type Member = t.MemberExpression | t.OptionalMemberExpression;

type Linked = Node & { parent?: Node; below?: Node[] };

const FUNCTIONS = new Set<string>([
  'ArrowFunctionExpression',
  'FunctionExpression',
  'FunctionDeclaration',
  'ObjectMethod',
  'ClassMethod',
  'ClassPrivateMethod',
]);
const WRAPPERS = new Set<string>([
  'ParenthesizedExpression',
  'TSAsExpression',
  'TSSatisfiesExpression',
  'TSNonNullExpression',
  'TSTypeAssertion',
  'TypeCastExpression',
]);

export const startOf = (node: Node | t.Comment): number => node.start ?? 0;
export const endOf = (node: Node | t.Comment): number => node.end ?? 0;

export const isFunction = (node?: Node | null): node is Fn => !!node && FUNCTIONS.has(node.type);
export const isAccessor = (node?: Node): boolean =>
  !!node && 'kind' in node && (node.kind === 'get' || node.kind === 'set');
export const isLoop = (node: Node): boolean => /^(For|ForIn|ForOf|While|DoWhile)Statement$/.test(node.type);
export const isLiteral = (node: Node): boolean =>
  /^(String|Numeric|Boolean|Null|BigInt|RegExp)Literal$/.test(node.type);

/** Whether other code can get a turn at `node`. */
export function suspends(node: Node): boolean {
  if (node.type === 'VariableDeclaration') return node.kind === 'await using';
  return node.type === 'AwaitExpression' || (node.type === 'ForOfStatement' && node.await);
}

export function isCall(node?: Node | null): node is Call {
  return node?.type === 'CallExpression' || node?.type === 'OptionalCallExpression';
}

export function isMember(node?: Node | null): node is Member {
  return node?.type === 'MemberExpression' || node?.type === 'OptionalMemberExpression';
}

export const childrenOf = (node: Node): readonly Node[] => (node as Linked).below ?? [];

/** `root` and everything in it, parents first. The walk stays out of the nodes that `enter` refuses. */
export function descendants(root: Node, enter: (node: Node) => boolean = () => true): Node[] {
  const found: Node[] = [];
  const visit = (node: Node): void => {
    found.push(node);
    if (enter(node)) childrenOf(node).forEach(visit);
  };
  visit(root);
  return found;
}

/** The nodes that run as part of `fn` itself, without the insides of the functions that it defines. */
export const ownNodes = (fn: Fn): Node[] => descendants(fn.body, (node) => !isFunction(node));

/** Gives each node its parent and children, and returns them all, parents first. */
export function link(program: t.Program): Node[] {
  const nodes: Node[] = [];
  const visit = (node: Linked, parent?: Node): void => {
    const below: Node[] = [];
    for (const value of Object.values(node)) {
      if (Array.isArray(value)) {
        for (const item of value) if (item?.type) below.push(item);
      } else if (typeof value === 'object' && value?.type) below.push(value);
    }
    node.parent = parent;
    node.below = below;
    nodes.push(node);
    for (const child of below) visit(child, node);
  };
  visit(program);
  return nodes;
}

/** The program counts as its own parent, which spares callers a check. */
export const parentOf = (node: Node): Node => (node as Linked).parent ?? node;

/** The nodes around `node`, innermost first, up to but without `limit`. */
export function ancestors(node: Node, limit?: Node): Node[] {
  const found: Node[] = [];
  for (let at = (node as Linked).parent; at && at !== limit; at = (at as Linked).parent) found.push(at);
  return found;
}

/** For two nodes of one file. */
export const contains = (outside: Node, inside: Node | t.Comment): boolean =>
  startOf(outside) <= startOf(inside) && endOf(inside) <= endOf(outside);

/** The expression inside any parentheses and type casts. */
export function bare(node: Node): Node {
  return WRAPPERS.has(node.type) ? bare((node as t.ParenthesizedExpression).expression) : node;
}

/** The expression with its parentheses and type casts. */
export function dressed(node: Node): Node {
  return WRAPPERS.has(parentOf(node).type) ? dressed(parentOf(node)) : node;
}

/** The member access that `node` is the object of. */
export function accessOn(node: Node): Member | undefined {
  const parent = parentOf(dressed(node));
  return isMember(parent) && parent.object === dressed(node) ? parent : undefined;
}

/** The call that `node` is the callee of. */
export function callOf(node: Node): Call | undefined {
  const parent = parentOf(dressed(node));
  return isCall(parent) && parent.callee === dressed(node) ? parent : undefined;
}

/** The variable, pattern or property that a declaration or an assignment gives `value` to. */
export function receiverOf(value: Node): Node | undefined {
  const parent = parentOf(dressed(value));
  if (parent.type === 'VariableDeclarator') return parent.init === dressed(value) ? parent.id : undefined;
  return parent.type === 'AssignmentExpression' && parent.right === dressed(value) ? parent.left : undefined;
}

/** The name in a member access, property or method, where it is written out. */
export function keyOf(node?: Node): string | undefined {
  const key = isMember(node) ? node.property : node && 'key' in node ? node.key : undefined;
  if (key?.type === 'StringLiteral') return key.value;
  return key?.type === 'Identifier' && !(node as t.ObjectProperty).computed ? key.name : undefined;
}

/** The list of statements that `node` is one of. */
export function siblingsOf(node: Node): Node[] | undefined {
  const parent = parentOf(node);
  if (parent.type === 'SwitchCase') return parent.consequent;
  return parent.type === 'BlockStatement' || parent.type === 'Program' ? parent.body : undefined;
}

/** The expressions that `fn` can return. */
export function returnsOf(fn: Fn): Node[] {
  if (fn.body.type !== 'BlockStatement') return [fn.body];
  return ownNodes(fn).flatMap((node) => (node.type === 'ReturnStatement' && node.argument ? [node.argument] : []));
}

/** What `fn` uses of the things that a call gives it besides its parameters. */
export function implicitsOf(fn: Fn): Set<'this' | 'arguments'> {
  const used = new Set<'this' | 'arguments'>();
  if (fn.type === 'ArrowFunctionExpression') return used;
  for (const node of descendants(fn.body, (inner) => !isFunction(inner) || inner.type === 'ArrowFunctionExpression')) {
    if (node.type === 'ThisExpression' || (node.type === 'MetaProperty' && node.meta.name === 'new')) used.add('this');
    if (node.type === 'Identifier' && node.name === 'arguments') used.add('arguments');
  }
  return used;
}

/** Makes a function work out its answer only once for each node or file. */
export function remembering<Key extends object, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new WeakMap<Key, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key) as Value;
  };
}

/** The nearest function that `node` is in. */
export const functionAround = (node: Node): Fn | undefined => ancestors(node).find(isFunction);

/** The nearest statement that `node` is in, and that is one of a list. */
export const statementAround = (node: Node): Node | undefined => ancestors(node).find(siblingsOf);
