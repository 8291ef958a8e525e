import type { Device } from '../../devices.ts';
import type { Capture } from '../../find/captures.ts';
import { type Test, testOf } from '../../find/tests.ts';
import { type Stub, stubsWrittenIn } from '../../find/written-stubs.ts';
import type { Reason } from '../../reasons.ts';
import { bindingOf, isAssigned } from '../../syntax/bindings.ts';
import { definitionOf } from '../../syntax/definition.ts';
import { qualifiedName } from '../../syntax/origin.ts';
import { fileOf, sourceOf } from '../../syntax/parse.ts';
import {
  accessOn,
  ancestors,
  bare,
  type Call,
  type Fn,
  functionAround,
  isCall,
  isFunction,
  keyOf,
  type Node,
  parentOf,
  receiverOf,
  returnsOf,
} from '../../syntax/tree.ts';
import { isPromiseMethod } from '../builtins.ts';
import { textOf } from '../constants.ts';
import { READS } from '../effects.ts';
import { type Lift, readsDevice } from '../lift.ts';
import { givesPromise, isPromise } from '../promises.ts';
import { codeBefore } from '../surroundings.ts';
import type { Read } from './calls.ts';
import type { Collector } from './collector.ts';
import { assertionOn, demandOn, most } from './demand.ts';
import { capturedBy, type Helper, helperOf, returnsRawText } from './helpers.ts';
import { hooksAt, knowledgeAt, mayDifferAround, mayHearOthers, meetsRival } from './neighbours.ts';
import { isProven } from './proof.ts';
import { Reach } from './reach.ts';
import { weigh } from './reading.ts';
import { groupsIn, type Swap, swapOf } from './swaps.ts';

const RESHAPING = new Set([
  'trim',
  'trimEnd',
  'trimStart',
  'split',
  'replace',
  'replaceAll',
  'slice',
  'at',
  'pop',
  'filter',
  'map',
  'parse',
  'toLowerCase',
  'stripVTControlCharacters',
]);
const OTHER_THAN_TEXT = new Set(['ObjectExpression', 'ArrayExpression', 'NumericLiteral']);

/** The helper that `callee` names, if its definition shows that it returns the raw text of one device. */
export function rawHelperAt(callee: Node): Helper | undefined {
  const fn = definitionOf(callee);
  const helper =
    isFunction(fn) && stubsWrittenIn(fileOf(fn)).stubs.some(({ owner }) => owner === fn) ? helperOf(fn) : undefined;
  return typeof helper === 'object' && returnsRawText(helper) ? helper : undefined;
}

/** Why a tag cannot stand for one call of a helper that was found by its definition. */
export function objectionToFoundCall({ call }: Capture, verifies?: boolean): Reason | undefined {
  const { swap } = rawHelperAt(call.callee) as Helper;
  if (meetsRival(swap, call, [call])) return 'mixed-stubs';
  const demand = demandOn(call, { isList: false, path: [] });
  return verifies || (!mayDifferAround(swap, call) && isProven(swap.collectors[0], [call], demand, swap))
    ? undefined
    : 'unproven';
}

/** The call of a helper, as a tag that hears all that the helper's stub heard, and is emptied only where it has to be. */
export function likeStub(lift: Lift, test: Test): Lift {
  const { call, site, helper } = lift.capture;
  if (!helper || !readsDevice(lift)) return lift;
  const hooks = hooksAt(call, 'beforeEach');
  const demand = demandOn(call, { isList: false, path: [] });
  const isShared = mayHearOthers([site], test.runner === 'node' ? [] : hooks, demand);
  const [collector] = rawHelperAt(call.callee)?.swap.collectors ?? [];
  const earlier = new Reach([...codeBefore(site, test.fn), ...(test.runner === 'node' ? hooks : [])]);
  const isFilled = lift.discards && (!collector || earlier.mayPrintTo(collector));
  return { ...lift, setting: { ...lift.setting, isShared }, discards: isFilled || (isShared && earlier.waits) };
}

/** The calls, among those of helpers that the user has named, whose helper turns out not to return raw text. */
export function callsNotRaw(captures: Capture[]): Set<Capture> {
  const named = captures.filter(({ helper }) => helper === 'named');
  const nameOf = ({ call }: Capture) => sourceOf(call.callee);
  const refuted = new Set(named.filter(isRefuted).map(nameOf));
  return new Set(named.filter((capture) => refuted.has(nameOf(capture))));
}

function isRefuted(capture: Capture): boolean {
  const fn = definitionOf(capture.call.callee);
  if (isUsedAsOtherThanText(capture.site)) return true;
  return isFunction(fn) ? isDefinedOtherwise(fn, capture.device as Device) : lacksLastBreak(capture);
}

function isDefinedOtherwise(fn: Fn, device: Device): boolean {
  if (returnsOf(fn).some((value) => isReshaped(value, device))) return true;
  const [group] = groupsIn(fn);
  if (!group) return false;
  const swap = swapOf(group, fn);
  const isOfDevice = ({ channel }: Stub) => channel.device === device;
  if (typeof swap === 'string') return swap !== 'stub-lifetime' || !group.stubs.some(isOfDevice);
  const [collector, ...others] = swap.collectors;
  return !collector?.stubs.every(isOfDevice) || others.length > 0 || !collector.hasBreaks || collector.separator !== '';
}

function isReshaped(value: Node, device: Device, steps = 0): boolean {
  const node = steps < 10 ? definitionOf(value) : undefined;
  const isOneOf = (values: Node[]) => values.some((each) => isReshaped(each, device, steps + 1));
  if (node?.type === 'AwaitExpression') return isOneOf([node.argument]);
  if (node?.type === 'ConditionalExpression') return isOneOf([node.consequent, node.alternate]);
  if (!isCall(node)) return OTHER_THAN_TEXT.has(node?.type ?? '');
  const [first] = node.arguments;
  const key = keyOf(node.callee) ?? sourceOf(node.callee);
  if (key === 'then') return isFunction(first) && isOneOf(returnsOf(first));
  if (key === 'join') return !first || textOf(first) !== '';
  const ours = qualifiedName(node.callee);
  if (ours === 'capture-tags.captureIo') return device !== (first && textOf(first) === 'stderr' ? 'stderr' : 'stdio');
  if (ours === 'capture-tags.captureLog') return device !== 'logs';
  return RESHAPING.has(key) || /^strip/.test(key) || ours.startsWith('capture-tags.with');
}

function isUsedAsOtherThanText(value: Node): boolean {
  const access = accessOn(value);
  const key = keyOf(access);
  if (access) return key === undefined || !(key in String.prototype || isPromiseMethod(access));
  const target = receiverOf(value);
  if (target) {
    const reads = bindingOf(target)?.references.filter(
      (name) => !isAssigned(name) && parentOf(name).type !== 'AssignmentExpression',
    );
    return target.type.endsWith('Pattern') || !!reads?.some(isUsedAsOtherThanText);
  }
  const { name, others } = assertionOn(value);
  return /equal|^toBe$/i.test(name) && !!others[0] && OTHER_THAN_TEXT.has(bare(others[0]).type);
}

/** Whether text that only the console can have printed is expected to end without a line break. */
function lacksLastBreak({ call, site }: Capture): boolean {
  const declarator = parentOf(site);
  const values = declarator.type === 'VariableDeclarator' ? (bindingOf(declarator.id)?.references ?? []) : [site];
  const expectsNoBreak = values.map(assertionOn).some(({ name, isNegated, others: [expected] }) => {
    const text =
      /^(equal|strictEqual|assertEquals|toBe|toEqual)$/.test(name) && expected ? textOf(expected) : undefined;
    return !isNegated && !!text && !text.endsWith('\n');
  });
  const writes = new Reach(expectsNoBreak ? call.arguments : []).writesTo();
  return writes.length > 0 && writes.every(({ channel }) => channel?.level);
}

/** A helper whose body is written anew on the callback functions. Its calls stay. */
export interface Rewrite {
  helper: Helper;
  calls?: Call[];
  reads: Map<Collector, Read[]>;
  isShared: boolean;
  isProven: boolean;
}

/** `calls` are undefined if some may be out of sight. */
export function rewriteOf(fn: Fn, calls?: Call[]): Rewrite | Reason {
  const helper = helperOf(fn);
  if (typeof helper === 'string') return helper;
  const { swap, core } = helper;
  if (calls?.some((call) => isDeviceReadAround(call, swap))) return 'devices-in-use';
  if ((calls ?? core.code).some((call) => meetsRival(swap, call, [call]))) return 'mixed-stubs';
  const [value] = core.code;
  const mayGivePromise = (given: Node) => givesPromise(given) === 'yes';
  const isOpen = !core.waits && core.receiver && isPromise(value) !== 'no';
  if (isOpen && (!calls || calls.some((call) => call.arguments.some(mayGivePromise)))) return 'unfinished-work';
  // The handler of a promise chain returns for the helper.
  const isHandler = (returner: Fn) => !!core.result && returnsOf(returner).includes(core.result);
  const callsOf = (returner: Fn) => (returner === fn || isHandler(returner) ? calls : undefined);
  const weighed = swap.collectors.map((collector) => ({ collector, ...weigh(collector, collector.reads, callsOf) }));
  const demand = most(weighed.map((each) => each.demand));
  const hearsOthers = (call: Call) => mayHearOthers([parentOf(call)], setupOf(call), demand);
  const isSure =
    !!calls &&
    (!isOpen || calls.every((call) => call.arguments.every((given) => givesPromise(given) === 'no'))) &&
    !calls.some((call) => mayDifferAround(swap, call)) &&
    weighed.every((each) => isProven(each.collector, calls, each.demand, swap));
  return {
    helper,
    calls,
    reads: new Map(weighed.map(({ collector, reads }) => [collector, reads])),
    isShared: core.waits && weighed.length > 0 && (!calls || calls.some(hearsOthers)),
    isProven: isSure,
  };
}

/** What passes a stub by reaches the test's own device. Nothing passes a capture by. */
function isDeviceReadAround(call: Call, swap: Swap): boolean {
  const tests = ancestors(call).filter(isFunction).filter(testOf);
  const effects = knowledgeAt(call).effects.ofAll(tests.map(({ body }) => body));
  return capturedBy(swap).some((device) => effects & READS[device]);
}

/** A callback capture takes only the output of work that starts in it. */
const setupOf = (call: Call): Node[] => [
  ...codeBefore(call, functionAround(call) ?? call),
  ...hooksAt(call, 'beforeEach'),
];
