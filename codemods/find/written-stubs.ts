import { type Binding, bindingOf } from '../syntax/bindings.ts';
import { definitionOf, valuesGivenTo } from '../syntax/definition.ts';
import { qualifiedName } from '../syntax/origin.ts';
import { type SourceFile, sourceOf } from '../syntax/parse.ts';
import {
  accessOn,
  bare,
  type Call,
  callOf,
  descendants,
  dressed,
  type Fn,
  functionAround,
  isCall,
  isFunction,
  isMember,
  keyOf,
  type Node,
  parentOf,
  receiverOf,
  remembering,
} from '../syntax/tree.ts';
import { type Channel, CONSOLE_LOG, channelOf } from './channels.ts';
import { bindingOfFunction } from './functions.ts';
import { contextUseOf } from './tests.ts';

/** Code that puts a function of its own in the place of a channel. */
export interface Stub {
  /** The assignment, or the whole chain of calls that makes the mock. */
  node: Node;
  channel: Channel;
  /** The function that it is written in. */
  owner?: Fn;
  /** What is called instead: a function, or nothing that matters. Undefined if that cannot be told. */
  fake?: Node | 'nothing';
  /** Whether it is for the whole console, or for a method or stream that is chosen at run time, for which `channel` only stands in. */
  isOfAny?: boolean;
  /** The variable that holds the mock. */
  handle?: Binding;
  /** Whether the runner or `using` puts the channel back. */
  restoresItself?: boolean;
  /** Set where `node` calls a helper that makes the stub, and returns an object to read and undo it with. */
  loan?: Loan;
}

/** A call of such a helper. */
export interface Loan {
  helper: Fn;
  /** Where the caller uses each member of the object. */
  uses: Map<Node, Node[]>;
}

/** Code that puts a channel back. Without a channel, it restores every mock of its library. */
export interface Restore {
  node: Node;
  channel?: Channel;
}

export interface Stubs {
  stubs: Stub[];
  restores: Restore[];
}

const CAST = String.raw`(?: as [^)]*\))?`;
const WRITTEN_STUBS = [
  new RegExp(String.raw`\bconsole${CAST}(?:\.\w+|\[[^\]]+\])${CAST}\s*=(?![=>])`),
  new RegExp(String.raw`\bstd(?:out|err)${CAST}\.write(?:Sync)?${CAST}\s*=(?!=)`),
  /\b(?:method|spyOn|stub|spy)\(\s*(?:global\w*\.)?(?:console|(?:\w+\.)?std(?:out|err))\s*(?:as [^,]*)?,/,
  /\b(?:stream|process\[\w+\])\.write\s*=(?!=)/,
  /\(\s*console,\s*['"{]|\bstd(?:out|err),\s*['"]write|\bglobal\w*\.console\s*=(?!=)/,
];
const FAKE_SETTERS = new Set(['mockImplementation', 'callsFake']);
const RESULT_SETTERS = new Set(['mockReturnValue', 'returns']);
const RESTORES_ALL =
  /^(t|test(\.test)?|capture-tags)\.mock\.(restoreAll|reset)$|^bun:test\.(mock\.restore|jest\.restoreAllMocks)$|^sinon\.restore$/;
/** The receiver may be a helper's parameter. */
const MOCK_MAKER = /\b(mock\.method|spyOn|sinon\.(spy|stub))$/;
const MOCK_FUNCTION = /\bmock\.fn$|^bun:test\.(mock|jest\.fn)$/;
const STD_MOCK = /std.*testing(@[^/]+)?\/mock(\.ts)?\./;

/** A quick test on the text, which spares parsing most files. */
export const mayHaveStubs = (text: string): boolean => WRITTEN_STUBS.some((pattern) => pattern.test(text));

/** The channel that an expression keeps for later: `console.log`, bound or not, or a variable that was given it. */
export function channelSavedIn(expression: Node, steps = 0): Channel | undefined {
  const node = bare(expression);
  if (steps > 5) return undefined;
  if (isCall(node))
    return keyOf(node.callee) === 'bind' && isMember(node.callee) ? channelOf(node.callee.object) : undefined;
  const channel = channelOf(node);
  if (channel) return channel;
  if (isMember(node)) {
    const holder = definitionOf(node.object);
    const properties = holder?.type === 'ObjectExpression' ? holder.properties : [];
    const property = properties.findLast((each) => keyOf(each) === keyOf(node) || each.type === 'SpreadElement');
    if (property?.type === 'SpreadElement') return channelOf(property.argument, keyOf(node) ?? '');
    return property?.type === 'ObjectProperty' ? channelSavedIn(property.value, steps + 1) : undefined;
  }
  const [first, ...others] = (valuesGivenTo(node) ?? []).map((value) => channelSavedIn(value, steps + 1));
  return others.every((other) => other === first) ? first : undefined;
}

/** As `qualifiedName`, and also through a test's context or a sandbox of sinon's. */
export function mockingNameOf(callee: Node): string {
  const context = contextUseOf(callee);
  if (context) return ['t', ...context.path].join('.');
  const name = qualifiedName(callee);
  if (name || !isMember(callee)) return name;
  const isSandbox = (value: Node) => isCall(value) && qualifiedName(value.callee) === 'sinon.createSandbox';
  return valuesGivenTo(callee.object)?.some(isSandbox) ? `sinon.${keyOf(callee)}` : '';
}

/** The stubs that a file makes itself, and what undoes them. */
export const stubsWrittenIn = remembering(({ nodes, text }: SourceFile): Stubs => {
  const stubs: Stub[] = [];
  const restores: Restore[] = [];
  if (!mayHaveStubs(text)) return { stubs, restores };
  for (const node of nodes) {
    if (isCall(node)) stubs.push(...mockIn(node));
    if (replacesConsole(node)) stubs.push({ node, channel: CONSOLE_LOG, owner: functionAround(node), isOfAny: true });
    const target = node.type === 'AssignmentExpression' ? bare(node.left) : undefined;
    if (node.type !== 'AssignmentExpression' || !isMember(target)) continue;
    const key = keyOf(target);
    const channel = channelOf(target.object, key ?? 'log');
    if (key === 'write' && !channel && isFunction(bare(node.right)) && mayBeStream(target.object)) {
      stubs.push({ node, channel: CONSOLE_LOG, owner: functionAround(node), isOfAny: true });
    }
    if (!channel) continue;
    const isRestore = key ? channelSavedIn(node.right) === channel : !isFunction(definitionOf(node.right));
    // A mock function that has a name can be asked about its calls.
    const handle = isMockFunction(definitionOf(node.right)) ? bindingOf(bare(node.right)) : undefined;
    if (isRestore) restores.push({ node, channel });
    else stubs.push({ node, channel, owner: functionAround(node), fake: node.right, isOfAny: !key, handle });
  }
  for (const node of nodes) if (isCall(node)) restores.push(...restoreIn(node, stubs));
  return { stubs, restores };
});

export const isMockFunction = (node?: Node): node is Call =>
  isCall(node) && MOCK_FUNCTION.test(mockingNameOf(node.callee));

/** `process[name]`, or a parameter that is given a standard stream by default or by a call in its file. */
function mayBeStream(object: Node): boolean {
  const { isParameter, scope } = bindingOf(bare(object)) ?? {};
  if (!isParameter)
    return (valuesGivenTo(bare(object)) ?? [object]).some((each) => sourceOf(each).startsWith('process['));
  const calls = bindingOfFunction(scope as Fn)?.references.flatMap((name) => callOf(name)?.arguments ?? []) ?? [];
  return [...(scope as Fn).params, ...calls].some((each) => /process\.std(out|err)$/.test(sourceOf(each)));
}

/** `globalThis.console = …`, or `Object.assign(console, { … })`, but not with what was there before. */
function replacesConsole(node: Node): boolean {
  const isConsole = (value: Node) => channelOf(value, 'log') === CONSOLE_LOG;
  if (node.type === 'AssignmentExpression') {
    return isConsole(node.left) && !(valuesGivenTo(bare(node.right)) ?? [node.right]).some(isConsole);
  }
  if (!isCall(node) || node.arguments.length < 2 || qualifiedName(node.callee) !== 'Object.assign') return false;
  return isConsole(node.arguments[0]) && descendants(definitionOf(node.arguments[1]) ?? node).some(isFunction);
}

function mockIn(call: Call): Stub[] {
  const [object, key] = call.arguments;
  const name = key?.type === 'StringLiteral' ? key.value : undefined;
  const channel = key && channelOf(object, name ?? 'log');
  if (!channel) return [];
  const maker = mockingNameOf(call.callee) || sourceOf(call.callee);
  const stub = { node: call, channel, owner: functionAround(call), isOfAny: !name };
  if (!MOCK_MAKER.test(maker) && !STD_MOCK.test(maker)) return name ? [stub] : [];
  const { node, fake } = fakeGivenTo(call);
  const holder = receiverOf(node);
  const declaration = parentOf(parentOf(dressed(node)));
  const restoresItself = isDisposed(declaration) || maker === 't.mock.method';
  return [{ ...stub, node, fake, handle: holder && bindingOf(holder), restoresItself }];
}

export const isDisposed = (statement: Node): boolean =>
  statement.type === 'VariableDeclaration' && statement.kind === 'using';

/** What a mock is told to do: by an argument, or by the call that follows. */
function fakeGivenTo(call: Call): Pick<Stub, 'node' | 'fake'> {
  const [, , given, options] = call.arguments;
  // Options such as `times` let some calls through.
  if (options) return { node: call };
  const setter = accessOn(call);
  const node = setter && callOf(setter);
  if (node && FAKE_SETTERS.has(keyOf(setter) ?? '')) return { node, fake: node.arguments[0] ?? 'nothing' };
  if (node && RESULT_SETTERS.has(keyOf(setter) ?? '')) return { node, fake: 'nothing' };
  return { node: call, fake: given ?? 'nothing' };
}

function restoreIn(node: Call, stubs: Stub[]): Restore[] {
  const { callee } = node;
  const name = mockingNameOf(callee);
  if (RESTORES_ALL.test(name) || (STD_MOCK.test(name) && name.endsWith('.restore'))) return [{ node }];
  if (!isMember(callee) || !['restore', 'mockRestore'].includes(keyOf(callee) ?? '')) return [];
  const object = bare(callee.object);
  const mock = isMember(object) && keyOf(object) === 'mock' ? bare(object.object) : object;
  const binding = bindingOf(mock);
  const channel = stubs.find(({ handle }) => handle && handle === binding)?.channel ?? channelOf(mock);
  return channel ? [{ node, channel }] : [];
}
