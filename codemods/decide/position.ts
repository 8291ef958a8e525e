import type { Test } from '../find/tests.ts';
import type { Reason } from '../reasons.ts';
import { bindingOf, isName } from '../syntax/bindings.ts';
import { definitionOf } from '../syntax/definition.ts';
import {
  accessOn,
  bare,
  callOf,
  childrenOf,
  contains,
  endOf,
  functionAround,
  isAccessor,
  isCall,
  isFunction,
  isLiteral,
  isMember,
  keyOf,
  type Node,
  parentOf,
  siblingsOf,
  startOf,
} from '../syntax/tree.ts';
import { builtinOf } from './builtins.ts';

const EVALUATES_ALL =
  /^(Call|New|Member|Array|Object|Binary|Unary|Await|Sequence|Parenthesized|TaggedTemplate|TS\w+)Expression$|^(ObjectProperty|SpreadElement|TemplateLiteral|TSTypeAssertion)$/;
const SIMPLE_STATEMENT = /^(Expression|Return|Throw)Statement$/;
/** For the nodes that have parts which run conditionally or repeatedly: the part that runs first, and once. */
const FIRST_PART: Record<string, string> = {
  ConditionalExpression: 'test',
  ForInStatement: 'right',
  ForOfStatement: 'right',
  IfStatement: 'test',
  LogicalExpression: 'left',
  OptionalCallExpression: 'callee',
  OptionalMemberExpression: 'object',
  SwitchStatement: 'discriminant',
  VariableDeclarator: 'init',
};

/**
 * What a capture's callback is to be placed before: a statement, a declarator after the first, or the expression that
 * is the test's whole body. `lifted` holds the sites of the captures that already move there.
 */
export function hostOf(site: Node, test: Test, lifted: ReadonlySet<Node>): Node | Reason {
  /** Whether `node` gives the same value, and does nothing else, if the callback runs before it. */
  const canFollow = (expression: Node): boolean => {
    const node = bare(expression);
    if (lifted.has(expression) || lifted.has(node) || isLiteral(node) || isFunction(node)) return true;
    if (isName(node)) {
      if (isLiveImport(node)) return false;
      const writes = bindingOf(node)?.assignments ?? [];
      return writes.every((write) => functionAround(write) === test.fn && !contains(site, write));
    }
    if (isCall(node)) {
      const isHarmless =
        builtinOf(node.callee) === 'assertion' ? isMember(parentOf(node)) : isOnCapturedText(node.callee);
      return isHarmless && childrenOf(node).every(canFollow);
    }
    if (isMember(node)) {
      const parent = parentOf(node);
      const isTarget = parent.type === 'AssignmentExpression' && parent.operator === '=';
      const isMethod = isCall(parent) && parent.callee === node && !isAccessor(definitionOf(node));
      return (isTarget || isMethod || !!builtinOf(node) || isOnCapturedText(node)) && childrenOf(node).every(canFollow);
    }
    if (node.type === 'TemplateLiteral') return node.expressions.every(canFollowAsText);
    if (node.type === 'UnaryExpression') return node.operator !== 'delete' && canFollowAsText(node.argument);
    if (node.type === 'BinaryExpression') return childrenOf(node).every(canFollowAsText);
    if (/^(ArrayExpression|ObjectExpression|ObjectProperty)$/.test(node.type)) return childrenOf(node).every(canFollow);
    return /^(Identifier|ThisExpression|TemplateElement|TS\w+)$/.test(node.type);
  };
  const canFollowAsText = (node: Node): boolean =>
    canFollow(node) &&
    !/^(Array|Object|New|Call)Expression$/.test((!lifted.has(node) && definitionOf(node)?.type) || '');
  const isOnCapturedText = (node: Node): boolean =>
    isMember(node) &&
    keyOf(node) !== 'result' &&
    (lifted.has(node.object) || (isCall(node.object) && isOnCapturedText(node.object.callee)));

  for (let node = site; ; node = parentOf(node)) {
    const parent = parentOf(node);
    if (parent === test.fn) return node === test.fn.body ? node : 'conditional';
    if (SIMPLE_STATEMENT.test(node.type)) return node;
    if (node.type.endsWith('Statement')) return siblingsOf(node) ? node : 'conditional';
    if (parent.type === 'VariableDeclaration') {
      return !siblingsOf(parent) ? 'conditional' : parent.declarations[0] === node ? parent : node;
    }
    if (parent.type === 'AssignmentExpression') {
      if (parent.left === node || /^(&&|\|\||\?\?)=$/.test(parent.operator)) return 'conditional';
      const isReadFirst = parent.operator !== '=' || isMember(parent.left);
      if (isReadFirst && !canFollow(parent.left)) return 'order';
    } else if (EVALUATES_ALL.test(parent.type)) {
      const earlier = childrenOf(parent).filter((child) => endOf(child) <= startOf(node));
      if (!earlier.every(parent.type === 'TemplateLiteral' ? canFollowAsText : canFollow)) return 'order';
    } else if (!SIMPLE_STATEMENT.test(parent.type) && Reflect.get(parent, FIRST_PART[parent.type]) !== node) {
      return 'conditional';
    }
  }
}

/** A value that one of the project's modules exports, and that a call may make it replace. */
function isLiveImport(name: Node): boolean {
  const statement = parentOf(bindingOf(name)?.declaration ?? name);
  const isOwn = statement.type === 'ImportDeclaration' && statement.source.value.startsWith('.');
  return isOwn && !definitionOf(name) && !callOf(name) && !accessOn(name);
}
