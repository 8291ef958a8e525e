import type * as t from '@babel/types';
import type { Device } from '../devices.ts';
import { bindingOf, isAssigned, isName } from '../syntax/bindings.ts';
import { definitionOf } from '../syntax/definition.ts';
import { qualifiedName } from '../syntax/origin.ts';
import {
  accessOn,
  ancestors,
  bare,
  type Call,
  callOf,
  childrenOf,
  descendants,
  dressed,
  isCall,
  isFunction,
  isLiteral,
  isMember,
  keyOf,
  type Node,
  parentOf,
  returnsOf,
  siblingsOf,
} from '../syntax/tree.ts';
import { builtinOf, isDataMethod, isPromiseMethod, nameOf } from './builtins.ts';
import { givesPromise, returnsPromise } from './promises.ts';

/** It may write or log. */
export const PRINTS = 1 << 0;
/** It calls code that cannot be read. */
export const OPAQUE = 1 << 1;
/** It calls such code and does not await it, so it may leave anything running. */
export const UNKNOWN_WORK = 1 << 2;
/** It leaves a timer, a server or a child running. */
export const BACKGROUND_WORK = 1 << 3;
/** It leaves a promise or a microtask pending. */
export const PENDING_PROMISE = 1 << 4;
/** It uses what a capture starts afresh: stdin, a stream's methods, the console's groups, counts and timers. */
export const CAPTURE_STATE = 1 << 5;
/** It asks whether a stream is a terminal. */
export const TERMINAL = 1 << 6;
/** It reads a device from a test's context. */
export const READS: Record<Device, number> = { stdio: 1 << 7, stderr: 1 << 8, logs: 1 << 9 };

export const RUNNING = UNKNOWN_WORK | BACKGROUND_WORK | PENDING_PROMISE;

const UNREADABLE = PRINTS | OPAQUE | UNKNOWN_WORK;
const MAX_CALL_DEPTH = 40;
const STATEFUL =
  /^(process|Deno|Bun)\.stdin\b|^(prompt|confirm|alert)$|^console\.(group|count|time)|^process\.std(out|err)\.(end|on|once|cork)$|^stream.*\.pipeline$/;

/**
 * What evaluating a piece of code may do, as a union of the flags above. A function counts wherever it is mentioned,
 * since whoever is given it may call it.
 */
export class Effects {
  readonly #captures: ReadonlySet<Node>;
  readonly #known = new Map<Node, number>();
  #visited = new Map<Node, number>();
  #excepted?: ReadonlySet<Node>;
  #depth = 0;

  constructor(captureCalls: Node[]) {
    this.#captures = new Set(captureCalls);
  }

  of(node: Node, except?: ReadonlySet<Node>): number {
    const known = except ? undefined : this.#known.get(node);
    if (known !== undefined) return known;
    this.#visited = new Map();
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
    return PRINTS | (this.#captures.has(bare(node.argument)) ? inner : inner & ~UNKNOWN_WORK);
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
      case 'VariableDeclaration':
        return node.kind.endsWith('using') ? PRINTS : 0;
      default:
        return /^(JSXElement|Decorator|YieldExpression)$/.test(node.type) ? UNREADABLE : 0;
    }
  }

  #call(call: Call | t.NewExpression): number {
    const callee = bare(call.callee);
    const pending = this.#isSettled(call) || givesPromise(callee) !== 'yes' ? 0 : PENDING_PROMISE;
    const state = usesCaptureState(call) ? CAPTURE_STATE : 0;
    const builtin = builtinOf(callee);
    if (builtin === 'background' || builtin === 'microtask') {
      if (call.arguments.some((argument) => descendants(argument).some(isResolver))) return PRINTS;
      return PRINTS | (builtin === 'background' ? BACKGROUND_WORK : PENDING_PROMISE);
    }
    if (builtin === 'silent' || builtin === 'assertion' || isResolver(callee)) return state;
    const definition = definitionOf(callee);
    const isReadable = isFunction(definition) || (definition?.type === 'ClassDeclaration' && !definition.superClass);
    if (isMember(callee) && !isReadable && this.#isPlain(callee.object)) return pending;
    const isCapture = this.#captures.has(call) || /^capture-tags\.(capture|with)/.test(qualifiedName(callee));
    const isUnderstood = builtin || isReadable || isCapture || isDataMethod(callee) || isPromiseMethod(callee);
    if (isUnderstood) return PRINTS | pending | state;
    const listens = keyOf(callee) === 'listen' ? BACKGROUND_WORK : 0;
    return (this.#isAwaitedByCapture(call) ? PRINTS | OPAQUE : UNREADABLE) | listens | state;
  }

  #mention(node: Node): number {
    const key = isName(node) ? node.name : keyOf(node);
    if (bindingOf(node)?.id === node) return 0;
    let flags = /^(isTTY|columns|rows|isTerminal|getColorDepth|hasColors)$/.test(key ?? '') ? TERMINAL : 0;
    const name = nameOf(node);
    const [isDevice, device = keyOf(accessOn(node))] = /^t\.devices(?:\.(\w+))?/.exec(name) ?? [];
    if (isDevice || key === 'devices') flags |= READS[device as Device] ?? READS.stdio | READS.stderr | READS.logs;
    if (STATEFUL.test(name) || (/^process\.std(out|err)\./.test(name) && isAssigned(node))) flags |= CAPTURE_STATE;
    const call = callOf(node);
    if (call && this.#captures.has(call)) return flags;
    const definition = definitionOf(node);
    if (isFunction(definition)) {
      const runsOnAccess = 'kind' in definition && definition.kind !== 'method';
      flags |= this.#enter(definition) | this.#handedOver(definition, node) | (runsOnAccess ? PRINTS : 0);
    } else if (definition?.type === 'ClassDeclaration') {
      flags |= this.#enter(definition);
    } else if (isMember(node) && !call && !definition && key !== 'length') {
      // Any property of an unknown object may be a getter.
      if (!/^(t|process|console)\./.test(name) && !builtinOf(node) && !this.#isPlain(node.object)) flags |= PRINTS;
    }
    return flags;
  }

  #enter(definition: Node): number {
    if (this.#depth >= MAX_CALL_DEPTH) return UNREADABLE;
    if (!this.#visited.has(definition)) {
      this.#visited.set(definition, 0);
      this.#depth++;
      const flags = childrenOf(definition).reduce((all, child) => all | this.#evaluate(child), 0);
      this.#depth--;
      this.#visited.set(definition, flags);
    }
    return this.#visited.get(definition) ?? 0;
  }

  /** An asynchronous function that is an argument is waited for only if the call that receives it is. */
  #handedOver(fn: t.Function, mention: Node): number {
    const receiver = parentOf(dressed(mention));
    if (!isCall(receiver) || callOf(mention) || returnsPromise(fn) !== 'yes') return 0;
    return this.#isSettled(receiver) && keyOf(receiver.callee) !== 'forEach' ? 0 : PENDING_PROMISE;
  }

  /** Whether the promise that `value` may be is awaited or returned before any capture can come between. */
  #isSettled(value: Node): boolean {
    const node = dressed(value);
    const parent = parentOf(node);
    if (/^(AwaitExpression|ReturnStatement|ArrowFunctionExpression)$/.test(parent.type)) return true;
    if (
      /^(ArrayExpression|SpreadElement|(Conditional|Logical)Expression)$/.test(parent.type) ||
      isPromiseMethod(parent)
    ) {
      return this.#isSettled(parent);
    }
    if (isCall(parent)) return !/^Promise\.(race|any)$/.test(qualifiedName(parent.callee)) && this.#isSettled(parent);
    if (parent.type !== 'VariableDeclarator') return false;
    const declaration = parentOf(parent);
    const statements = siblingsOf(declaration) ?? [];
    const references = bindingOf(parent.id)?.references ?? [];
    for (const statement of statements.slice(statements.indexOf(declaration) + 1)) {
      const nodes = descendants(statement);
      if (nodes.some((each) => this.#captures.has(each))) return false;
      const isUnconditional = /^(ExpressionStatement|VariableDeclaration|ReturnStatement)$/.test(statement.type);
      if (isUnconditional && references.some((name) => nodes.includes(name) && this.#isSettled(name))) return true;
    }
    return false;
  }

  #isAwaitedByCapture(value: Node): boolean {
    const fn = ancestors(value).find(isFunction);
    if (!fn) return false;
    const receiver = parentOf(dressed(fn));
    return this.#captures.has(receiver) && this.#isSettled(receiver) && returnsOf(fn).includes(dressed(value));
  }

  /** Whether a value is built-in data, so that reading it or calling its methods runs none of the project's code. */
  #isPlain(expression: Node, steps = 0): boolean {
    const node = definitionOf(expression);
    if (!node || steps > MAX_CALL_DEPTH) return /^t\.devices\.logs\.records$/.test(nameOf(expression));
    if (node.type === 'AwaitExpression') return this.#captures.has(bare(node.argument));
    if (node.type === 'NewExpression') return /^(Map|Set|Date|RegExp|URL|\w*Error)$/.test(qualifiedName(node.callee));
    if (!isCall(node)) return isLiteral(node) || node.type === 'TemplateLiteral' || node.type === 'ArrayExpression';
    const callee = bare(node.callee);
    if (this.#captures.has(node) || /^t\.devices\.\w+\.flush$/.test(nameOf(callee))) return true;
    const givesText = /^(trim\w*|split|slice|replace\w*|join)$/.test(keyOf(callee) ?? '');
    return isMember(callee) && givesText && this.#isPlain(callee.object, steps + 1);
  }
}

/** Code that does nothing where it stands: a type, or a function that is only being named. */
function isDormant(node: Node): boolean {
  if (/^(FunctionDeclaration|TS(TypeAnnotation|InterfaceDeclaration|TypeAliasDeclaration))$/.test(node.type))
    return true;
  const parent = parentOf(node);
  return isFunction(node) && parent.type === 'VariableDeclarator' && bindingOf(parent.id)?.assignments.length === 0;
}

/** `resolve` or `reject` of a `new Promise`. A timer that calls one is over when that promise settles. */
function isResolver(node: Node): boolean {
  const binding = bindingOf(node);
  const maker = binding?.isParameter ? parentOf(binding.scope) : undefined;
  return maker?.type === 'NewExpression' && qualifiedName(maker.callee) === 'Promise';
}

/** Reading descriptor 0, or spying on a stream. */
function usesCaptureState({ callee, arguments: [first, second] }: Call | t.NewExpression): boolean {
  if (!first) return false;
  if (second?.type === 'StringLiteral' && /^process\.std(out|err)$/.test(qualifiedName(first))) return true;
  return (
    /^fs\b.*read/i.test(qualifiedName(callee)) &&
    'value' in first &&
    (first.value === 0 || first.value === '/dev/stdin')
  );
}
