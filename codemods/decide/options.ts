import type { Device } from '../devices.ts';
import type { Capture } from '../find/captures.ts';
import type { Test } from '../find/tests.ts';
import type { Reason } from '../reasons.ts';
import { bindingOf } from '../syntax/bindings.ts';
import { definitionOf } from '../syntax/definition.ts';
import { isCall, isFunction, isMember, keyOf, type Node } from '../syntax/tree.ts';
import { isKnownBefore, textOf } from './constants.ts';

/** The arguments before a capture's callback, as a tag. */
export interface Setting {
  device: Device;
  /** The input or options. Without them the tag is `true`. */
  value?: Node;
  /** The options that are set. A string argument counts as `input`. */
  options: string[];
  isText: boolean;
  /** Whether the tag is `{ shared: true }`, to hear all that a stub heard. */
  isShared?: boolean;
}

/** The tag `true`. */
export const plainSetting = (device: Device): Setting => ({ device, options: [], isText: false });

const isOneOf =
  (values: RegExp) =>
  (node: Node): boolean =>
    values.test(textOf(node) ?? '');
const isBoolean = (node: Node): boolean => node.type === 'BooleanLiteral';
const isSize = (node: Node): boolean =>
  node.type === 'NumericLiteral' && Number.isInteger(node.value) && node.value > 0;
/** A variable, or a property of one, whose value is computed elsewhere. */
const isReference = (node: Node): boolean => !!bindingOf(node) || (isMember(node) && isReference(node.object));
const isWindow = (node: Node): boolean =>
  node.type === 'ObjectExpression' &&
  node.properties.every((each) => /^(columns|rows)$/.test(keyOf(each) ?? '') && 'value' in each && isSize(each.value));

// A bad option fails one test where it is an argument, but the whole file where it is a tag. So each is checked.
const COMMON = { tee: isBoolean, shared: isBoolean, maxBytes: isSize };
const LOG_OPTIONS = {
  ...COMMON,
  level: isOneOf(/^(trace|debug|info|warn(ing)?|error|fatal|silent)$/),
  format: isFunction,
};
const IO_OPTIONS = {
  ...COMMON,
  input: (node: Node) => textOf(node) !== undefined || isReference(node),
  capturePrompt: isBoolean,
  encoding: isOneOf(/^(unicode|latin1)$/),
  interactive: isBoolean,
  stripAnsi: isBoolean,
  tty: (node: Node) => isBoolean(node) || isWindow(node),
};

export function settingOf(capture: Capture, test: Test): Setting | Reason {
  const given: Node[] = capture.call.arguments.slice(0, -1);
  if (capture.helper && given.length > 0) return 'arguments';
  const named = capture.device || !given[0] ? undefined : /^(stdio|stdout|stderr)$/.exec(textOf(given[0]) ?? '')?.[0];
  const device = capture.device ?? (named === 'stderr' ? 'stderr' : 'stdio');
  const [value, ...extra] = given.slice(named ? 1 : 0);
  if (!value) return plainSetting(device);
  if (!isKnownBefore(value, test)) return 'local-options';
  const text = device === 'logs' ? undefined : textOf(value);
  const options = text === undefined ? optionsIn(value, device === 'logs' ? LOG_OPTIONS : IO_OPTIONS) : ['input'];
  if (!options || extra.length > 0) return 'arguments';
  if (text === '' || options.length === 0) return plainSetting(device);
  return { device, value, options, isText: text !== undefined };
}

function optionsIn(value: Node, checks: Record<string, (node: Node) => boolean>): string[] | undefined {
  const object = definitionOf(value);
  if (object?.type !== 'ObjectExpression') return undefined;
  const keys = object.properties.map((property) => keyOf(property) ?? '');
  const areValid = object.properties.every((property, index) => {
    const given = property.type === 'ObjectProperty' ? property.value : property;
    const definition = definitionOf(given);
    const known = !definition || (isCall(definition) && textOf(definition) === undefined) ? given : definition;
    return Object.hasOwn(checks, keys[index]) && checks[keys[index]](known);
  });
  return areValid ? keys : undefined;
}
