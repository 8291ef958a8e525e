import type { Device } from '../../devices.ts';
import { channelOf } from '../../find/channels.ts';
import { findStubs } from '../../find/stubs.ts';
import { callAround, runnerCallOf } from '../../find/tests.ts';
import type { Restore, Stub } from '../../find/written-stubs.ts';
import type { Reason } from '../../reasons.ts';
import { type Binding, isAssigned } from '../../syntax/bindings.ts';
import { fileOf } from '../../syntax/parse.ts';
import {
  accessOn,
  ancestors,
  callOf,
  contains,
  descendants,
  dressed,
  type Fn,
  functionAround,
  isCall,
  isMember,
  keyOf,
  type Node,
  parentOf,
  siblingsOf,
  startOf,
} from '../../syntax/tree.ts';
import { type Collector, collectorOfSpy, collectorOfVariable, fromLog } from './collector.ts';
import { type Fake, fakeOf } from './fakes.ts';

/** The stubs that one function has on at a time, and the code in it that takes them off. They move together. */
export interface Group {
  owner: Fn;
  stubs: Stub[];
  restores: Restore[];
}

/** A group that only silences and collects. */
export interface Swap extends Group {
  /** The statements that make and undo the stubs. */
  statements: Node[];
  /** Those that are read. */
  collectors: Collector[];
  /** The statements that empty a collector which nothing reads. */
  leftovers: Node[];
}

/** The groups of a function, in the order of the text. A stub that follows a restore begins a new one. */
export function groupsIn(owner: Fn): Group[] {
  const { stubs, restores } = findStubs(fileOf(owner));
  const ownsStubs = (node: Node) => stubs.some((stub) => stub.owner === node);
  const own = restores.filter(({ node }) => contains(owner, node) && ancestors(node).find(ownsStubs) === owner);
  const groups: Group[] = [];
  for (const stub of stubs.filter((each) => each.owner === owner)) {
    const open = groups.at(-1);
    const ends = (group: Group, restore: Restore) =>
      undoes(restore, group) && runsInPlace(restore, owner) && isBetween(restore.node, group.stubs[0].node, stub.node);
    if (open && !own.some((restore) => ends(open, restore))) open.stubs.push(stub);
    else groups.push({ owner, stubs: [stub], restores: [] });
  }
  for (const restore of own) {
    const candidates = groups.filter((group) => undoes(restore, group));
    const group = candidates.findLast(({ stubs: [first] }) => startOf(first.node) < startOf(restore.node));
    (group ?? candidates[0])?.restores.push(restore);
  }
  return groups;
}

export function undoes({ channel }: Restore, { stubs }: Pick<Group, 'stubs'>): boolean {
  return stubs.some((stub) => (channel ? stub.channel === channel : isCall(stub.node)));
}

export const runsInPlace = ({ node }: Restore, owner: Fn): boolean => functionAround(node) === owner;

/** `range` is the code that runs while the stubs are on, and that can look at them. */
export function swapOf(group: Group, range: Node): Swap | Reason {
  const { stubs, restores } = group;
  const all = collectorsOf(stubs, range);
  if (typeof all === 'string') return all;
  const isInRange = (node: Node) => ancestors(node).includes(range);
  const isReassigned = ({ handle }: Stub) => (handle?.assignments.filter(isInRange).length ?? 0) > 1;
  const uses = all.flatMap(({ reads, resets }) => [...reads.map(({ node }) => node), ...resets]);
  const parts = [...stubs, ...restores.filter(({ channel }) => channel)].map(({ node }) => statementOf(node));
  const ofHandles = findStubs(fileOf(range)).restores.filter(({ node }) =>
    stubs.some((stub) => isRestoreOf(stub, node)),
  );
  const canGo = parts.every((statement) => statement !== undefined) && ofHandles.every(({ node }) => statementOf(node));
  if (!canGo || stubs.some(isReassigned) || !uses.every(isInRange)) return 'stub-lifetime';

  const collectors = all.filter(({ reads }) => reads.length > 0).map((collector) => keptApart(collector, stubs));
  const levels = collectors.flatMap(levelsOf);
  const isMixed =
    new Set(stubs.map(({ channel }) => channel)).size < stubs.length || new Set(levels).size < levels.length;
  if (isMixed || !collectors.every((collector) => collector !== undefined)) return 'mixed-stubs';
  const leftovers = all.flatMap(({ reads, resets }) => (reads.length > 0 ? [] : resets));
  return { ...group, statements: [...new Set(parts)], collectors, leftovers };
}

/** The devices that a swap needs. A log capture also silences the console. */
export function devicesOf({ stubs, collectors }: Swap): Device[] {
  const read = collectors.map(({ device }) => device);
  const silenced = stubs.filter(({ channel }) => !channel.level || !read.includes('logs'));
  return [...new Set([...read, ...silenced.map(({ channel }) => channel.device)])];
}

export const levelsOf = (collector?: Collector): string[] => [
  ...new Set(collector?.stubs.flatMap(({ channel }) => channel.level ?? [])),
];

function collectorsOf(stubs: Stub[], range: Node): Collector[] | Reason {
  const outcomes: (Collector | Reason)[] = [];
  const byVariable = new Map<Binding, Map<Stub, Fake>>();
  for (const stub of stubs) {
    const fake = fakeOf(stub);
    if (typeof fake === 'string') return fake;
    const variable = fake.collects?.variable;
    if (variable) byVariable.set(variable, (byVariable.get(variable) ?? new Map()).set(stub, fake));
    const watchers = watchersOf(stub, range);
    if (watchers.length > 0) outcomes.push(variable ? 'reads-calls' : collectorOfSpy(stub, watchers));
  }
  outcomes.push(...[...byVariable.values()].map(collectorOfVariable));
  return outcomes.find((outcome) => typeof outcome === 'string') ?? (outcomes as Collector[]);
}

/** A stream would also hold what other stubs take. Records keep the console's calls apart, but nothing does for `write`. */
function keptApart(collector: Collector, all: Stub[]): Collector | undefined {
  const { stubs, device } = collector;
  if (!all.some((stub) => !stubs.includes(stub) && stub.channel.device === device)) return collector;
  return stubs.every(({ channel }) => channel.level) ? fromLog(collector) : undefined;
}

/** The statement that is there only for `node`. If that is the whole body of a hook, the hook's. */
export function statementOf(node: Node): Node | undefined {
  const parent = parentOf(dressed(node));
  if (parent.type === 'ExpressionStatement') return siblingsOf(parent) && parent;
  if (parent.type === 'VariableDeclarator') {
    const declaration = parentOf(parent);
    const isAlone = declaration.type === 'VariableDeclaration' && declaration.declarations.length === 1;
    const isFollowed =
      parent.id.type === 'Identifier' || findStubs(fileOf(node)).stubs.some((stub) => stub.node === node && stub.loan);
    return isAlone && isFollowed && siblingsOf(declaration) ? declaration : undefined;
  }
  if (parent.type === 'AssignmentExpression')
    return isCall(node) && parent.left.type === 'Identifier' ? statementOf(parent) : undefined;
  if (parent.type === 'UnaryExpression' && parent.operator === 'void') return statementOf(parent);
  return parent.type === 'ArrowFunctionExpression' ? hookStatementOf(parent) : undefined;
}

/** The statement that declares `fn` as a hook. */
export function hookStatementOf(fn: Fn): Node | undefined {
  const call = callAround(fn);
  return call && runnerCallOf(call)?.role === 'hook' ? statementOf(call) : undefined;
}

const isBetween = (node: Node, from: Node, to: Node): boolean =>
  startOf(from) < startOf(node) && startOf(node) < startOf(to);

/** Whether `restore` goes through the variable that holds a mock. */
export const isRestoreOf = ({ handle }: Stub, restore: Node): boolean =>
  !!handle?.references.some((name) => contains(restore, name));

/** The mentions of a mock that neither make it nor undo it: through its variable, or as in `expect(console.log)`. */
export function watchersOf({ handle, channel, loan, node }: Stub, range: Node): Node[] {
  const { stubs, restores } = findStubs(fileOf(node));
  // Tests can share a variable for a mock that each of them makes anew.
  const others = stubs.filter((stub) => stub.handle === handle && stub.owner && !contains(range, stub.node));
  const isOfOther = (name: Node) =>
    !contains(range, name) && others.some(({ owner }) => contains(rangeOf(owner as Fn), name));
  const names = loan ? [] : (handle?.references.filter((name) => !isAssigned(name) && !isOfOther(name)) ?? []);
  const accesses = descendants(range).filter(
    (each) => isMember(each) && channelOf(each) === channel && isLookedAt(each),
  );
  return [...names, ...accesses].filter((each) => ![...stubs, ...restores].some((own) => contains(own.node, each)));
}

/** The code that the stubs of a function are for: that of a hook's group or file, or else the function. */
export function rangeOf(owner: Fn): Node {
  return hookStatementOf(owner) ? (functionAround(owner) ?? fileOf(owner).program) : owner;
}

function isLookedAt(channel: Node): boolean {
  const access = accessOn(channel);
  if (access) return !['bind', 'call', 'apply'].includes(keyOf(access) ?? '');
  return !callOf(channel) && isCall(parentOf(dressed(channel)));
}
