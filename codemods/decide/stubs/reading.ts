import type * as t from '@babel/types';
import { callAround } from '../../find/tests.ts';
import { isDisposed, type Restore } from '../../find/written-stubs.ts';
import type { Reason } from '../../reasons.ts';
import { sourceOf } from '../../syntax/parse.ts';
import {
  accessOn,
  ancestors,
  childrenOf,
  contains,
  dressed,
  endOf,
  type Fn,
  functionAround,
  isCall,
  isFunction,
  isLoop,
  type Node,
  parentOf,
  receiverOf,
  siblingsOf,
  startOf,
  statementAround,
} from '../../syntax/tree.ts';
import { builtinOf, isDataMethod, nameOf } from '../builtins.ts';
import { textOf } from '../constants.ts';
import type { Read } from './calls.ts';
import type { Collector } from './collector.ts';
import { assertionOn, demandOn, type Flow, LAST_BREAK, most } from './demand.ts';
import { beforeBreak } from './fakes.ts';
import { Reach } from './reach.ts';
import { runsInPlace, type Swap, statementOf, undoes } from './swaps.ts';

/** Where a function takes what the device holds. */
export type Placement =
  /** Each read empties the device, or looks at it and leaves it as it is. */
  | { kind: 'flushed' | 'peeked' }
  /** One constant, next to `statement`, holds it for all the reads. */
  | { kind: 'before' | 'after'; statement: Node };

/** How one function comes to read a device instead of a collector. */
export interface Reading {
  collector: Collector;
  reads: Read[];
  /** The statements in whose place the device is emptied, and those that find it empty and go. */
  resets: Node[];
  idleResets: Node[];
  placement: Placement;
  /** The most that the function asks of the text. */
  demand: number;
  /** Whether code that cannot be read runs between the restore and the read. */
  isLate: boolean;
}

/** The part of a function during which a swap is on. */
export interface Window {
  fn: Fn;
  /** The first stub. Without one, the swap is on when the function begins. */
  start?: Node;
  /** The last restore. Without one, the swap is on until the function ends. */
  end?: Node;
}

const AFTER_TEST = ['t.after', 'bun:test.onTestFinished'];
const BRANCHES = /^(If|Switch|For|While|DoWhile|Labeled|Conditional|Logical|Optional)|Function/;

/** For a swap that one function both makes and reads: its stubs run in a row, and so do its restores. */
export function windowOf(swap: Swap): Window | Reason {
  const { owner, stubs, restores, collectors, statements } = swap;
  const start = stubs[0].node;
  const block = spineOf(start);
  const startsEmpty = ({ variable }: Collector): boolean => {
    if (!variable) return true;
    const isFresh = !!(variable.declaration as t.VariableDeclarator).init && spineOf(variable.declaration) === block;
    return functionAround(variable.id) === owner && (isFresh || !ancestors(start, variable.scope).some(isLoop));
  };
  if (stubs.some(({ node }) => spineOf(node) !== block) || !collectors.every(startsEmpty)) return 'stub-lifetime';
  const inPlace = restores.filter((restore) => runsInPlace(restore, owner) && !isInAfterHook(restore));
  if (!restores.every((restore) => inPlace.includes(restore) || isInAfterHook(restore))) return 'stub-lifetime';
  const end = inPlace.at(-1)?.node;
  if (end && (spineOf(end) !== block || startOf(end) < startOf(start))) return 'stub-lifetime';
  // Code between two stubs or two restores would run with only some of them on.
  const isStaggered = (parts: { node: Node }[]) =>
    parts.length > 1 &&
    mayPrint(codeBetween(owner, endOf(parts[0].node), startOf(parts[parts.length - 1].node)), statements);
  const staysOn = !!end && stubs.some((stub) => !inPlace.some((restore) => undoes(restore, { stubs: [stub] })));
  const reads = collectors.flatMap((collector) => collector.reads);
  const isDisposedEarly = (statement: Node) => reads.some(({ node }) => !contains(parentOf(statement), node));
  if (isStaggered(stubs) || isStaggered(inPlace) || staysOn || statements.filter(isDisposed).some(isDisposedEarly)) {
    return 'stub-lifetime';
  }
  return { fn: owner, start, end };
}

/** The code that runs in a window. */
export function codeIn({ fn, start, end }: Window): Node[] {
  return codeBetween(fn.body, start ? endOf(start) : startOf(fn.body), end ? startOf(end) : endOf(fn.body));
}

/** How a function reads each of the collectors that it looks at. */
export function readingsIn(window: Window, swap: Swap): Reading[] | Reason {
  const isUsed = ({ reads, resets }: Collector) =>
    [...reads.map(({ node }) => node), ...resets].some((node) => contains(window.fn, node));
  const readings = swap.collectors.filter(isUsed).map((collector) => readingIn(window, collector, swap));
  if (!readings.every((reading) => typeof reading !== 'string'))
    return readings.find((each) => typeof each === 'string') as Reason;
  // Emptying a log takes the records of every level.
  const ofLog = readings.filter(({ collector }) => collector.device === 'logs');
  return ofLog.length > 1 && ofLog.some(({ resets }) => resets.length > 0) ? 'mixed-stubs' : readings;
}

/** The offset from which code can fill the device again, if a reading is certain to have emptied it. */
export function flushOf({ collector, reads, placement }: Reading, fn: Fn): number | undefined {
  if (collector.device === 'logs' || placement.kind === 'peeked' || reads.length === 0) return undefined;
  const place = placement.kind === 'after' ? placement.statement : reads[0].node;
  const mayBeSkipped = (node: Node) => (node.type === 'TryStatement' ? !!node.handler : BRANCHES.test(node.type));
  if (ancestors(place, fn).some(mayBeSkipped)) return undefined;
  return placement.kind === 'after' ? endOf(place) : startOf(statementAround(place) ?? fn);
}

/** The reads as they are made of a device, and the most that they ask. */
export function weigh(
  collector: Collector,
  given: Read[],
  callsOf?: Flow['callsOf'],
): { reads: Read[]; demand: number } {
  const { device, separator, hasBreaks } = collector;
  const demands = given.map(({ node }) => demandOn(node, { isList: separator === undefined, path: [], callsOf }));
  const hasLastBreak = device !== 'logs' && !hasBreaks;
  const reads = given.map((read, index) => (hasLastBreak && demands[index] & LAST_BREAK ? lessLastBreak(read) : read));
  return { reads, demand: most(demands) };
}

/** A break that the test puts back can stay. Only if nothing is printed does that make a difference. */
function lessLastBreak(read: Read): Read {
  const whole = parentOf(read.node);
  const [expected] = assertionOn(whole).others;
  const isPutBack = beforeBreak(whole) === read.node && !!expected && !!textOf(expected)?.trim();
  return isPutBack ? { ...read, node: whole } : { ...read, dropsLastBreak: true };
}

function readingIn(window: Window, collector: Collector, swap: Swap): Reading | Reason {
  const { fn, start, end } = window;
  const { reads, demand } = weigh(
    collector,
    collector.reads.filter(({ node }) => contains(fn, node)),
  );
  const all = collector.resets.filter((node) => contains(fn, node));
  const nodes = [...reads.map(({ node }) => node), ...all];
  const isEarly = (node: Node) => !!start && startOf(node) < startOf(start);
  const isLate = (node: Node) => !!end && startOf(node) > startOf(end);
  const runsWhenever = (node: Node) => ancestors(node, fn).some((each) => isFunction(each) && !callAround(each));
  if (nodes.some(isEarly) || nodes.some(runsWhenever) || all.some(isLate)) return 'stub-lifetime';
  const isIdle = (reset: Node) =>
    !!start && runsOnce(window, reset) && !mayPrint(codeBetween(fn, endOf(start), startOf(reset)), swap.statements);
  const resets = all.filter((reset) => !isIdle(reset));
  const reading = { collector, reads, resets, idleResets: all.filter(isIdle), demand, isLate: false };
  if (reads.length === 0) return { ...reading, placement: { kind: 'flushed' } };
  if (end && reads.every(({ node }) => isLate(node))) return placedAfter(window, end, reading);
  const placement = placeWithin(window, reading);
  if (!placement) return 'stub-lifetime';
  // The way to a log's messages is too long to be written out at each read.
  const isRepeated =
    placement.kind === 'peeked' &&
    collector.device === 'logs' &&
    !reads.every((read) => read.count) &&
    !reads.every(isShort);
  return isRepeated && reads.length > 1 ? 'longer' : { ...reading, placement };
}

/** For reads that all come after the stubs are off. */
function placedAfter(window: Window, end: Node, reading: Omit<Reading, 'placement'>): Reading | Reason {
  const { reads, collector } = reading;
  const restoring = statementOf(end) as Node;
  const around = parentOf(parentOf(restoring));
  const statement = around.type === 'TryStatement' && around.finalizer === parentOf(restoring) ? around : restoring;
  const follows = ({ node }: Read) => contains(parentOf(statement), node) && startOf(node) >= endOf(statement);
  const untilRead = codeBetween(window.fn, endOf(end), startOf(reads[0].node));
  const isNamed = !isReadOnce(window, reads) || (reads.every(follows) && deservesName(reading));
  if (!isNamed && !mayPrint(untilRead)) return { ...reading, placement: { kind: 'flushed' } };
  // A variable that a `finally` sets would be no better than the stub.
  const cleanup = new Reach(codeBetween(window.fn, endOf(end), endOf(statement)));
  if (!siblingsOf(statement) || !reads.every(follows) || cleanup.writesTo(collector).length > 0) return 'longer';
  return { ...reading, placement: { kind: 'after', statement }, isLate: cleanup.isOpaque || cleanup.waits };
}

function placeWithin(window: Window, reading: Omit<Reading, 'placement'>): Placement | undefined {
  const { fn, end } = window;
  const { reads, resets, collector } = reading;
  const [first, last] = [reads[0].node, (reads.at(-1) as Read).node];
  const isStillUntil = (from: number, to: number) =>
    !mayPrint(
      codeBetween(fn, from, to),
      reads.map(({ node }) => node),
    );
  const lastRound = ancestors(last, fn).findLast(isLoop) ?? last;
  if (end && startOf(last) > startOf(end) && !isStillUntil(endOf(end), endOf(lastRound))) return undefined;
  const kept = collector.separator === undefined ? reads.find(({ node }) => isKept(node)) : undefined;
  if (kept && !isStillUntil(endOf(kept.node), end ? startOf(end) : endOf(fn))) return undefined;
  const inPlace: Placement = { kind: isReadOnce(window, reads) ? 'flushed' : 'peeked' };
  if (reads.every(isShort) && collector.device === 'logs') return inPlace;
  if (inPlace.kind === 'flushed' && !deservesName(reading)) return inPlace;
  const statement = ancestors(first, fn).find((node) => siblingsOf(node) && contains(parentOf(node), last));
  if (!statement || !runsOnce(window, statement) || reads.some(({ node }) => runsLater(node, fn))) return inPlace;
  const isReset = resets.some((node) => startOf(node) > startOf(statement));
  return !isReset && isStillUntil(startOf(statement), endOf(lastRound)) ? { kind: 'before', statement } : inPlace;
}

/** Whether a read can look at a log's records as they are: `expect(spy).toHaveBeenCalledWith(message)`. */
export const isShort = ({ node }: Read): boolean => assertionOn(node).name === 'toHaveBeenCalledWith';

/** Whether a single read is clearer under a name, which it may have already. */
function deservesName({ collector, reads: [read] }: Pick<Reading, 'collector' | 'reads'>): boolean {
  return collector.device === 'logs' && !read.count && !isShort(read) && !receiverOf(read.node);
}

const isReadOnce = (window: Window, reads: Read[]): boolean => reads.length === 1 && runsOnce(window, reads[0].node);

/** Whether `node` runs at most once each time that the swap is made. */
function runsOnce({ fn, start }: Window, node: Node): boolean {
  const isListOf = (loop: Node) => loop.type === 'ForOfStatement' && contains(loop.right, node);
  const repeats = (each: Node) => isFunction(each) || (isLoop(each) && !isListOf(each));
  return !ancestors(node, fn).some((each) => repeats(each) && !(start && contains(each, start)));
}

const runsLater = (node: Node, fn: Fn): boolean =>
  ancestors(node, fn).some((each) => isFunction(each) && !isDataMethod(callAround(each)?.callee ?? each));

/** Whether a list goes to code that can hold on to it, and would see it grow. */
function isKept(list: Node): boolean {
  const parent = parentOf(dressed(list));
  if (accessOn(list) || assertionOn(list).matcher || ancestors(list).some(({ type }) => type === 'ReturnStatement'))
    return false;
  if (isCall(parent)) return !builtinOf(parent.callee) && !/^(assert|expect)/.test(sourceOf(parent.callee));
  return !['ForOfStatement', 'TemplateLiteral', 'SpreadElement'].includes(parent.type);
}

/** Whether anything can be printed while some code runs. Another stub counts, since the device may be emptied there. */
export function mayPrint(code: Node[], except: Node[] = []): boolean {
  const rest = code.filter((node) => !except.some((each) => contains(each, node)));
  const reach = new Reach(rest, except);
  return reach.mayPrintTo() || reach.waits || reach.surveys.some(({ stubs }) => stubs.length > 0);
}

/** The largest pieces of `root` that lie between two offsets. */
export function codeBetween(root: Node, from: number, to: number): Node[] {
  if (from <= startOf(root) && endOf(root) <= to) return [root];
  return endOf(root) <= from || startOf(root) >= to
    ? []
    : childrenOf(root).flatMap((child) => codeBetween(child, from, to));
}

/** The block that a node's statement belongs to, the `try` and `finally` blocks in between aside. */
function spineOf(node: Node): Node | undefined {
  const isPlainBlock = (each: Node) => each.type === 'BlockStatement' && parentOf(each).type !== 'TryStatement';
  return ancestors(node).find((each) => isPlainBlock(each) || isFunction(each) || each.type === 'SwitchCase');
}

function isInAfterHook({ node }: Restore): boolean {
  const fn = functionAround(node);
  return [node, fn && callAround(fn)].some((call) => isCall(call) && AFTER_TEST.includes(nameOf(call.callee)));
}
