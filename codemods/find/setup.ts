import { qualifiedName } from '../syntax/origin.ts';
import { bare, childrenOf, isFunction, isLiteral, type Node } from '../syntax/tree.ts';
import { channelSavedIn, isMockFunction } from './written-stubs.ts';

const HOLDS_CHANNELS = /^(global\.)?(console|process\.std(out|err))$/;

/** Whether a statement only prepares for a stub: it saves a channel, or declares a collector or a fake. */
export function isSetup(statement: Node): boolean {
  if (statement.type === 'VariableDeclaration')
    return statement.declarations.every(({ init }) => !init || isSetupValue(init));
  if (statement.type !== 'ExpressionStatement' || statement.expression.type !== 'AssignmentExpression') return false;
  const { left, operator, right } = statement.expression;
  return operator === '=' && left.type === 'Identifier' && isSetupValue(right);
}

/** Whether a value can be left out if nothing uses it. */
export function isSetupValue(expression: Node): boolean {
  const node = bare(expression);
  if (isLiteral(node) || isFunction(node) || channelSavedIn(node) || HOLDS_CHANNELS.test(qualifiedName(node)))
    return true;
  switch (node.type) {
    case 'ObjectProperty':
      return !node.computed && isSetupValue(node.value);
    case 'ArrayExpression':
    case 'ObjectExpression':
    case 'SpreadElement':
      return childrenOf(node).every(isSetupValue);
    case 'NewExpression':
      return qualifiedName(node.callee) === 'TextDecoder';
    default:
      return isMockFunction(node) && node.arguments.every(isSetupValue);
  }
}
