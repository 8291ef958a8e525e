import { findStubs, lenderOf } from '../../find/stubs.ts';
import { callAround, runnerCallOf, testOf } from '../../find/tests.ts';
import type { Stub } from '../../find/written-stubs.ts';
import { definitionOf } from '../../syntax/definition.ts';
import { fileOf, type SourceFile, sourceOf } from '../../syntax/parse.ts';
import {
  ancestors,
  contains,
  descendants,
  endOf,
  type Fn,
  functionAround,
  isCall,
  isFunction,
  type Node,
  remembering,
  returnsOf,
  startOf,
  suspends,
} from '../../syntax/tree.ts';
import { isPromiseMethod } from '../builtins.ts';
import { BACKGROUND_WORK, Effects, LASTING_WORK, STDIN } from '../effects.ts';
import { callsOnLoad, loadedBy } from '../loaded.ts';
import { isPromise } from '../promises.ts';
import type { Scene } from '../safety.ts';
import { codeBefore, Surroundings } from '../surroundings.ts';
import { ALL_OF_IT } from './demand.ts';
import { runsOnNode } from './proof.ts';
import { isCapture, Reach } from './reach.ts';
import { devicesOf, groupsIn, runsInPlace, type Swap } from './swaps.ts';

export const SETUP_HOOKS = ['before', 'beforeAll', 'beforeEach'];

const STOPS = /\b(close|stop|cleanup|dispose|shutdown|clearInterval)\w*\(/;

const knowledgeOf = remembering((file: SourceFile) => ({
  surroundings: new Surroundings(file),
  effects: new Effects(file),
}));

/** What is known of the code in the file that `node` is in. */
export const knowledgeAt = (node: Node): Omit<Scene, 'test'> => knowledgeOf(fileOf(node));

export const hooksAt = (place: Node, ...names: string[]): Node[] =>
  knowledgeAt(place).surroundings.hooksOf(place, ...names);

/**
 * Whether another stub or a capture would get other text without the swap, or keep its text from a device: one that
 * can be on when the code at `place` starts, or one in the `code` that runs under the swap.
 */
export function meetsRival(swap: Swap, place: Node, code: Node[]): boolean {
  const around = ancestors(place);
  const inside = new Reach(code, swap.statements).surveys;
  if (around.some(isCapture) || inside.some(({ captures }) => captures)) return true;
  const hidesConsole = swap.stubs.some(({ channel }) => channel.level) && runsOnNode(place);
  const watchesStream = (stub: Stub) => !stub.channel.level && isRival(stub, swap);
  if (hidesConsole && inside.some(({ stubs }) => stubs.some(watchesStream))) return true;

  const earlier = codeBefore(place, around.findLast(isFunction) ?? place).filter((node) => !declaresTests(node));
  const wrappers = around.filter(isCall).flatMap(({ callee }) => definitionOf(callee) ?? []);
  const outside = new Reach([...hooksAt(place, ...SETUP_HOOKS), ...earlier, ...wrappers]).surveys;
  const topLevel = findStubs(fileOf(place)).stubs.filter(({ owner }) => !owner);
  const isOn = (stub: Stub) => !stub.owner || wrappers.includes(stub.owner) || !isUndoneBefore(stub, stub.owner, place);
  return [...topLevel, ...outside.flatMap(({ stubs }) => stubs)].some((stub) => isRival(stub, swap) && isOn(stub));
}

/** Whether a capture can differ from the swap in more than its text: it has an input and a stream of its own. */
export function mayDifferAround(swap: Swap, place: Node): boolean {
  const { effects, surroundings } = knowledgeAt(place);
  const devices = devicesOf(swap);
  if (devices.includes('stdio') && effects.of(place) & STDIN) return true;
  return surroundings.fakesTerminal && devices.some((device) => device !== 'logs');
}

/**
 * Whether a capture of `code` has to be `shared`. A stub hears the whole process, and a capture only the work that
 * starts in it. `setup` is what runs just ahead of the capture, and `demand` what is asked of its text.
 */
export function mayHearOthers(code: Node[], setup: Node[], demand: number): boolean {
  if (!code.some(givesTurn)) return false;
  const file = fileOf(code[0]);
  const { effects } = knowledgeOf(file);
  const [own, ...outer] = ancestors(code[0]).filter((node) => isFunction(node) && testOf(node));
  const ofParents = outer.length > 0 ? codeBefore(own, outer[outer.length - 1]) : [];
  // What a hook starts and no hook stops goes on, in the scope of the first test.
  const isTidied = hooksAt(code[0], 'afterEach').some((hook) => STOPS.test(sourceOf(hook)));
  const ofHooks = hooksAt(code[0], 'beforeEach').filter((hook) => !isTidied && effects.of(hook) & LASTING_WORK);
  const ahead = [...setup, ...ofParents, ...ofHooks, ...hooksAt(code[0], 'before', 'beforeAll'), ...callsOnLoad(file)];
  const started = effects.ofAll(ahead);
  const reach = new Reach(ahead);
  // A search for a phrase fails if it hears too little, so it cannot get weaker in silence.
  if (!(demand & ALL_OF_IT)) return !!(started & LASTING_WORK) && reach.mayPrintTo();
  if (started & LASTING_WORK || reach.mayStartWork || (started & BACKGROUND_WORK && reach.writesTo().length > 0))
    return true;
  const leavesRunning = (fn: Fn) => testOf(fn) && !STOPS.test(sourceOf(fn.body)) && effects.of(fn.body) & LASTING_WORK;
  const earlier = file.nodes.filter(isFunction).filter((fn) => endOf(fn) < startOf(code[0]));
  return earlier.some(leavesRunning) || loadedBy(file).modules.some(startsWorkOnLoad);
}

/** A test that takes `done` or returns a promise gives other work a turn as well. */
function givesTurn(code: Node): boolean {
  const mayWait = (node: Node) => suspends(node) || (isCall(node) && isPromise(node) === 'yes');
  const fn = functionAround(code);
  const test = fn && testOf(fn);
  const takesDone = !!test && test.fn.params.length > (test.runner === 'bun' ? 0 : test.contextIndex + 1);
  const mayReturnPromise = !!fn && returnsOf(fn).some((value) => contains(code, value) && isPromise(value) !== 'no');
  return takesDone || mayReturnPromise || descendants(code).some(mayWait);
}

const startsWorkOnLoad = remembering(
  (module: SourceFile): boolean => (new Effects(module).ofAll(callsOnLoad(module)) & LASTING_WORK) !== 0,
);

function isRival(stub: Stub, swap: Swap): boolean {
  const { channel, isOfAny, owner } = stub;
  // The calls of a lender stand for its stubs.
  if (isPartOf(stub, swap) || (owner && lenderOf(owner)) || (channel.level && !channel.canMove)) return false;
  const isToldApart = !!channel.level && devicesOf(swap).join() === 'logs';
  return (
    !!isOfAny ||
    swap.stubs.some((own) =>
      isToldApart ? own.channel.level === channel.level : own.channel.device === channel.device,
    )
  );
}

/** An importer reads its own copy of a helper's file. */
function isPartOf({ node }: Stub, { stubs }: Swap): boolean {
  return stubs.some((own) => startOf(own.node) === startOf(node) && fileOf(own.node).text === fileOf(node).text);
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
