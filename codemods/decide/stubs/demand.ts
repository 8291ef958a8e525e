import type * as t from '@babel/types';
import { bindingOf, isAssigned } from '../../syntax/bindings.ts';
import { definitionOf } from '../../syntax/definition.ts';
import { qualifiedName } from '../../syntax/origin.ts';
import { sourceOf } from '../../syntax/parse.ts';
import {
  accessOn,
  bare,
  type Call,
  callOf,
  dressed,
  type Fn,
  functionAround,
  isCall,
  isFunction,
  isMember,
  keyOf,
  type Member,
  type Node,
  parentOf,
  returnsOf,
} from '../../syntax/tree.ts';
import { nameOf } from '../builtins.ts';

// What a test asks of collected text, as a union of flags.
/** That it has some words in it, or is JSON. */
export const PHRASE = 0;
/** It depends on the line breaks between calls. */
export const BREAKS = 1 << 0;
/** It depends on whether there is a line break at the end. */
export const LAST_BREAK = 1 << 1;
/** It can fail on more text, as a count or a check for absence does, and so can pass for hearing too little. */
export const ALL_OF_IT = 1 << 2;
const EXACT = BREAKS | LAST_BREAK | ALL_OF_IT;

/** A value that is, or holds, what a stub has collected. */
export interface Flow {
  isList: boolean;
  /** The keys that lead from the value to the text. */
  path: string[];
  /** The calls of a function that returns the value. */
  callsOf?(fn: Fn): Call[] | undefined;
  seen?: Set<Node>;
}

const TRIMS = new Set(['trim', 'trimEnd']);
const KEEPS_WORDS = new Set(['trimStart', 'toLowerCase', 'toUpperCase', 'toString']);
const SEARCHES = new Set(['match', 'assertMatch', 'assertStringIncludes', 'toContain', 'toMatch', 'toInclude']);
const DENIALS = new Set(['doesNotMatch', 'assertNotMatch']);
const TRUTH_CHECKS = new Set(['assert', 'ok', 'toBeTruthy', 'toBeTrue']);
const EQUALITIES = new Set(['equal', 'strictEqual', 'assertEquals', 'toBe', 'toEqual']);

/** The most that is asked of a value, wherever it goes. */
export function demandOn(value: Node, flow: Flow): number {
  const node = dressed(value);
  const parent = parentOf(node);
  const seen = flow.seen ?? new Set<Node>();
  if (seen.has(node)) return PHRASE;
  const onward = { ...flow, seen: seen.add(node) };
  if (parent.type === 'ExpressionStatement' || isInMessage(node)) return PHRASE;
  if (parent.type === 'AwaitExpression') return demandOn(parent, onward);
  if (parent.type === 'VariableDeclarator') return demandOnTarget(parent.id, onward);
  if (parent.type === 'AssignmentExpression' && parent.right === node) return demandOnTarget(parent.left, onward);
  if (parent.type === 'ObjectProperty' && parent.value === node) {
    return demandOn(parentOf(parent), { ...onward, path: [keyOf(parent) ?? '', ...flow.path] });
  }
  const fn = functionAround(node);
  if (fn && returnsOf(fn).includes(node)) return most(flow.callsOf?.(fn)?.map((call) => demandOn(call, onward)));
  const access = accessOn(node);
  if (flow.path.length === 0)
    return flow.isList ? demandOnList(node, access, onward) : demandOnText(node, access, onward);
  if (!access || keyOf(access) === 'then') return EXACT;
  return keyOf(access) === flow.path[0] ? demandOn(access, { ...onward, path: flow.path.slice(1) }) : PHRASE;
}

export const most = (demands: number[] = [EXACT]): number => demands.reduce((a, b) => a | b, PHRASE);

function demandOnTarget(target: Node, flow: Flow): number {
  if (target.type !== 'ObjectPattern') {
    const reads = bindingOf(target)?.references.filter((name) => !isAssigned(name));
    return most(reads?.map((name) => demandOn(name, flow)));
  }
  if (flow.path.length === 0) return EXACT;
  return most(
    target.properties.map((property) => {
      if (property.type === 'RestElement') return EXACT;
      return keyOf(property) === flow.path[0]
        ? demandOnTarget(property.value, { ...flow, path: flow.path.slice(1) })
        : PHRASE;
    }),
  );
}

function demandOnList(list: Node, access: Member | undefined, flow: Flow): number {
  const call = access && callOf(access);
  if (!call) return assertionOn(list).name === 'toHaveBeenCalledWith' && !assertionOn(list).isNegated ? PHRASE : EXACT;
  if (keyOf(access) === 'join') return demandOn(call, { ...flow, isList: false });
  const [test] = call.arguments;
  if (keyOf(access) !== 'some' || !isFunction(test) || !test.params[0] || !isAssertedTrue(call)) return EXACT;
  return demandOnTarget(test.params[0], { isList: false, path: [] });
}

function demandOnText(text: Node, access: Member | undefined, flow: Flow): number {
  const call = access && callOf(access);
  const key = keyOf(access) ?? '';
  const ofSearch = (search: Node, needle?: Node) => demandOfNeedle(needle) | (isAssertedTrue(search) ? 0 : ALL_OF_IT);
  if (call && TRIMS.has(key)) return demandOn(call, flow) & ~LAST_BREAK;
  if (call && KEEPS_WORDS.has(key)) return demandOn(call, flow);
  if (call && (key === 'includes' || key === 'match')) return ofSearch(call, call.arguments[0]);
  const receiver = parentOf(text);
  if (access || !isCall(receiver)) return EXACT;
  if (qualifiedName(receiver.callee) === 'JSON.parse') return PHRASE;
  if (isMember(receiver.callee) && keyOf(receiver.callee) === 'test') return ofSearch(receiver, receiver.callee.object);
  const { name, others, isNegated } = assertionOn(text);
  if (!SEARCHES.has(name) && !DENIALS.has(name)) return EXACT;
  return demandOfNeedle(others[0]) | (isNegated || DENIALS.has(name) ? ALL_OF_IT : 0);
}

function demandOfNeedle(needle?: Node): number {
  const pattern = needle && definitionOf(needle);
  if (pattern?.type === 'NewExpression') return EXACT;
  if (pattern?.type !== 'RegExpLiteral')
    return pattern && sourceOf(pattern).includes('\\n') ? BREAKS | LAST_BREAK : PHRASE;
  if (/(?<![\\[])\^|(?<!\\)\$|\(\?<?!/.test(pattern.pattern)) return EXACT;
  const spansLines = /\\[nsWD]|\[\^/.test(pattern.pattern) || pattern.flags.includes('s');
  return (spansLines ? BREAKS : PHRASE) | (/\\[ns]\W*$/.test(pattern.pattern) ? LAST_BREAK : PHRASE);
}

/** What a value is the subject of. */
export interface Assertion {
  /** The name of the function or of the matcher. Empty if it is no assertion. */
  name: string;
  others: Node[];
  isNegated?: boolean;
  /** After `expect`: the matcher's access. */
  matcher?: Member;
}

export function assertionOn(value: Node): Assertion {
  const call = parentOf(dressed(value));
  if (!isCall(call) || call.arguments[0] !== dressed(value)) return { name: '', others: [] };
  const name = lastNameOf(call);
  if (name !== 'expect') return { name, others: call.arguments.slice(1) };
  const first = accessOn(call);
  const isNegated = keyOf(first) === 'not';
  const matcher = first && isNegated ? accessOn(first) : first;
  return { name: keyOf(matcher) ?? '', others: (matcher && callOf(matcher)?.arguments) ?? [], isNegated, matcher };
}

function lastNameOf({ callee }: Call): string {
  const node = bare(callee);
  return keyOf(node) ?? (node as t.Identifier).name ?? '';
}

function isAssertedTrue(value: Node): boolean {
  const parent = parentOf(dressed(value));
  if (parent.type === 'LogicalExpression') return isAssertedTrue(parent);
  const receiver = parentOf(parent);
  if (parent.type === 'ArrowFunctionExpression')
    return isCall(receiver) && keyOf(receiver.callee) === 'some' && isAssertedTrue(receiver);
  const { name, others, isNegated } = assertionOn(value);
  if (isNegated) return false;
  return EQUALITIES.has(name) ? others[0]?.type === 'BooleanLiteral' && others[0].value : TRUTH_CHECKS.has(name);
}

/** Whether a value only goes into the message of an assertion. */
function isInMessage(value: Node): boolean {
  const parent = parentOf(value);
  if (parent.type === 'TemplateLiteral' || (parent.type === 'BinaryExpression' && parent.operator === '+'))
    return isInMessage(parent);
  if (!isCall(parent) || parent.callee === value) return false;
  if (nameOf(parent.callee) === 'JSON.stringify') return isInMessage(parent);
  const name = lastNameOf(parent);
  const isAssertion = /^(t\.)?assert\b/.test(nameOf(parent.callee)) || name.startsWith('assert');
  return isAssertion && (parent.arguments as Node[]).indexOf(value) === (TRUTH_CHECKS.has(name) ? 1 : 2);
}
