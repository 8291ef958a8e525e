import type * as t from '@babel/types';
import type { Channel } from '../../find/channels.ts';
import { channelSavedIn, isMockFunction, type Stub } from '../../find/written-stubs.ts';
import type { Reason } from '../../reasons.ts';
import { type Binding, bindingOf, isName } from '../../syntax/bindings.ts';
import { definitionOf } from '../../syntax/definition.ts';
import { qualifiedName } from '../../syntax/origin.ts';
import { sourceOf } from '../../syntax/parse.ts';
import {
  accessOn,
  bare,
  type Call,
  childrenOf,
  contains,
  descendants,
  type Fn,
  isCall,
  isFunction,
  isLiteral,
  isMember,
  keyOf,
  type Node,
  parentOf,
  returnsOf,
} from '../../syntax/tree.ts';
import { textOf } from '../constants.ts';

/** How a stub turns a call into text. */
export interface Wording {
  /** Whether it takes the first argument, all of them joined by spaces or as the console formats them, or their list. It may also only count the call, or note that there was one. */
  takes: 'first' | 'joined' | 'formatted' | 'list' | 'count' | 'flag';
  addsBreak: boolean;
}

/** What a stub does with a call: nothing, or add its text to a variable. */
export interface Fake {
  fn?: Fn;
  /** Whether it passes over what is not a string. */
  isForStrings?: boolean;
  collects?: Wording & { variable: Binding; isList: boolean };
}

const TO_TEXT = new Set(['String', 'Buffer.from', 'buffer.Buffer.from']);
const TYPE_CHECKS = /^(buffer\.)?Buffer\.isBuffer$|^(process\.nextTick|queueMicrotask)$/;

export function fakeOf({ fake, channel, isOfAny }: Stub): Fake | Reason {
  if (!fake || !channel.canMove) return 'unknown-stub';
  if (isOfAny) return 'stub-acts';
  const given = fake === 'nothing' ? undefined : definitionOf(fake);
  if (fake === 'nothing' || (isMockFunction(given) && given.arguments.length === 0)) return {};
  const fn = isMockFunction(given) ? definitionOf(given.arguments[0]) : given;
  if (!isFunction(fn) || fn.async || fn.generator) return 'stub-acts';
  const isHarmless = (action: Node) => passesOn(action, channel) || (!channel.level && onlyCallsBack(action, fn));
  const actions = actionsIn(fn.body).filter((action) => !isHarmless(action));
  if (actions.length === 0) return { fn };
  const tally = actions.length === 1 ? tallyIn(actions[0], fn) : undefined;
  if (tally) return { fn, collects: tally };
  const guarded = underStringCheck(actions[0]);
  const [{ target, value, isList } = {}] = additionIn(guarded ?? actions[0]);
  const variable = target && bindingOf(target);
  if (actions.length > 1 || !variable || !value || contains(fn, variable.id)) {
    return actions.some((action) => action.type === 'UpdateExpression') ? 'reads-calls' : 'stub-acts';
  }
  const wording =
    isList && isAllArguments(value, fn) ? { takes: 'list' as const, addsBreak: false } : wordingOf(value, fn);
  if (wording && (channel.level || (wording.takes === 'first' && !wording.addsBreak))) {
    return { fn, isForStrings: !!guarded, collects: { ...wording, variable, isList: !!isList } };
  }
  return ['SpreadElement', 'ArrayExpression', 'ObjectExpression'].includes(bare(value).type)
    ? 'reads-calls'
    : 'stub-acts';
}

/** `calls++`, `calls += 1` or `called = true`. */
function tallyIn(action: Node, fn: Fn): Fake['collects'] {
  const [, step] = /^[\w$]+\s*(\+\+|\+= 1|= true)$/.exec(sourceOf(action)) ?? [];
  const variable = step ? bindingOf(childrenOf(action)[0]) : undefined;
  if (!variable || contains(fn, variable.id)) return undefined;
  return { variable, takes: step === '= true' ? 'flag' : 'count', addsBreak: false, isList: true };
}

/** Whether an action only prints the call after all, through the function that was there before. */
function passesOn(action: Node, channel: Channel): boolean {
  if (!isCall(action)) return false;
  const callee = bare(action.callee);
  const isIndirect = isMember(callee) && ['call', 'apply'].includes(keyOf(callee) ?? '');
  return channelSavedIn(isIndirect ? callee.object : callee) === channel;
}

/** What a function's body does, without what only gives it a result. */
function actionsIn(code: Node): Node[] {
  const node = bare(code);
  if (isLiteral(node) || node.type === 'Identifier' || node.type === 'EmptyStatement') return [];
  switch (node.type) {
    case 'BlockStatement':
      return node.body.flatMap(actionsIn);
    case 'ExpressionStatement':
      return actionsIn(node.expression);
    case 'ReturnStatement':
    case 'UnaryExpression':
      return node.argument ? actionsIn(node.argument) : [];
    case 'SequenceExpression':
      return node.expressions.flatMap(actionsIn);
    case 'LogicalExpression':
    case 'BinaryExpression':
      return isLiteral(node.right) ? actionsIn(node.left) : [node];
    case 'VariableDeclaration':
      return node.declarations.every(isNamedText) ? [] : [node];
    default:
      return isCall(node) && qualifiedName(node.callee) === 'Boolean' ? node.arguments.flatMap(actionsIn) : [node];
  }
}

/** `const line = parts.join(' ')`, which is judged where it is used. */
function isNamedText({ id, init }: t.VariableDeclarator): boolean {
  const binding = bindingOf(id);
  return !!init && !!binding && isFunction(binding.scope) && !!wordingOf(init, binding.scope);
}

/** Whether a part of a stub of `write` only finds the callback that `write` was given, and calls it. */
function onlyCallsBack(action: Node, fn: Fn): boolean {
  return descendants(action).every((node) => {
    if (node.type === 'ThrowStatement' || node.type === 'AssignmentExpression') return false;
    if (!isName(node) || node.name === 'undefined' || /^TS/.test(parentOf(node).type)) return true;
    const binding = bindingOf(node);
    if (!binding) return TYPE_CHECKS.test(qualifiedName(accessOn(node) ?? node));
    return contains(fn, binding.id) && !(fn.params[0] && contains(fn.params[0], binding.id));
  });
}

/** The one action in `if (typeof chunk === 'string') …`. */
function underStringCheck(action: Node): Node | undefined {
  if (action.type !== 'IfStatement' || action.alternate || action.test.type !== 'BinaryExpression') return undefined;
  const { left, operator, right } = action.test;
  const isCheck = left.type === 'UnaryExpression' && operator.startsWith('==') && textOf(right) === 'string';
  const [only, ...others] = actionsIn(action.consequent);
  return isCheck && others.length === 0 ? only : undefined;
}

function additionIn(action: Node): { target?: Node; value?: Node; isList?: boolean }[] {
  if (action.type === 'AssignmentExpression' && action.operator === '+=') {
    return [{ target: action.left, value: action.right, isList: false }];
  }
  if (!isCall(action) || !isMember(action.callee) || keyOf(action.callee) !== 'push') return [];
  return action.arguments.length === 1
    ? [{ target: bare(action.callee.object), value: action.arguments[0], isList: true }]
    : [];
}

function wordingOf(expression: Node, fn: Fn): Wording | undefined {
  const node = bare(expression);
  const line = beforeBreak(node);
  const takes = textTakenBy(line ?? node, fn);
  return takes && { takes, addsBreak: !!line };
}

/** The text in `text + '\n'`, however that is spelled. */
export function beforeBreak(node: Node): Node | undefined {
  if (node.type === 'BinaryExpression' && node.operator === '+')
    return textOf(node.right) === '\n' ? node.left : undefined;
  if (node.type !== 'TemplateLiteral' || node.expressions.length !== 1) return undefined;
  return node.quasis[0].value.cooked === '' && node.quasis[1].value.cooked === '\n' ? node.expressions[0] : undefined;
}

function textTakenBy(expression: Node, fn: Fn): Wording['takes'] | undefined {
  const node = bare(expression);
  if (node.type === 'Identifier') {
    const [first] = fn.params;
    if (bindingOf(node)?.id === (first?.type === 'AssignmentPattern' ? first.left : (first ?? fn))) return 'first';
    const { declaration } = bindingOf(node) ?? {};
    const isLocal =
      declaration?.type === 'VariableDeclarator' && contains(fn, declaration) && !contains(declaration, node);
    return isLocal && declaration.init ? textTakenBy(declaration.init, fn) : undefined;
  }
  if (isMember(node)) return isAllArguments(node.object, fn) && sourceOf(node.property) === '0' ? 'first' : undefined;
  if (node.type === 'TemplateLiteral') {
    const isBare = node.expressions.length === 1 && node.quasis.every(({ value }) => value.raw === '');
    return isBare ? textTakenBy(node.expressions[0], fn) : undefined;
  }
  if (node.type === 'LogicalExpression') return textOf(node.right) === '' ? textTakenBy(node.left, fn) : undefined;
  if (node.type === 'ConditionalExpression') {
    const takes = textTakenBy(node.consequent, fn);
    return /typeof|instanceof|isBuffer/.test(sourceOf(node.test)) && takes === textTakenBy(node.alternate, fn)
      ? takes
      : undefined;
  }
  return isCall(node) ? textTakenByCall(node, fn) : undefined;
}

function textTakenByCall({ callee, arguments: [first, ...others] }: Call, fn: Fn): Wording['takes'] | undefined {
  const name = qualifiedName(callee);
  if (name === 'util.format') {
    return first?.type === 'SpreadElement' && others.length === 0 && isAllArguments(first.argument, fn)
      ? 'formatted'
      : undefined;
  }
  if (TO_TEXT.has(name) || keyOf(callee) === 'decode') return first && textTakenBy(first, fn);
  if (!isMember(callee)) return undefined;
  if (keyOf(callee) === 'toString') {
    return !first || /^utf-?8$/.test(textOf(first) ?? '') ? textTakenBy(callee.object, fn) : undefined;
  }
  return keyOf(callee) === 'join' && first && textOf(first) === ' ' && isAllAsText(callee.object, fn)
    ? 'joined'
    : undefined;
}

/** All the arguments, as they are or each made a string. */
function isAllAsText(expression: Node, fn: Fn): boolean {
  const node = bare(expression);
  if (!isCall(node) || !isMember(node.callee) || keyOf(node.callee) !== 'map') return isAllArguments(node, fn);
  const [convert] = node.arguments;
  if (!convert || !isAllArguments(node.callee.object, fn)) return false;
  if (!isFunction(convert)) return qualifiedName(convert) === 'String';
  return (
    actionsIn(convert.body).length <= 1 && returnsOf(convert).every((value) => textTakenBy(value, convert) === 'first')
  );
}

/** The rest parameter, or `[first, ...rest]`. */
function isAllArguments(expression: Node, { params }: Fn): boolean {
  const node = bare(expression);
  const names = params.map((each) => (each.type === 'RestElement' ? each.argument : each));
  const items = node.type === 'ArrayExpression' ? childrenOf(node) : [node];
  const given = items.map((item) => bindingOf(item.type === 'SpreadElement' ? item.argument : item)?.id);
  return (
    params.at(-1)?.type === 'RestElement' &&
    given.length === names.length &&
    names.every((name, at) => name === given[at])
  );
}
