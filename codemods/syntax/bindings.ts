import type * as t from '@babel/types';
import { dressed, endOf, functionAround, isFunction, isLiteral, isLoop, type Node, parentOf, startOf } from './tree.ts';

export type Name = t.Identifier | t.JSXIdentifier;

/** A declared name. jscodeshift's own lookup ignores block scope, so names are resolved here. */
export interface Binding {
  id: Name;
  /** The declarator, import specifier, function or class that declares it; for a parameter, its function. */
  declaration: Node;
  isParameter: boolean;
  scope: Node;
  /** Every mention but `id`, assignments included. */
  references: Name[];
  assignments: Name[];
}

const SCOPE = /^(Program|BlockStatement|StaticBlock|SwitchStatement|CatchClause|TSModuleBlock|ClassExpression)$/;
const DECLARATION = /^(Function|Class|TSEnum|TSInterface|TSTypeAlias|TSModule|TSImportEquals)Declaration$/;
const LABELS = ['label', 'imported', 'exported', 'meta'];

type Resolved = Node & { binding?: Binding };

/** The binding that a name declares or refers to. A global has none. */
export const bindingOf = (node: Node): Binding | undefined => (node as Resolved).binding;

/** Whether `node` names a variable or type, as opposed to a property or label. */
export function isName(node: Node): node is Name {
  if (node.type !== 'Identifier' && node.type !== 'JSXIdentifier') return false;
  const parent = parentOf(node);
  if (node.type === 'JSXIdentifier') {
    if (parent.type === 'JSXMemberExpression') return parent.object === node;
    return parent.type !== 'JSXAttribute' && /^[^a-z]/.test(node.name);
  }
  if (parent.type === 'TSQualifiedName') return parent.left === node;
  if (parent.type === 'PrivateName' || parent.type === 'TSEnumMember') return false;
  const slots = parent as unknown as Record<string, unknown>;
  if (slots.key === node || slots.property === node) return slots.computed === true;
  return !LABELS.some((slot) => slots[slot] === node);
}

/** Resolves every name among the nodes of one file. */
export function bind(nodes: Node[]): void {
  const scopes = new Map<Node, Map<string, Binding>>();
  const lookUp = (name: string, from: Node): Binding | undefined =>
    scopes.get(from)?.get(name) ?? (from.type === 'Program' ? undefined : lookUp(name, parentOf(from)));
  const names = nodes.filter(isName);
  for (const id of names) {
    const place = declarationOf(id);
    if (!place) continue;
    const scope = scopes.get(place.scope) ?? new Map<string, Binding>();
    scopes.set(place.scope, scope);
    if (!scope.has(id.name)) scope.set(id.name, { id, ...place, references: [], assignments: [] });
  }
  for (const id of names) {
    const binding = lookUp(id.name, id);
    if (!binding) continue;
    (id as Resolved).binding = binding;
    if (id === binding.id) continue;
    binding.references.push(id);
    if (isAssigned(id) || declarationOf(id)) binding.assignments.push(id);
  }
}

/** Whether `node` is what an assignment writes to. */
export function isAssigned(node: Node): boolean {
  const target = patternAround(dressed(node));
  const parent = parentOf(target);
  if (parent.type === 'UpdateExpression') return true;
  return /^(AssignmentExpression|For(In|Of)Statement)$/.test(parent.type) && 'left' in parent && parent.left === target;
}

function declarationOf(id: Name): Pick<Binding, 'declaration' | 'isParameter' | 'scope'> | undefined {
  const target = patternAround(id);
  const declaration = parentOf(target);
  const within = (scope: Node, isParameter = false) => ({ declaration, isParameter, scope });
  if (isFunction(declaration) && (declaration.params as Node[]).includes(target)) return within(declaration, true);
  if (declaration.type === 'CatchClause') return within(declaration);
  if (/^Import.*Specifier$/.test(declaration.type)) return within(scopeAround(declaration));
  if (!('id' in declaration) || declaration.id !== target) return undefined;
  if (declaration.type === 'FunctionExpression' || declaration.type === 'ClassExpression') return within(declaration);
  if (declaration.type === 'VariableDeclarator') {
    return within(scopeAround(declaration, (parentOf(declaration) as t.VariableDeclaration).kind === 'var'));
  }
  return DECLARATION.test(declaration.type) ? within(scopeAround(declaration)) : undefined;
}

/** A function's parameters and the top of its body share one scope: the function. */
function scopeAround(node: Node, hoisted = false): Node {
  const parent = parentOf(node);
  if (isFunction(parent) || parent.type === 'Program') return parent;
  const opens = !hoisted && (SCOPE.test(parent.type) || isLoop(parent)) && !isFunction(parentOf(parent));
  return opens ? parent : scopeAround(parent, hoisted);
}

function patternAround(node: Node): Node {
  const parent = parentOf(node);
  const isPart =
    /^(ArrayPattern|ObjectPattern|RestElement|TSParameterProperty)$/.test(parent.type) ||
    (parent.type === 'AssignmentPattern' && parent.left === node) ||
    (parent.type === 'ObjectProperty' && parent.value === node && parentOf(parent).type === 'ObjectPattern');
  return isPart ? patternAround(parent) : node;
}

/** Whether an assignment is all that gives a `let` of the same function its value, so that a `const` can take its place. */
export function isOnlyAssignment(assignment: t.AssignmentExpression): boolean {
  const { declaration, assignments = [], references = [] } = bindingOf(assignment.left) ?? {};
  if (assignment.operator !== '=' || assignments.length !== 1 || declaration?.type !== 'VariableDeclarator')
    return false;
  const statement = parentOf(declaration) as t.VariableDeclaration;
  const isLet = statement.kind === 'let' && declaration.id.type === 'Identifier';
  const startsBlank = !declaration.init || isLiteral(declaration.init);
  const isReadAfter = references.every((name) => name === assignment.left || startOf(name) >= endOf(assignment));
  return isLet && startsBlank && isReadAfter && functionAround(statement) === functionAround(assignment);
}
