import type * as t from '@babel/types';
import type { Device } from '../devices.ts';
import { runnerCallOf } from '../find/tests.ts';
import { bindingOf, isAssigned, isName } from '../syntax/bindings.ts';
import { definitionOf, valuesGivenTo } from '../syntax/definition.ts';
import { qualifiedName } from '../syntax/origin.ts';
import { fileOf, type SourceFile } from '../syntax/parse.ts';
import {
  accessOn,
  bare,
  type Call,
  callOf,
  childrenOf,
  dressed,
  functionAround,
  isAccessor,
  isCall,
  isFunction,
  isLiteral,
  isMember,
  keyOf,
  type Node,
  parentOf,
  returnsOf,
} from '../syntax/tree.ts';
import { builtinOf, isDataMethod, isPromiseMethod, looksInside, nameOf, TERMINAL_KEYS } from './builtins.ts';
import { givesPromise, isRace, isResolver, isSettled, returnsPromise, settlesPromise } from './promises.ts';

/** It may write or log. */
export const PRINTS = 1 << 0;
/** It calls code that cannot be read. */
export const OPAQUE = 1 << 1;
/** It calls such code and does not await it, so it may leave anything running. */
const UNKNOWN_WORK = 1 << 2;
/** It leaves a timer, a server or a child running. */
export const BACKGROUND_WORK = 1 << 3;
/** It leaves a promise or a microtask pending. */
export const PENDING_PROMISE = 1 << 4;
/** It uses what each capture starts afresh: a stream's methods, or the console's groups, counts and timers. */
export const CAPTURE_STATE = 1 << 5;
/** It reads standard input. */
export const STDIN = 1 << 6;
/** It asks whether a stream is a terminal. */
export const TERMINAL = 1 << 7;
/** It reads a device from a test's context. */
export const READS: Record<Device, number> = { stdio: 1 << 8, stderr: 1 << 9, logs: 1 << 10 };
/** It starts what goes on by itself, such as a server or an interval. */
export const LASTING_WORK = 1 << 11;

export const RUNNING = UNKNOWN_WORK | BACKGROUND_WORK | PENDING_PROMISE;

const UNREADABLE = PRINTS | OPAQUE | UNKNOWN_WORK;
const MAX_CALL_DEPTH = 40;
/** Data is looked into a few levels deep. */
const STEPS_PER_LEVEL = 10;
const LASTING = /Interval|create|serve|watch|Worker/;
const INPUT = /^(process|Deno|Bun)\.stdin\b|^(prompt|confirm|alert)$/;
const STATEFUL = /^console\.(group|count|time)|^process\.std(out|err)\.(end|on|once|cork)$|^stream.*\.pipeline$/;
const CALLS_ITS_ARGUMENT = /(throws?|^(forEach|map|flatMap|filter|find|some|every|reduce|sort))$/i;

/** The effects of the functions in other modules, which are the same for every test file. */
const ofApplication = new WeakMap<Node, number>();

/**
 * What evaluating a piece of code may do, as a union of the flags above. A function counts wherever it is mentioned,
 * since whoever is given it may call it.
 */
export class Effects {
  readonly #captures: ReadonlySet<Node>;
  readonly #known = new Map<Node, number>();
  readonly #file: SourceFile;
  /** The effects of the file's own functions, which depend on what is excepted. */
  #settled = new Map<Node, number>();
  /** The functions that are being read or that call one such, in order, with what is known of them so far. */
  readonly #open: { definition: Node; flags: number }[] = [];
  /** The first of those that the function which is being read leads back to. */
  #earliest = 0;
  #excepted?: ReadonlySet<Node>;
  #depth = 0;

  constructor(file: SourceFile, captureCalls: Node[] = []) {
    this.#file = file;
    this.#captures = new Set(captureCalls);
  }

  of(node: Node, except?: ReadonlySet<Node>): number {
    const known = except ? undefined : this.#known.get(node);
    if (known !== undefined) return known;
    this.#settled = new Map();
    this.#excepted = except;
    const flags = this.#evaluate(node);
    if (!except) this.#known.set(node, flags);
    return flags;
  }

  ofAll(nodes: Node[]): number {
    return nodes.reduce((flags, node) => flags | this.of(node), 0);
  }

  #evaluate(node: Node): number {
    if (this.#excepted?.has(node) || isDormant(node)) return 0;
    const inner = childrenOf(node).reduce((flags, child) => flags | this.#evaluate(child), 0);
    if (isCall(node) && nameOf(node.callee) === 't.after') return inner & ~(PRINTS | RUNNING);
    if (node.type !== 'AwaitExpression') return inner | this.#own(node);
    // Unreadable code is taken to be done once it has been awaited. A capture awaits only what its callback returns.
    const awaited = bare(node.argument);
    return PRINTS | (this.#captures.has(awaited) || isRace(awaited) ? inner : inner & ~UNKNOWN_WORK);
  }

  #own(node: Node): number {
    if (isCall(node) || node.type === 'NewExpression') return this.#call(node);
    if (isName(node) || isMember(node)) return this.#mention(node);
    if (isFunction(node)) return this.#handedOver(node, node);
    switch (node.type) {
      case 'TaggedTemplateExpression':
        return builtinOf(node.tag) ? 0 : UNREADABLE;
      case 'SpreadElement':
        return this.#isPlain(node.argument) ? 0 : PRINTS;
      case 'ForOfStatement':
        return this.#isPlain(node.right) && !node.await ? 0 : PRINTS;
      case 'VariableDeclarator':
        return node.id.type === 'Identifier' || !node.init || this.#isPlain(node.init) ? 0 : PRINTS;
      case 'AssignmentExpression':
        if (node.left.type.endsWith('Pattern')) return this.#ofReading([node.right]);
        return node.operator === '=' ? 0 : this.#ofReading([node.right]);
      case 'TemplateLiteral':
        return this.#ofReading(node.expressions);
      case 'BinaryExpression':
        return node.operator.includes('==') || node.operator === '!=' ? 0 : this.#ofReading([node.left, node.right]);
      case 'VariableDeclaration':
        return node.kind.endsWith('using') ? PRINTS : 0;
      default:
        return /^(JSXElement|Decorator|YieldExpression)$/.test(node.type) ? UNREADABLE : 0;
    }
  }

  #call(call: Call | t.NewExpression): number {
    const callee = bare(call.callee);
    const builtin = builtinOf(callee);
    if (builtin === 'background' || builtin === 'microtask') {
      if (LASTING.test(nameOf(callee))) return PRINTS | BACKGROUND_WORK | LASTING_WORK;
      return PRINTS | (settlesPromise(call) ? 0 : builtin === 'background' ? BACKGROUND_WORK : PENDING_PROMISE);
    }
    const isPending = !this.#captures.has(call) && givesPromise(callee) === 'yes' && !isSettled(call, this.#captures);
    const flags = (isPending ? PENDING_PROMISE : 0) | stateUsedBy(call) | effectsOfCallback(call);
    if (isResolver(callee)) return flags;
    if (builtin === 'silent' || builtin === 'assertion') {
      return flags | (looksInside(callee) ? this.#ofReading([...call.arguments, ...subjectsOf(callee)]) : 0);
    }
    const definition = definitionOf(callee);
    if (isFunction(definition) || (definition?.type === 'ClassDeclaration' && !definition.superClass))
      return PRINTS | flags;
    if (isMember(callee) && (keyOf(callee) ?? 'result') !== 'result' && this.#isPlain(callee.object)) return flags;
    const isCapture = this.#captures.has(call) || /^capture-tags\.(capture|with)/.test(qualifiedName(callee));
    if (builtin || isCapture || isDataMethod(callee) || isPromiseMethod(callee)) return PRINTS | flags;
    const listens = keyOf(callee) === 'listen' ? BACKGROUND_WORK | LASTING_WORK : 0;
    return (this.#isAwaitedForIt(call) ? PRINTS | OPAQUE : UNREADABLE) | listens | flags;
  }

  #mention(node: Node): number {
    if (bindingOf(node)?.id === node) return 0;
    const key = isName(node) ? node.name : keyOf(node);
    const name = nameOf(node);
    let flags = stateNamedBy(node, key, name);
    const call = callOf(node);
    if (call && this.#captures.has(call)) return flags;
    const definition = definitionOf(node);
    if (isFunction(definition)) {
      flags |= this.#enter(definition) | this.#handedOver(definition, node) | (isAccessor(definition) ? PRINTS : 0);
    } else if (definition?.type === 'ClassDeclaration') {
      flags |= this.#enter(definition);
    } else if (!definition && this.#isCalledByName(node)) {
      flags |= this.#waitsFor(parentOf(dressed(node))) ? PRINTS | OPAQUE : UNREADABLE;
    } else if (isMember(node) && !call && !definition) {
      // Any property of an unknown object may be a getter.
      if (!/^(t|process|console)\./.test(name) && !builtinOf(node) && !this.#isPlain(node.object)) flags |= PRINTS;
    }
    return flags;
  }

  /** Going through a value's properties runs its getters, and turning it into text runs its `toString`. */
  #ofReading(values: Node[]): number {
    return values.every((value) => this.#isPlain(value) || isFunction(definitionOf(value))) ? 0 : PRINTS;
  }

  /** Functions that call each other are settled together, when the first of them has been read. */
  #enter(definition: Node): number {
    const known = this.#storeFor(definition).get(definition);
    if (known !== undefined) return known;
    const index = this.#open.findIndex((each) => each.definition === definition);
    if (index >= 0) {
      this.#earliest = Math.min(this.#earliest, index);
      return this.#open[index].flags;
    }
    if (this.#depth >= MAX_CALL_DEPTH) return UNREADABLE;
    const entry = { definition, flags: 0 };
    const outer = this.#earliest;
    const own = this.#open.push(entry) - 1;
    this.#earliest = own;
    this.#depth++;
    entry.flags = childrenOf(definition).reduce((all, child) => all | this.#evaluate(child), 0);
    this.#depth--;
    const finished = this.#earliest === own ? this.#open.splice(own) : [];
    for (const each of finished) this.#storeFor(each.definition).set(each.definition, each.flags | entry.flags);
    this.#earliest = Math.min(outer, this.#earliest);
    return entry.flags;
  }

  #storeFor(definition: Node): WeakMap<Node, number> {
    return fileOf(definition) === this.#file ? this.#settled : ofApplication;
  }

  /** An asynchronous function that is an argument is waited for only if the call that receives it is. */
  #handedOver(fn: t.Function, mention: Node): number {
    const receiver = parentOf(dressed(mention));
    if (!isCall(receiver) || callOf(mention) || returnsPromise(fn) !== 'yes') return 0;
    if (isHook(receiver) || /\bmock\./.test(nameOf(receiver.callee))) return 0;
    return isSettled(receiver, this.#captures) && keyOf(receiver.callee) !== 'forEach' ? 0 : PENDING_PROMISE;
  }

  /** Whether `node` is the function that a hook or a capture is given. */
  #isCalledByName(node: Node): boolean {
    const receiver = parentOf(dressed(node));
    if (!isCall(receiver) || callOf(node)) return false;
    return this.#captures.has(receiver) ? receiver.arguments.at(-1) === dressed(node) : isHook(receiver);
  }

  /** Whether `value` is returned to something that waits for it. */
  #isAwaitedForIt(value: Node): boolean {
    const fn = functionAround(value);
    return !!fn && this.#waitsFor(parentOf(dressed(fn))) && returnsOf(fn).includes(dressed(value));
  }

  /** A hook's runner waits for the function that it is given, and so does a capture that is awaited. */
  #waitsFor(receiver: Node): boolean {
    return this.#captures.has(receiver) ? isSettled(receiver, this.#captures) : isHook(receiver);
  }

  /** Whether a value is built-in data, so that reading it or calling its methods runs none of the project's code. */
  #isPlain(expression: Node, steps = 0): boolean {
    const node = definitionOf(expression);
    if (steps > MAX_CALL_DEPTH) return false;
    const isPlain = (part: Node) => this.#isPlain(part, steps + STEPS_PER_LEVEL);
    const values = node ? undefined : valuesGivenTo(bare(expression));
    if (values) return values.every(isPlain);
    if (!node) return ['t.devices.logs.records', 'undefined'].includes(nameOf(expression));
    if (node.type === 'AwaitExpression') return this.#captures.has(bare(node.argument));
    if (node.type === 'NewExpression') return /^(Map|Set|Date|RegExp|URL|\w*Error)$/.test(qualifiedName(node.callee));
    if (node.type === 'ArrayExpression') return childrenOf(node).every(isPlain);
    if (node.type === 'ObjectExpression') {
      const isData = (each: Node) => each.type === 'ObjectProperty' && isPlain(each.value);
      return node === bare(expression) && node.properties.every(isData);
    }
    if (!isCall(node)) return isLiteral(node) || /^(TemplateLiteral|(Binary|Unary)Expression)$/.test(node.type);
    const callee = bare(node.callee);
    if (this.#captures.has(node) || /^t\.devices\.\w+\.flush$/.test(nameOf(callee))) return true;
    const givesText = /^(trim\w*|split|slice|replace\w*|join)$/.test(keyOf(callee) ?? '');
    return isMember(callee) && givesText && this.#isPlain(callee.object, steps + 1);
  }
}

/** What `expect` was given, for the callee `expect(value).not.toEqual`. */
function subjectsOf(callee: Node): Node[] {
  if (isMember(callee)) return subjectsOf(bare(callee.object));
  return isCall(callee) ? callee.arguments : [];
}

const isHook = (node: Node): boolean => isCall(node) && runnerCallOf(node)?.role === 'hook';

/** Code that does nothing where it stands: a type, or a function that is only being named. */
function isDormant(node: Node): boolean {
  if (/^(FunctionDeclaration|TS(TypeAnnotation|InterfaceDeclaration|TypeAliasDeclaration))$/.test(node.type))
    return true;
  const parent = parentOf(node);
  return isFunction(node) && parent.type === 'VariableDeclarator' && bindingOf(parent.id)?.assignments.length === 0;
}

/** A built-in may call the function that it is given, and that may be one which cannot be read. */
function effectsOfCallback({ callee, arguments: [given] }: Call | t.NewExpression): number {
  if (!CALLS_ITS_ARGUMENT.test(keyOf(callee) ?? nameOf(callee))) return 0;
  if (!given || keyOf(callee) === 'toThrow') return PRINTS;
  if (isFunction(definitionOf(given)) || builtinOf(given) === 'silent') return 0;
  return builtinOf(given) ? PRINTS : UNREADABLE;
}

/** Reading descriptor 0, or spying on a stream. */
function stateUsedBy({ callee, arguments: [first, second] }: Call | t.NewExpression): number {
  if (!first) return 0;
  if (second?.type === 'StringLiteral' && /^process\.std(out|err)$/.test(qualifiedName(first))) return CAPTURE_STATE;
  const isInput = 'value' in first && (first.value === 0 || first.value === '/dev/stdin');
  return isInput && /^fs\b.*read/i.test(qualifiedName(callee)) ? STDIN : 0;
}

function stateNamedBy(node: Node, key: string | undefined, name: string): number {
  if (TERMINAL_KEYS.has(key ?? '')) return TERMINAL;
  if (INPUT.test(name)) return STDIN;
  if (STATEFUL.test(name) || (/^process\.std(out|err)\./.test(name) && isAssigned(node))) return CAPTURE_STATE;
  const [isOfContext, device = keyOf(accessOn(node))] = /^t\.devices(?:\.(\w+))?/.exec(name) ?? [];
  if (!isOfContext && key !== 'devices') return 0;
  return READS[device as Device] ?? (isOfContext ? READS.stdio | READS.stderr | READS.logs : 0);
}
