import { findStubs, type Stub } from '../../find/stubs.ts';
import { callAround, runnerCallOf, testOf } from '../../find/tests.ts';
import { definitionOf } from '../../syntax/definition.ts';
import { qualifiedName } from '../../syntax/origin.ts';
import { fileOf, type SourceFile } from '../../syntax/parse.ts';
import { ancestors, contains, type Fn, isCall, isFunction, type Node, startOf } from '../../syntax/tree.ts';
import { isPromiseMethod } from '../builtins.ts';
import { BACKGROUND_WORK, Effects, STDIN } from '../effects.ts';
import { codeBefore, Surroundings } from '../surroundings.ts';
import { runsOnNode } from './proof.ts';
import { Reach } from './reach.ts';
import { groupsIn, runsInPlace, type Swap } from './swaps.ts';

const SETUP_HOOKS = ['before', 'beforeAll', 'beforeEach'];

const known = new WeakMap<SourceFile, { surroundings: Surroundings; effects: Effects }>();

/** What is known of the code in the file that `node` is in. */
export function knowledgeAt(node: Node): { surroundings: Surroundings; effects: Effects } {
  const file = fileOf(node);
  const found = known.get(file) ?? { surroundings: new Surroundings(file), effects: new Effects(file) };
  known.set(file, found);
  return found;
}

/** Whether another stub or a capture can be on when the code at `place` starts, and would get other text. */
export function isUnderOtherStub(swap: Swap, place: Node): boolean {
  const around = ancestors(place);
  if (around.some(isCapture)) return true;
  const hooks = knowledgeAt(place).surroundings.hooksOf(place, ...SETUP_HOOKS);
  const earlier = codeBefore(place, around.findLast(isFunction) ?? place).filter((node) => !declaresTests(node));
  const wrappers = around.filter(isCall).flatMap(({ callee }) => definitionOf(callee) ?? []);
  const topLevel = findStubs(fileOf(place)).stubs.filter(({ owner }) => !owner);
  const stubs = [...topLevel, ...stubsAmong(new Reach([...hooks, ...earlier, ...wrappers]).actions)];
  const isOn = (stub: Stub) => !stub.owner || wrappers.includes(stub.owner) || !isUndoneBefore(stub, stub.owner, place);
  return stubs.some((stub) => isRival(stub, swap) && isOn(stub));
}

/** Whether `code` watches a stream that the swap keeps console calls from, and that they would now reach. */
export function hidesFromInnerCapture(swap: Swap, code: Node[]): boolean {
  const { actions } = new Reach(code, swap.statements);
  if (actions.some(isCapture)) return true;
  const watchesStream = (stub: Stub) => isRival(stub, swap) && !stub.channel.isConsole;
  return (
    swap.stubs.some(({ channel }) => channel.isConsole) &&
    code.some(runsOnNode) &&
    stubsAmong(actions).some(watchesStream)
  );
}

/**
 * Whether a capture at `place` can differ from the swap in more than its text: it has an input and a stream of its
 * own, and it misses the output of work that `startedOutside` it.
 */
export function mayDifferAround(swap: Swap, place: Node, startedOutside: Node[]): boolean {
  const { effects, surroundings } = knowledgeAt(place);
  if (surroundings.fakesTerminal || (swap.device === 'stdio' && effects.of(place) & STDIN)) return true;
  if (!swap.collector) return false;
  const hooks = surroundings.hooksOf(place, 'before', 'beforeAll');
  const declaring = codeBefore(place, fileOf(place).program).filter(
    (node) => !declaresTests(node) && isOutsideTests(node),
  );
  return (effects.ofAll([...hooks, ...declaring, ...startedOutside]) & BACKGROUND_WORK) !== 0;
}

const isCapture = (node: Node): boolean =>
  isCall(node) && /^capture-tags\.(capture|with)(Io|Log|Cli)$/.test(qualifiedName(node.callee));

function isRival(stub: Stub, swap: Swap): boolean {
  // A log capture keeps every console call from both streams.
  const sharesStream = stub.isOfAny || stub.channel.device === swap.device || (!!swap.level && !stub.channel.isConsole);
  return sharesStream && !isPartOf(stub, swap);
}

/** An importer reads its own copy of a helper's file. */
function isPartOf({ node }: Stub, { stubs }: Swap): boolean {
  return stubs.some((own) => startOf(own.node) === startOf(node) && fileOf(own.node).text === fileOf(node).text);
}

function stubsAmong(actions: Node[]): Stub[] {
  return actions.flatMap((action) => findStubs(fileOf(action)).stubs.find(({ node }) => node === action) ?? []);
}

function isUndoneBefore(stub: Stub, owner: Fn, place: Node): boolean {
  const isAround = fileOf(owner) === fileOf(place) && contains(owner, place);
  const restores = groupsIn(owner).find(({ stubs }) => stubs.includes(stub))?.restores ?? [];
  if (isAround)
    return restores.some((restore) => runsInPlace(restore, owner) && startOf(restore.node) < startOf(place));
  // A restore in a function that the owner returns is the caller's to run.
  const isOwn = (node: Node) =>
    ancestors(node, owner)
      .filter(isFunction)
      .every((fn) => isPromiseMethod(callAround(fn)?.callee));
  return restores.some(({ node }) => isOwn(node));
}

/** A statement that declares a test, group or hook, or only names a function, runs nothing of it. */
function declaresTests(node: Node): boolean {
  if (node.type === 'VariableDeclaration') return node.declarations.every(({ init }) => isFunction(init));
  if (node.type !== 'ExpressionStatement') return isFunction(node) || node.type === 'ImportDeclaration';
  const call = node.expression.type === 'AwaitExpression' ? node.expression.argument : node.expression;
  return isCall(call) && !!runnerCallOf(call);
}

const isOutsideTests = (node: Node): boolean =>
  !ancestors(node).some((each) => isFunction(each) && (testOf(each) || !callAround(each)));
