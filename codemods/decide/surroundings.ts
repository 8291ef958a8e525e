import { type Device, TAGS } from '../devices.ts';
import { optionsOf, runnerCallOf, type Test } from '../find/tests.ts';
import { definitionOf } from '../syntax/definition.ts';
import { qualifiedName } from '../syntax/origin.ts';
import type { SourceFile } from '../syntax/parse.ts';
import {
  ancestors,
  bare,
  type Call,
  childrenOf,
  contains,
  endOf,
  isCall,
  isFunction,
  isLoop,
  keyOf,
  type Node,
  parentOf,
  startOf,
} from '../syntax/tree.ts';
import { builtinOf } from './builtins.ts';
import { textOf } from './options.ts';

/** The code outside a test's body that its tags reach, or that gives it tags. */
export class Surroundings {
  readonly #hooks: { call: Call; name: string; range?: Node }[] = [];
  readonly #configured: Node[] = [];
  /** The functions and programs that run unseen code while tests are declared. That code may add hooks. */
  readonly #withSetup = new Set<Node>();

  constructor(file: SourceFile) {
    for (const node of file.nodes) {
      if (node.type === 'ImportDeclaration' && node.specifiers.length === 0) this.#withSetup.add(file.program);
      if (!isCall(node)) continue;
      const found = runnerCallOf(node);
      const owner = ancestors(node).find(isFunction) ?? file.program;
      const receiver = parentOf(owner);
      if (found?.role === 'hook') {
        // A hook that a helper declares may belong to any test.
        const range = isCall(receiver) && runnerCallOf(receiver) ? owner : undefined;
        if (found.name.endsWith('Each')) this.#hooks.push({ call: node, name: found.name, range });
      } else if (qualifiedName(node.callee) === 'capture-tags.configure') this.#configured.push(...node.arguments);
      else if (!found && isSetup(node)) this.#withSetup.add(owner);
    }
  }

  /** The functions given to the `beforeEach` or `afterEach` hooks that run around `test`. */
  hooksOf(test: Test, name: 'beforeEach' | 'afterEach'): Node[] {
    const applies = (range?: Node) => !range || (contains(range, test.fn) && range !== test.fn);
    return this.#hooks
      .filter((hook) => hook.name === name && applies(hook.range))
      .flatMap(({ call }) => call.arguments);
  }

  mayHaveUnseenHooks(test: Test): boolean {
    return ancestors(test.call).some((node) => this.#withSetup.has(node));
  }

  /** The options objects whose tags `test` inherits, nearest first. */
  inheritedBy(test: Test): Node[] {
    const around = ancestors(test.call).flatMap((node) => {
      const found = isCall(node) && runnerCallOf(node);
      return (found && optionsOf(node, found)) || [];
    });
    return [...around, ...this.#configured];
  }
}

/** What an options object says of a device: nothing, on, off, a value, or something that cannot be read. */
export function tagIn(options: Node, device: Device): boolean | Node | 'unknown' | undefined {
  const object = definitionOf(options);
  if (object?.type !== 'ObjectExpression') return 'unknown';
  const given = (key: string): Node | undefined => {
    const property = object.properties.findLast((each) => keyOf(each) === key);
    return property && 'value' in property ? bare(property.value) : property;
  };
  const own = given(TAGS[device]);
  if (own) return own.type === 'BooleanLiteral' ? own.value : own;
  const io = device === 'logs' ? undefined : given('captureIo');
  if (io?.type === 'BooleanLiteral' && !io.value) return false;
  if (io) {
    const names = (io.type === 'ArrayExpression' ? io.elements : [io]).map((each) =>
      each?.type === 'BooleanLiteral' ? 'stdio' : each && textOf(each)?.replace('stdout', 'stdio'),
    );
    if (names.includes(device)) return true;
    if (names.includes(undefined)) return io;
  }
  const all = given('capture');
  if (all) return textOf(all) === 'all' || all;
  const spreads = object.properties.flatMap((each) => (each.type === 'SpreadElement' ? [each.argument] : []));
  return spreads.map((each) => tagIn(each, device)).findLast((tag) => tag !== undefined);
}

/** The code of a test that can run before `site`, nearest first. A loop around it counts as a whole. */
export function codeBefore(site: Node, test: Test): Node[] {
  return [site, ...ancestors(site, test.fn)].flatMap((node) => {
    const parent = parentOf(node);
    if (isLoop(parent) && Reflect.get(parent, 'right') !== node) return [parent];
    return childrenOf(parent)
      .filter((child) => endOf(child) <= startOf(node))
      .reverse();
  });
}

function isSetup(call: Call): boolean {
  const declaresTests = call.arguments.some(isFunction) && keyOf(call.callee) === 'forEach';
  return parentOf(call).type === 'ExpressionStatement' && !declaresTests && !builtinOf(call.callee);
}
