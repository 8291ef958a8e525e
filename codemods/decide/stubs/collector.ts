import type { Device } from '../../devices.ts';
import { styleOf } from '../../edit/style.ts';
import { CONSOLE_LOG } from '../../find/channels.ts';
import { bindingOfFunction } from '../../find/functions.ts';
import type { Loan, Stub } from '../../find/written-stubs.ts';
import type { Reason } from '../../reasons.ts';
import { type Binding, isAssigned } from '../../syntax/bindings.ts';
import { definitionOf } from '../../syntax/definition.ts';
import { fileOf, sourceOf } from '../../syntax/parse.ts';
import {
  accessOn,
  bare,
  type Call,
  callOf,
  childrenOf,
  contains,
  dressed,
  endOf,
  type Fn,
  functionAround,
  isAccessor,
  keyOf,
  type Node,
  parentOf,
  returnsOf,
  siblingsOf,
  startOf,
} from '../../syntax/tree.ts';
import { textOf } from '../constants.ts';
import {
  asksIfCalled,
  type Read,
  readOfCalls,
  readOfCounter,
  readOfFlag,
  readOfList,
  readOfSpy,
  resetOfSpy,
} from './calls.ts';
import { assertionOn, BREAKS, demandOn, most, PHRASE } from './demand.ts';
import type { Fake, Wording } from './fakes.ts';

/** What some stubs gather and a test reads: a variable that they add to, or the calls of a spy. */
export interface Collector {
  stubs: Stub[];
  /** The device that can stand for it. A log has a record for each call, and keeps the level. */
  device: Device;
  variable?: Binding;
  /** What the reads take the calls to be joined by. Undefined if they take a list. */
  separator?: string;
  /** Whether each call's text comes with a line break of its own. */
  hasBreaks: boolean;
  /** The variable's name, if it still fits what is read. */
  name?: string;
  reads: Read[];
  /** The statements that empty it. */
  resets: Node[];
}

const READERS: Partial<Record<Wording['takes'], (node: Node) => Read | undefined>> = {
  list: readOfCalls,
  count: readOfCounter,
  flag: readOfFlag,
};
const CHANGES_LIST = new Set(['push', 'pop', 'shift', 'unshift', 'splice', 'sort', 'reverse', 'fill']);

/** For stubs that add to one variable, all in the same way. */
export function collectorOfVariable(fakes: Map<Stub, Fake>): Collector | Reason {
  const [[{ loan }, first]] = fakes;
  const { variable, isList, takes } = first.collects as Required<Fake>['collects'];
  if ([...fakes.values()].some(({ collects }) => READERS[takes] !== READERS[collects?.takes ?? takes]))
    return 'mixed-stubs';
  const breaks = new Set([...fakes].map(([{ channel }, { collects }]) => !channel.level || !!collects?.addsBreak));
  if (breaks.size > 1) return 'mixed-stubs';
  if (!startsEmpty(variable)) return 'stub-lifetime';
  const mentions = variable.references.filter(
    (name) => ![...fakes.values()].some(({ fn }) => fn && contains(fn, name)),
  );
  const uses = mentions
    .filter((name) => !resetAt(name))
    .flatMap((name) => (isList && !['count', 'flag'].includes(takes) ? outletsOf(name, loan) : name));
  if (uses.some(changesVariable)) return uses.some(takesCall) ? 'reads-calls' : 'mixed-stubs';
  const readOf = READERS[takes] ?? readOfList;
  const reads = uses.map((node) => (isList ? readOf(node) : { node, changes: [] }));
  const resets = mentions.flatMap((name) => resetAt(name) ?? []);
  const own = loan ? {} : { variable, name: takes === 'count' || takes === 'flag' ? undefined : variable.id.name };
  const separator = isList ? undefined : '';
  return collectorOf({ stubs: [...fakes.keys()], ...own, separator, hasBreaks: breaks.has(true), resets }, reads);
}

/** For a mock that is asked about its calls. */
export function collectorOfSpy(stub: Stub, mentions: Node[]): Collector | Reason {
  const reads = mentions.filter((node) => !resetOfSpy(node)).map(readOfSpy);
  const resets = mentions.flatMap((node) => resetOfSpy(node) ?? []);
  return collectorOf({ stubs: [stub], hasBreaks: !stub.channel.level, resets }, reads);
}

/** The same calls, from a log's records. */
export const fromLog = (collector: Collector): Collector => ({ ...collector, device: 'logs' });

function collectorOf(found: Omit<Collector, 'device' | 'reads'>, given: (Read | undefined)[]): Collector | Reason {
  if (!given.every((read) => read !== undefined) || given.some(expectsObjects)) return 'reads-calls';
  const [{ channel, loan }] = found.stubs;
  const isWrite = found.stubs.some((stub) => !stub.channel.level);
  // Whether `write` was called at all shows in the text. Where one write ends and the next begins does not.
  const counts = isWrite ? given.filter(asksIfCalled) : [];
  const others = given.filter((read) => !counts.includes(read));
  const joins = others.map(({ node }) => joinOf(node));
  const separators = new Set(joins.map((join) => join && textOf(join.arguments[0])));
  const isJoined = found.separator === undefined && separators.size <= 1 && !separators.has(undefined);
  const separator = isJoined ? ([...separators][0] ?? '') : found.separator;
  const direct = isJoined
    ? [...counts.map(asTextCheck), ...joins.map((node) => ({ node: node as Node, changes: [] }))]
    : given;
  const reads = direct.flatMap((read) =>
    read.changes.length > 0 ? read : outletsOf(read.node, loan).map((node) => ({ ...read, node })),
  );
  const keepsName = !isJoined && reads.every(({ node }) => node.type === 'Identifier');
  const collector = { ...found, separator, name: keepsName ? found.name : undefined, device: channel.device, reads };
  reads.sort((a, b) => startOf(a.node) - startOf(b.node));
  if (isWrite && found.stubs.some((stub) => stub.channel.device !== channel.device)) return 'mixed-stubs';
  if (isWrite) return fitsText(collector) ? collector : 'reads-calls';
  return fitsText(collector) && takesWholeStream(found.stubs) ? collector : fromLog(collector);
}

/** Whether a stream's text gives each read what it asks for. */
function fitsText({ separator, hasBreaks, reads }: Collector): boolean {
  if (separator === (hasBreaks ? '' : '\n')) return true;
  const demand = most(reads.map(({ node }) => demandOn(node, { isList: false, path: [] })));
  return separator === '' ? demand === PHRASE : separator === '\n' && !(demand & BREAKS);
}

/** `console.log` is how a program prints. Any other method stands for a level, which a stream does not keep. */
function takesWholeStream(stubs: Stub[]): boolean {
  const channels = stubs.map(({ channel }) => channel);
  if (channels.includes(CONSOLE_LOG)) return channels.every(({ device }) => device === 'stdio');
  return (
    channels
      .map(({ level }) => level)
      .sort()
      .join() === 'error,warn'
  );
}

function asTextCheck(read: Read): Read {
  const { count } = read;
  if (count?.type !== 'ArrayExpression') return read;
  return {
    ...read,
    changes: [{ start: startOf(count), end: endOf(count), text: styleOf(fileOf(count)).quote.repeat(2) }],
  };
}

/** A record has only text, so a list that is compared with anything else is about the arguments. */
function expectsObjects({ node }: Read): boolean {
  const [other] = assertionOn(node).others;
  const expected = other && definitionOf(other);
  const isData = (item: Node) => /^((Object|Array|New)Expression|(Numeric|Boolean|Null)Literal)$/.test(item.type);
  return (
    expected?.type === 'ArrayExpression' && childrenOf(expected).some((item) => isData(definitionOf(item) ?? item))
  );
}

function startsEmpty({ id, declaration }: Binding): boolean {
  if (declaration.type !== 'VariableDeclarator' || declaration.id !== id) return false;
  return !!siblingsOf(parentOf(declaration)) && (!declaration.init || isEmpty(declaration.init));
}

const isEmpty = (value: Node): boolean => textOf(value) === '' || ['[]', '0', 'false'].includes(sourceOf(bare(value)));

function resetAt(name: Node): Node | undefined {
  const access = accessOn(name);
  const assignment = parentOf(access ?? name);
  if (assignment.type !== 'AssignmentExpression' || assignment.operator !== '=' || !isAssigned(access ?? name))
    return undefined;
  const empties = access ? keyOf(access) === 'length' && sourceOf(assignment.right) === '0' : isEmpty(assignment.right);
  const statement = parentOf(assignment);
  return empties && statement.type === 'ExpressionStatement' && siblingsOf(statement) ? statement : undefined;
}

function changesVariable(name: Node): boolean {
  const access = accessOn(name);
  return isAssigned(access ?? name) || CHANGES_LIST.has(keyOf(access) ?? '');
}

const takesCall = (name: Node): boolean => ['pop', 'shift', 'splice'].includes(keyOf(accessOn(name)) ?? '');

function joinOf(list: Node): Call | undefined {
  const access = accessOn(list);
  const call = access && keyOf(access) === 'join' ? callOf(access) : undefined;
  return call?.arguments[0] && call;
}

/** Where a value arrives that a function or a lender's member only hands out. Any other stays where it is. */
function outletsOf(value: Node, loan?: Loan): Node[] {
  const fn = functionAround(value);
  const isGetter = !!fn && !fn.async && fn.params.length === 0 && isOnlyResultOf(fn, value);
  const usesOf = (given: Node) => loan?.uses.get(given.type === 'ObjectMethod' ? given : parentOf(given));
  if (!isGetter) return (value.type === 'Identifier' && usesOf(value)) || [value];
  if (isAccessor(fn)) return usesOf(fn) ?? [value];
  const names = bindingOfFunction(fn)?.references;
  const calls = (usesOf(fn) ?? names?.flatMap((name) => usesOf(name) ?? name))?.map(callOf);
  return calls?.every((call) => call !== undefined) ? calls : [value];
}

const isOnlyResultOf = (fn: Fn, value: Node): boolean =>
  returnsOf(fn)[0] === dressed(value) && (fn.body.type !== 'BlockStatement' || fn.body.body.length === 1);
