import type * as t from '@babel/types';
import type { Capture } from '../find/captures.ts';
import { isAssigned } from '../syntax/bindings.ts';
import { accessOn, callOf, keyOf, type Node, parentOf } from '../syntax/tree.ts';
import type { Callback } from './callback.ts';
import type { Setting } from './options.ts';

/** A capture whose callback moves into the test's body. */
export interface Lift {
  capture: Capture;
  setting: Setting;
  callback: Callback;
  host: Node;
  use: Use;
  /** Whether the test waits for the capture, by awaiting or returning it. */
  waits: boolean;
  /** Whether the device has to be emptied first. */
  discards: boolean;
}

/** Whether the test uses more of the capture's value than the callback's result. */
export const readsDevice = ({ use }: Lift): boolean => use.parts.some((part) => part !== 'result');

export type Part = 'result' | 'records' | 'text';

/** What the test does with a capture's value. */
export type Use =
  | { kind: 'discarded'; parts: Part[] }
  /** One part is used, and takes the place of `node`. */
  | { kind: 'part'; parts: Part[]; node: Node }
  /** The statement only unpacks the value, and can become one statement for each part. */
  | { kind: 'unpacked'; parts: Part[]; keyword?: string; targets: Partial<Record<Part, Node>> }
  | { kind: 'object'; parts: Part[] };

export function usageOf({ site, device, withResult }: Capture, host: Node, isReturned: boolean): Use {
  const parent = parentOf(site);
  if (isReturned || (parent === host && host.type === 'ExpressionStatement')) return { kind: 'discarded', parts: [] };
  if (!withResult) return { kind: 'part', parts: ['text'], node: site };
  const parts = new Map<string | undefined, Part>([['result', 'result']]);
  if (device === 'logs') parts.set('log', 'text').set('records', 'records');
  else parts.set('output', 'text');

  const access = accessOn(site);
  const part = access?.object === site && !callOf(access) && !isAssigned(access) && parts.get(keyOf(access));
  if (part) return { kind: 'part', parts: [part], node: access };

  const { pattern, keyword } = unpacking(parent, host) ?? {};
  const targets: Partial<Record<Part, Node>> = {};
  const isSimple = pattern?.properties.every((property) => {
    const name = parts.get(keyOf(property));
    if (!name || targets[name] || property.type !== 'ObjectProperty') return false;
    targets[name] = property.value;
    return property.value.type === 'Identifier' || (!!keyword && /^(Object|Array)Pattern$/.test(property.value.type));
  });
  if (isSimple) return { kind: 'unpacked', parts: Object.keys(targets) as Part[], keyword, targets };
  return { kind: 'object', parts: [...parts.values()] };
}

function unpacking(node: Node, host: Node): { pattern: t.ObjectPattern; keyword?: string } | undefined {
  if (node.type === 'VariableDeclarator' && host.type === 'VariableDeclaration' && host.declarations.length === 1) {
    return node.id.type === 'ObjectPattern' && !node.id.typeAnnotation
      ? { pattern: node.id, keyword: host.kind }
      : undefined;
  }
  const isStatement = host.type === 'ExpressionStatement' && parentOf(parentOf(node)) === host;
  return isStatement &&
    node.type === 'AssignmentExpression' &&
    node.left.type === 'ObjectPattern' &&
    parentOf(node).type === 'ParenthesizedExpression'
    ? { pattern: node.left }
    : undefined;
}
