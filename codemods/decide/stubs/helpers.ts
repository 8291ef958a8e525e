import type * as t from '@babel/types';
import type { Device } from '../../devices.ts';
import { isSetup } from '../../find/setup.ts';
import { isDisposed, type Stub } from '../../find/written-stubs.ts';
import type { Reason } from '../../reasons.ts';
import { type Binding, bindingOf, isAssigned, isName, isOnlyAssignment } from '../../syntax/bindings.ts';
import { isAboutStubs } from '../../syntax/directives.ts';
import { fileOf, isTypeScript, sourceOf } from '../../syntax/parse.ts';
import {
  bare,
  childrenOf,
  contains,
  descendants,
  endOf,
  type Fn,
  isCall,
  isFunction,
  isMember,
  keyOf,
  type Node,
  ownNodes,
  remembering,
  returnsOf,
  startOf,
  suspends,
} from '../../syntax/tree.ts';
import { isPromiseMethod } from '../builtins.ts';
import { isPromise } from '../promises.ts';
import { type Collector, fromLog } from './collector.ts';
import { mayPrint } from './reading.ts';
import { devicesOf, groupsIn, runsInPlace, type Swap, swapOf, undoes } from './swaps.ts';

/** A function of the project's own that makes a swap, runs some code and takes the swap off again. */
export interface Helper {
  fn: Fn;
  swap: Swap;
  core: Core;
}

/** The code that runs under a helper's swap, and that can become a callback on its own. */
export interface Core {
  /** The statements of the function, from the first stub to the last restore. */
  span: Node[];
  /** Statements, or one expression whose value the helper goes on from. */
  code: Node[];
  waits: boolean;
  /** The name that the value of that expression is given, or the `return` that it goes to. */
  receiver?: Node;
  /** What the helper returns from within the span. */
  result?: Node;
}

const NESTING: Device[] = ['logs', 'stdio', 'stderr'];

export const helperOf = remembering((fn: Fn): Helper | Reason => {
  const [group, ...others] = groupsIn(fn);
  if (!group || others.length > 0 || fn.generator || fn.body.type !== 'BlockStatement') return 'stub-lifetime';
  const found = swapOf(group, fn);
  if (typeof found === 'string') return found;
  const isUndone = (stub: Stub) => found.restores.some((restore) => undoes(restore, { stubs: [stub] }));
  const isLocal = ({ variable }: Collector) => !variable || contains(fn.body, variable.id);
  if (!found.stubs.every(isUndone) || !found.collectors.every(isLocal)) return 'stub-lifetime';
  // One log capture takes the place of two that would be nested.
  const takesLog = devicesOf(found).length > 1 && found.stubs.every(({ channel }) => channel.level);
  const swap = takesLog ? { ...found, collectors: found.collectors.map(fromLog) } : found;
  const core = coreOf(fn, fn.body.body, swap);
  const devices = capturedBy(swap);
  if (!core) return found.restores.some((restore) => runsInPlace(restore, fn)) ? 'longer' : 'stub-lifetime';
  // Two captures are nested so that the text of one is the result of the other.
  return devices.length === 1 || (devices.length === 2 && !core.receiver) ? { fn, swap, core } : 'longer';
});

/** The devices that a helper's callback is captured on, from the outside in. */
export function capturedBy(swap: Swap): Device[] {
  const devices = devicesOf(swap);
  return devices.length > 1 && swap.stubs.every(({ channel }) => channel.level)
    ? ['logs']
    : NESTING.filter((device) => devices.includes(device));
}

/** Whether a helper does just what `captureIo` does: call its one argument, and return all the text. */
export function returnsRawText({ fn, swap, core }: Helper): boolean {
  const [collector] = swap.collectors;
  const [result, ...otherResults] = core.result ? [core.result] : returnsOf(fn);
  if (devicesOf(swap).length > 1 || !collector?.hasBreaks || collector.device === 'logs') return false;
  if (!result || otherResults.length > 0 || fn.params.length !== 1 || core.code.length !== 1 || core.receiver)
    return false;
  if (collector.reads.length > 1 || collector.separator !== '' || bare(result) !== collector.reads[0].node)
    return false;
  const [only] = core.code;
  const action = only.type === 'ExpressionStatement' ? only.expression : only;
  const call = bare(action.type === 'AwaitExpression' ? action.argument : action);
  if (!isCall(call) || call.arguments.length > 0 || bindingOf(call.callee)?.id !== fn.params[0]) return false;
  const rest = childrenOf(fn.body).filter((statement) => !core.span.includes(statement));
  return (core.waits || !fn.async) && rest.every((statement) => isSetup(statement) || contains(statement, result));
}

function coreOf(fn: Fn, body: Node[], swap: Swap): Core | undefined {
  const own = swap.statements;
  const holdsOwn = (statement: Node) => own.some((each) => contains(statement, each));
  const span = body.slice(body.findIndex(holdsOwn), body.findLastIndex(holdsOwn) + 1);
  const variables = swap.collectors.flatMap(({ variable }) => variable?.declaration ?? []);
  const isOurs = (statement: Node) => own.includes(statement) || isSetupFor(statement, own, variables);
  const flat = span.flatMap((statement): Node[] => (onlyRestores(statement, own) ? statement.block.body : [statement]));
  const rest = flat.filter((statement) => !isOurs(statement));
  // What only prepares for the last `try`, such as a change of folder, stays where it is.
  const prepares = (statement: Node) => statement !== span.at(-1) && span.includes(statement) && !mayPrint([statement]);
  const code = rest.slice(
    Math.max(
      0,
      rest.findIndex((statement) => !prepares(statement)),
    ),
  );
  const [first] = code;
  const isChain = code.length === 1 && first.type === 'ReturnStatement' && holdsOwn(first);
  const core = isChain ? chainOf(first.argument as Node, own) : blockOf(code, swap);
  if (
    !core ||
    core.code.length === 0 ||
    !core.code.every((node) => !holdsOwn(node) || restoresLast(node, own)) ||
    own.some(isDisposed)
  )
    return undefined;
  const kept = [...core.code, ...(core.result ? [core.result] : [])];
  const losesComment = fileOf(fn).comments.some(
    (comment) =>
      contains(span.at(-1) as Node, comment) && !kept.some((node) => contains(node, comment)) && !isAboutStubs(comment),
  );
  const isOneTry = span.slice(0, -1).every((statement) => statement.type !== 'TryStatement' || !holdsOwn(statement));
  return isOneTry && !losesComment && standsAlone(core, fn, swap) ? { ...core, span } : undefined;
}

/** A declaration that only the stubs use, or that of a collector. */
function isSetupFor(statement: Node, own: Node[], variables: Node[]): boolean {
  if (statement.type !== 'VariableDeclaration' || !isSetup(statement)) return false;
  return statement.declarations.every((declarator) => {
    const references = descendants(declarator.id).flatMap((name) => bindingOf(name)?.references ?? []);
    const isOnlyOurs = references.length > 0 && references.every((name) => own.some((each) => contains(each, name)));
    return variables.includes(declarator) || isOnlyOurs;
  });
}

function onlyRestores(statement: Node, own: Node[]): statement is t.TryStatement {
  if (statement.type !== 'TryStatement' || statement.handler) return false;
  return !!statement.finalizer?.body.every((each) => own.includes(each));
}

/** Whether a `try` that does more than restore can be captured whole: nothing prints after its restores. */
function restoresLast(node: Node, own: Node[]): boolean {
  if (node.type !== 'TryStatement' || !node.finalizer) return false;
  const { body } = node.finalizer;
  const inside = own.filter((each) => contains(node, each));
  return inside.every((each) => body.includes(each as t.Statement)) && !mayPrint(body, own);
}

function blockOf(statements: Node[], { stubs, restores }: Swap): Omit<Core, 'span'> | undefined {
  const last = statements.at(-1);
  const returned = last?.type === 'ReturnStatement' ? (last.argument ?? undefined) : undefined;
  const result = returned && !mayPrint([returned]) ? returned : undefined;
  const code = result ? statements.slice(0, -1) : statements;
  const isUnder = (node: Node) =>
    stubs.every((stub) => endOf(stub.node) <= startOf(node)) &&
    restores.every((each) => startOf(node) <= startOf(each.node));
  if (!code.every(isUnder)) return undefined;
  const nodes = code.flatMap((statement) => descendants(statement, (node) => !isFunction(node)));
  const waits = nodes.some(suspends);
  const { value, receiver } = code.length === 1 ? partsOf(code[0]) : {};
  const expression = value?.type === 'AwaitExpression' ? value.argument : value;
  // A capture waits for a promise that its callback returns, and the callback cannot wait unless it is `async`.
  const isExpression =
    expression && (waits ? !descendants(expression).some(suspends) : receiver && isPlainResult(expression));
  if (isExpression) return { code: [expression], receiver, result, waits };
  return nodes.some(({ type }) => type === 'ReturnStatement') ? undefined : { code, result, waits };
}

/** What a parameter returns is judged at the helper's calls. TypeScript cannot tell that it is no promise. */
const isPlainResult = (value: Node): boolean =>
  isPromise(value) === 'no' ||
  (isCall(value) && !!bindingOf(value.callee)?.isParameter && !isTypeScript(fileOf(value).path));

/** The value that a statement works out, and what gets it. */
function partsOf(statement: Node): { value?: Node | null; receiver?: Node } {
  if (statement.type === 'ReturnStatement') return { value: statement.argument, receiver: statement };
  if (statement.type === 'VariableDeclaration' && statement.declarations.length === 1) {
    const [{ id, init }] = statement.declarations;
    return id.type === 'Identifier' && !id.typeAnnotation && statement.kind === 'const'
      ? { value: init, receiver: id }
      : {};
  }
  if (statement.type !== 'ExpressionStatement') return {};
  const { expression } = statement;
  if (expression.type !== 'AssignmentExpression') return { value: expression };
  return isOnlyAssignment(expression) ? { value: expression.right, receiver: expression.left } : {};
}

/** `promise.then(…).catch(…)`, where the handlers only restore, return the text and throw the error on. */
function chainOf(expression: Node, own: Node[]): Omit<Core, 'span'> | undefined {
  const results: Node[] = [];
  let node = bare(expression);
  while (isCall(node) && isMember(node.callee) && isPromiseMethod(node.callee)) {
    const [first, ...others] = node.arguments;
    const key = keyOf(node.callee);
    if (!isFunction(first) || !others.every((handler) => rethrows(handler, own))) return undefined;
    const rest = restOf(first, own);
    const onlyReturns =
      first.params.length === 0 && rest.every((each) => each === first.body || each.type === 'ReturnStatement');
    if (key === 'then' && !onlyReturns) return undefined;
    if (key === 'catch' && !rethrows(first, own)) return undefined;
    if (key === 'finally' && rest.length > 0) return undefined;
    if (key === 'then') results.push(...returnsOf(first));
    node = bare(node.callee.object);
  }
  if (results.length !== 1 || mayPrint(results)) return undefined;
  return { code: [node], result: results[0], waits: true };
}

/** What a handler does besides restoring. */
function restOf({ body }: Fn, own: Node[]): Node[] {
  return body.type === 'BlockStatement' ? body.body.filter((each) => !own.includes(each)) : [body];
}

function rethrows(handler: Node, own: Node[]): boolean {
  if (!isFunction(handler) || handler.params.length === 0) return false;
  const [statement, ...others] = restOf(handler, own);
  return (
    statement?.type === 'ThrowStatement' &&
    others.length === 0 &&
    bindingOf(statement.argument)?.id === handler.params[0]
  );
}

/** Whether `code` shares no variable with the rest of the function that a callback would cut off, or hide from tsc. */
function standsAlone({ code }: Omit<Core, 'span'>, fn: Fn, { collectors }: Swap): boolean {
  const isInside = (node: Node) => code.some((each) => contains(each, node));
  const end = endOf(code.at(-1) as Node);
  const isUsedEarly = ({ reads, resets }: Collector) => resets.length > 0 || startOf(reads[0].node) < end;
  if (collectors.some(isUsedEarly)) return false;
  return ownNodes(fn)
    .filter(isName)
    .every((name) => {
      const binding = bindingOf(name);
      if (!binding || !contains(fn, binding.id) || isInside(binding.id) === isInside(name)) return true;
      return isInside(name) && (!isAssigned(name) || keepsType(binding));
    });
}

/** TypeScript does not see that a callback assigns to a variable, and takes it to hold its first value. */
function keepsType({ id, declaration }: Binding): boolean {
  if (!isTypeScript(fileOf(id).path)) return true;
  const { init } = declaration as t.VariableDeclarator;
  if (!init) return /\b(undefined|unknown|any)\b/.test(sourceOf(id));
  return sourceOf(id) === id.name && ['StringLiteral', 'NumericLiteral'].includes(init.type);
}
