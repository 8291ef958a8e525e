import { type Device, TAGS } from '../devices.ts';
import { contextUseOf, optionsOf, runnerCallOf, type Test } from '../find/tests.ts';
import { isAssigned } from '../syntax/bindings.ts';
import { definitionOf } from '../syntax/definition.ts';
import { qualifiedName, sourceLoadedBy } from '../syntax/origin.ts';
import { fileOf, type SourceFile } from '../syntax/parse.ts';
import {
  ancestors,
  bare,
  type Call,
  childrenOf,
  contains,
  descendants,
  endOf,
  functionAround,
  isCall,
  isFunction,
  isLoop,
  isMember,
  keyOf,
  type Node,
  parentOf,
  startOf,
} from '../syntax/tree.ts';
import { builtinOf, isDataMethod, TERMINAL_KEYS } from './builtins.ts';
import { textOf } from './constants.ts';
import { loadedBy } from './loaded.ts';

/** A call that declares a hook, and the group or test in which it applies. Without a range it may apply anywhere. */
interface Hook {
  call: Call;
  name: string;
  range?: Node;
}

/** The code outside a test's body that its tags reach, or that gives it tags. */
export class Surroundings {
  readonly #hooks: Hook[] = [];
  readonly #configured: Node[] = [];
  /** The other calls, by the function or program that makes them. One that runs ahead of a test may add a hook. */
  readonly #calls = new Map<Node, Call[]>();
  readonly #loadsHooks: boolean;
  /** Whether some code makes a stream look like a terminal. */
  readonly fakesTerminal: boolean;

  constructor(file: SourceFile) {
    const { fixtures, hasUnread } = loadedBy(file);
    this.#loadsHooks = hasUnread || fixtures.length > 0;
    const nodes = [file, ...fixtures].flatMap((each) => each.nodes);
    this.fakesTerminal = nodes.some(fakesTerminal);
    for (const node of nodes) {
      if (!isCall(node)) continue;
      const found = runnerCallOf(node);
      if (found?.role === 'hook') this.#hooks.push({ call: node, name: found.name, range: rangeOfHook(node, file) });
      else if (qualifiedName(node.callee) === 'capture-tags.configure') this.#configured.push(...node.arguments);
      else if (!found) {
        const owner = functionAround(node) ?? file.program;
        if (!this.#calls.get(owner)?.push(node)) this.#calls.set(owner, [node]);
      }
    }
  }

  /** The functions given to the hooks of some `names` that run around the code at `place`. */
  hooksOf(place: Node, ...names: string[]): Node[] {
    const applies = (range?: Node) => !range || (contains(range, place) && range !== place);
    return this.#hooks
      .filter((hook) => names.includes(hook.name) && applies(hook.range))
      .flatMap(({ call }) => call.arguments);
  }

  mayHaveUnseenHooks(test: Test): boolean {
    return this.#loadsHooks || ancestors(test.call).some((node) => this.#calls.get(node)?.some(isSetup));
  }

  /** The options objects whose tags `test` inherits, nearest first. */
  inheritedBy(test: Test): Node[] {
    const around = ancestors(test.call).flatMap((node) => {
      const found = isCall(node) && runnerCallOf(node);
      return (found && optionsOf(node, found)) || [];
    });
    return [...around, ...this.#configured.toReversed()];
  }
}

/** What an options object says of a device: nothing, on, off, a value, or something that cannot be read. */
export function tagIn(options: Node, device: Device): boolean | Node | 'unknown' | undefined {
  if (definitionOf(options)?.type !== 'ObjectExpression') return 'unknown';
  const given = (key: string) => optionIn(options, key);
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
  return all && (textOf(all) === 'all' || all);
}

/** The value that an options object has under a key, itself or through what it spreads. */
export function optionIn(options: Node, key: string): Node | undefined {
  const object = definitionOf(options);
  const values = (object?.type === 'ObjectExpression' ? object.properties : []).map((property) => {
    if (property.type === 'SpreadElement') return optionIn(property.argument, key);
    return keyOf(property) === key ? bare('value' in property ? property.value : property) : undefined;
  });
  return values.findLast(Boolean);
}

/** The code of a function that can run before `site`, nearest first. A loop around it counts as a whole. */
export function codeBefore(site: Node, fn: Node): Node[] {
  return [site, ...ancestors(site, fn)].flatMap((node) => {
    const parent = parentOf(node);
    if (isLoop(parent) && Reflect.get(parent, 'right') !== node) return [parent];
    return childrenOf(parent)
      .filter((child) => endOf(child) <= startOf(node))
      .reverse();
  });
}

/** A hook that a helper or another module declares may belong to any test. */
function rangeOfHook(call: Call, file: SourceFile): Node | undefined {
  const owner = functionAround(call);
  const receiver = owner && parentOf(owner);
  return fileOf(call) === file && isCall(receiver) && runnerCallOf(receiver) ? owner : undefined;
}

/** A call can add a hook if it runs code that is not there to read, or if it is handed the means to. */
function isSetup(call: Call): boolean {
  const callee = bare(call.callee);
  if (builtinOf(callee) || sourceLoadedBy(call) || callee.type === 'Import') return false;
  if (call.arguments.some((argument) => /^(test|capture-tags)\b/.test(qualifiedName(argument)))) return true;
  if (isDataMethod(callee) || qualifiedName(callee).startsWith('capture-tags.')) return false;
  return !isFunction(definitionOf(callee)) || call.arguments.some((argument) => !!contextUseOf(argument));
}

function fakesTerminal(node: Node): boolean {
  if (isMember(node)) return TERMINAL_KEYS.has(keyOf(node) ?? '') && isAssigned(node);
  if (!isCall(node) || !node.arguments[0] || !/^process\.std(out|err)$/.test(qualifiedName(node.arguments[0])))
    return false;
  const keys = node.arguments.slice(1).flatMap((argument) => descendants(argument));
  return keys.some((key) => TERMINAL_KEYS.has(key.type === 'StringLiteral' ? key.value : (keyOf(key) ?? '')));
}
