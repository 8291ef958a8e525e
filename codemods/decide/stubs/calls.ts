import type { Edit } from '../../edit/draft.ts';
import { bindingOf } from '../../syntax/bindings.ts';
import { definitionOf } from '../../syntax/definition.ts';
import { foldersAbove, realPath, textAt } from '../../syntax/modules.ts';
import { fileOf, isTypeScript, type SourceFile, sourceOf } from '../../syntax/parse.ts';
import {
  accessOn,
  bare,
  callOf,
  dressed,
  endOf,
  type Fn,
  isCall,
  isFunction,
  keyOf,
  type Node,
  parentOf,
  receiverOf,
  remembering,
  startOf,
  statementAround,
} from '../../syntax/tree.ts';
import { textOf } from '../constants.ts';
import { assertionOn } from './demand.ts';

/** An expression whose value is what a stub has collected so far. */
export interface Read {
  node: Node;
  /** What has to change around it, once a list of messages or a text stands in its place. */
  changes: Edit[];
  /** For a read of the number of calls alone: the expression that has that number, or else what it is expected to be. */
  count?: Node;
  /** Whether it only asks if there was a call. */
  isFlag?: boolean;
  /** Whether it is lines joined by line breaks, which leaves none at the end. */
  dropsLastBreak?: boolean;
}

/** The paths from a spy to its list of calls, and to their number, in node:test, bun:test, sinon and Deno's library. */
const LISTS = ['mock.calls', 'args', 'calls'];
const COUNTS = ['mock.callCount()', 'callCount'];
const FLAGS = new Map<string | undefined, string>([
  ['called', '> 0'],
  ['notCalled', '=== 0'],
  ['calledOnce', '=== 1'],
]);
const RESETS = ['mockClear()', 'mock.resetCalls()', 'resetHistory()'];
const VISITORS = ['map', 'some', 'every', 'forEach', 'filter', 'find', 'findLast', 'findIndex'];
const EXISTENCE_CHECKS = ['ok', 'assert', 'toBeDefined', 'toBeUndefined', 'toBeTruthy'];
/** From a call to its first argument or to all of them as text, as a record's message has them. */
const TO_MESSAGE = /^(\.arg(ument)?s)?(\[0\]|(\.map\(String\))?\.join\(["'] ["']\))$/;

const change = (start: number, end: number, text = ''): Edit => ({ start, end, text });
const all = (parts: (Edit[] | undefined)[]): Edit[] | undefined =>
  parts.includes(undefined) ? undefined : (parts as Edit[][]).flat();

/** The statement that empties a spy, if that is what a mention of it is for. */
export const resetOfSpy = (spy: Node): Node | undefined => {
  const call = follow(spy, (path) => RESETS.includes(path.slice(1)));
  return call && parentOf(call) === statementAround(call) ? parentOf(call) : undefined;
};

/** How a mention of a spy can read a list of messages. Undefined if it asks for more than a record holds. */
export function readOfSpy(spy: Node): Read | undefined {
  const count = follow(spy, (path) => COUNTS.includes(path.slice(1)));
  if (count) return { node: spy, changes: [change(endOf(spy), endOf(count), '.length')], count };
  const flag = accessOn(spy);
  const comparison = FLAGS.get(keyOf(flag));
  if (flag && comparison) return readOfFlag(flag, comparison);
  const calls = follow(spy, (path) => LISTS.includes(path.slice(1)));
  if (calls) return readOfCalls(calls);
  const { name, others, isNegated, matcher } = assertionOn(spy);
  const call = matcher && callOf(matcher);
  if (!call) return undefined;
  const renamed = (text: string) => [change(startOf(matcher.property), endOf(matcher.property), text)];
  if (name === 'toHaveBeenCalledTimes') return { node: spy, changes: renamed('toHaveLength'), count: others[0] };
  if (name === 'toHaveBeenCalled') {
    const opposite = change(endOf(parentOf(dressed(spy))), endOf(call), `${isNegated ? '' : '.not'}.toHaveLength(0)`);
    return { node: spy, changes: [opposite], count: call, isFlag: true };
  }
  const isOfText = name === 'toHaveBeenCalledWith' && others.length === 1 && describesText(others[0]);
  return isOfText ? { node: spy, changes: renamed('toContainEqual') } : undefined;
}

/** The same for a list that has the arguments of each call. */
export function readOfCalls(calls: Node): Read | undefined {
  const access = accessOn(calls);
  const call = access && callOf(access);
  const [visitor] = call?.arguments ?? [];
  const isMapped = keyOf(access) === 'map' && isFunction(visitor) && onlyTakesMessage(visitor);
  if (call && (isMapped || keyOf(access) === 'flat')) return readOfList(call);
  const changes = changesForList(calls);
  return changes && { ...readOfList(calls), changes };
}

/** The same for a list that has their text. */
export function readOfList(node: Node): Read {
  const access = accessOn(node);
  const { name, others } = assertionOn(node);
  const expectsNone = /equal/i.test(name) && !!others[0] && sourceOf(others[0]) === '[]';
  if (name === 'toHaveLength' || expectsNone) return { node, changes: [], count: others[0] };
  return { node, changes: [], count: keyOf(access) === 'length' ? access : undefined };
}

/** The same for a variable that counts them. */
export function readOfCounter(node: Node): Read {
  return { node, changes: [change(endOf(node), endOf(node), '.length')], count: node };
}

/** The same for one that says whether there were any. */
export function readOfFlag(node: Node, comparison = '> 0'): Read {
  const isOperand = !!accessOn(node) || /^(Unary|Binary|TS\w+)Expression$/.test(parentOf(node).type);
  const [open, close] = isOperand ? ['(', ')'] : ['', ''];
  const changes = [
    change(startOf(node), startOf(node), open),
    change(endOf(node), endOf(node), `.length ${comparison}${close}`),
  ];
  return { node, changes, count: node, isFlag: comparison.endsWith('0') };
}

/** Whether a count only tells no call from some, which the length of a text does too. */
export function asksIfCalled({ count, isFlag }: Read): boolean {
  if (!count) return false;
  if (isFlag || ['0', '[]'].includes(sourceOf(count))) return true;
  const parent = parentOf(count);
  const [other] = parent.type === 'BinaryExpression' ? [parent.right] : assertionOn(count).others;
  return !!other && sourceOf(other) === '0';
}

/** The expression that a chain of accesses and calls on `start` leads to, once the chain reads as wanted. */
function follow(start: Node, isWanted: (path: string) => boolean): Node | undefined {
  let path = '';
  for (let node: Node | undefined = start; node; ) {
    if (isWanted(path)) return node;
    const access = accessOn(node);
    const call = callOf(node);
    if (access) path += access.computed ? `[${sourceOf(access.property)}]` : `.${keyOf(access)}`;
    if (call) path += `(${call.arguments.map(sourceOf)})`;
    node = access ?? call;
  }
  return undefined;
}

const messageOf = (call: Node): Node | undefined => follow(call, (path) => TO_MESSAGE.test(path));

function changesForList(list: Node): Edit[] | undefined {
  if (readOfList(list).count) return [];
  const parent = parentOf(list);
  if (parent.type === 'VariableDeclarator') return changesThrough(parent.id, changesForList);
  const access = accessOn(list);
  if (!access) return undefined;
  if (access.computed) return changesForCall(access);
  const key = keyOf(access) ?? '';
  const call = callOf(access);
  if (call && key === 'at') return changesForCall(call);
  const [visitor] = call?.arguments ?? [];
  if (!call || !VISITORS.includes(key) || !isFunction(visitor) || visitor.params.length !== 1) return undefined;
  const inside = changesThrough(visitor.params[0], changesForCall);
  if (key === 'filter') return all([inside, changesForList(call)]);
  return key === 'find' || key === 'findLast' ? all([inside, changesForCall(call)]) : inside;
}

/** For the uses of a variable or parameter. Its annotation no longer fits, and goes. */
function changesThrough(name: Node, changesFor: (use: Node) => Edit[] | undefined): Edit[] | undefined {
  const binding = bindingOf(name);
  if (name.type !== 'Identifier' || !binding || binding.assignments.length > 0) return undefined;
  return all([[change(startOf(name) + name.name.length, endOf(name))], ...binding.references.map(changesFor)]);
}

function changesForCall(call: Node): Edit[] | undefined {
  const given = ['arguments', 'args'].includes(keyOf(accessOn(call)) ?? '') ? (accessOn(call) as Node) : call;
  // `const [text] = call`, and a call that is compared with `['text']`, lose their brackets.
  const { name, others } = assertionOn(given);
  const list = /equal/i.test(name) ? others[0] : receiverOf(given);
  const [only, ...more] = list?.type === 'ArrayPattern' || list?.type === 'ArrayExpression' ? list.elements : [];
  if (
    list &&
    only &&
    more.length === 0 &&
    (list.type === 'ArrayPattern' ? only.type === 'Identifier' : describesText(only))
  ) {
    return [change(endOf(call), endOf(given)), change(startOf(list), startOf(only)), change(endOf(only), endOf(list))];
  }
  const parent = parentOf(call);
  if (parent.type === 'VariableDeclarator') return changesThrough(parent.id, changesForCall);
  if (given === call && EXISTENCE_CHECKS.includes(name)) return [];
  const message = messageOf(call);
  if (!message) return undefined;
  const [open, close] = accessOn(message) ? ['(', ' as string)'] : ['', ' as string'];
  const isCast = needsCast(call, message);
  return [
    change(startOf(message), startOf(call), isCast ? open : ''),
    change(endOf(call), endOf(message), isCast ? close : ''),
  ];
}

/** An argument has the type `any`, even if its call may be missing. A message that may be missing is no `string`. */
function needsCast(call: Node, message: Node): boolean {
  if (bindingOf(call)?.isParameter) return false;
  const mayBeMissing = /^(\?\.|!)/.test(fileOf(call).text.slice(endOf(call), endOf(message)));
  if (!isTypeScript(fileOf(call).path) || !(mayBeMissing || isCall(call) || checksIndexes(fileOf(call)))) return false;
  const parent = parentOf(message);
  const takesAnything = ['TSAsExpression', 'LogicalExpression', 'TemplateLiteral'].includes(parent.type);
  const isOptional = parent.type === 'OptionalMemberExpression' && parent.optional;
  return !takesAnything && !isOptional && !(isCall(parent) && ['expect', 'String'].includes(sourceOf(parent.callee)));
}

const checksIndexes = remembering(({ path }: SourceFile): boolean =>
  foldersAbove(realPath(path)).some((folder) =>
    /"noUncheckedIndexedAccess":\s*true/.test(textAt(`${folder}/tsconfig.json`)),
  ),
);

/** `(call) => String(call[0] ?? '')`, or anything else that gives what a record's message is. */
function onlyTakesMessage({ params: [call], body }: Fn): boolean {
  let value = bare(body);
  if (isCall(value) && sourceOf(value.callee) === 'String' && value.arguments[0]) value = bare(value.arguments[0]);
  if (value.type === 'LogicalExpression' && textOf(value.right) === '') value = bare(value.left);
  if (call?.type === 'ArrayPattern') return bindingOf(value)?.id === call.elements[0];
  return !!call && !!bindingOf(call)?.references.some((name) => messageOf(name) === value);
}

function describesText(expected: Node): boolean {
  const node = definitionOf(expected);
  if (isCall(node)) return /^expect\.string(Containing|Matching)$/.test(sourceOf(node.callee));
  return node?.type === 'StringLiteral' || node?.type === 'TemplateLiteral';
}
