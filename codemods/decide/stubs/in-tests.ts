import type { Device } from '../../devices.ts';
import { isSetup } from '../../find/setup.ts';
import { findStubs } from '../../find/stubs.ts';
import { runnerCallOf, type Test } from '../../find/tests.ts';
import type { Stub } from '../../find/written-stubs.ts';
import type { Reason } from '../../reasons.ts';
import { bindingOf, isAssigned } from '../../syntax/bindings.ts';
import { fileOf, sourceOf } from '../../syntax/parse.ts';
import { ancestors, contains, descendants, type Fn, isCall, isLoop, type Node, startOf } from '../../syntax/tree.ts';
import { READS } from '../effects.ts';
import { devicesBindingOf, hasRoomForTag, namesIn } from '../names.ts';
import { plainSetting, type Setting } from '../options.ts';
import { hooksOf, objectionFromTags } from '../safety.ts';
import { codeBefore } from '../surroundings.ts';
import { most } from './demand.ts';
import { fakeOf } from './fakes.ts';
import { hooksAt, knowledgeAt, mayDifferAround, mayHearOthers, meetsRival } from './neighbours.ts';
import { isProven } from './proof.ts';
import { Reach } from './reach.ts';
import { codeBetween, codeIn, flushOf, type Reading, readingsIn, windowOf } from './reading.ts';
import { devicesOf, type Group, type Swap, swapOf, undoes, watchersOf } from './swaps.ts';

/** What becomes of a swap in one test, group or hook. */
export interface Visit {
  test: Test;
  /** Empty where the function inherits its tags. */
  settings: Setting[];
  readings: Reading[];
  /** The devices that can hold earlier text, and the statement in whose place they are emptied. */
  discard?: { devices: Device[]; statement: Node };
}

/** A swap that gives way to tags. */
export interface Move {
  swap: Swap;
  visits: Visit[];
  /** Statements that go with it, besides its own. */
  leftovers: Node[];
  /** A change that the source does not prove is made only if the tests will be run. */
  isProven: boolean;
}

/** Decides on stubs that are made in the body of a test, or in a callback there. `previous` is the move before. */
export function moveInTest(group: Group, test: Test, previous?: Move): Move | Reason {
  const swap = swapOf(group, test.fn);
  if (typeof swap === 'string') return swap;
  const window = windowOf(swap);
  const code = typeof window === 'string' ? [swap.owner.body] : codeIn(window);
  const [start] = swap.statements;
  if (meetsRival(swap, swap.stubs[0].node, code)) return 'mixed-stubs';
  if (!isUndone(swap) && !canStayOn(swap)) return 'stub-lifetime';
  const isRead = swap.collectors.length > 0;
  if (isRead && typeof window === 'string') return window;
  const readings = typeof window === 'string' ? [] : readingsIn(window, swap);
  if (typeof readings === 'string') return readings;

  const hooks = hooksAt(test.fn, 'beforeEach');
  const [inside, outside] = test.runner === 'node' ? [hooks, []] : [[], hooks];
  const isShared = isRead && mayHearOthers(code, outside, most(readings.map(({ demand }) => demand)));
  const settings = settingsFor(swap, isShared ? readings : []);
  const objection = objectionToTest(test, settings) ?? objectionToReadings(readings, test, code);
  if (objection) return objection;
  const before = codeSinceFlush(swap, test.fn, previous) ?? [...codeBefore(start, test.fn), ...inside];
  const earlier = before.filter((node) => !isSetup(node));
  // Whoever is given a callback may print before running it, or run it outside the test's scope.
  const isInCallback = swap.owner !== test.fn;
  const devices = devicesToEmpty(readings, isInCallback ? [test.fn.body] : earlier, settings);
  const isSure = !(isRead && isInCallback) && !mayDifferAround(swap, test.fn.body) && areProven(readings, code, swap);
  const visit = { test, settings, readings, discard: { devices, statement: start } };
  return { swap, visits: [visit], leftovers: swap.leftovers, isProven: isSure };
}

/** What runs between the move before and a swap, if that move has left the swap's one device empty. */
function codeSinceFlush({ collectors, statements: [start] }: Swap, fn: Fn, previous?: Move): Node[] | undefined {
  const isOfDevice = ({ collector }: Reading) => collectors.every(({ device }) => device === collector.device);
  const reading = previous?.visits[0].readings.find(isOfDevice);
  const flush = reading && flushOf(reading, fn);
  if (!flush || flush > startOf(start) || ancestors(start, fn).some(isLoop)) return undefined;
  return codeBetween(fn.body, flush, startOf(start));
}

/** The tags for a swap. Those of the `shared` readings also take what is printed outside the test. */
export function settingsFor(swap: Swap, shared: Reading[]): Setting[] {
  const isShared = (device: Device) => shared.some(({ collector }) => collector.device === device);
  return devicesOf(swap).map((device) => ({ ...plainSetting(device), isShared: isShared(device) }));
}

/** The devices that `earlier` code can have printed to, and that are read. */
export function devicesToEmpty(readings: Reading[], earlier: Node[], settings: Setting[]): Device[] {
  if (readings.length === 0) return [];
  const reach = new Reach(earlier);
  const hearsOthers = reach.waits && settings.some(({ isShared }) => isShared);
  const filled = readings.filter(({ collector }) => hearsOthers || reach.mayPrintTo(collector));
  return [...new Set(filled.map(({ collector }) => collector.device))];
}

export const areProven = (readings: Reading[], code: Node[], swap: Swap): boolean =>
  readings.every(({ collector, demand, isLate }) => !isLate && isProven(collector, code, demand, swap));

/** Why a test cannot have these tags. */
export function objectionToTest(test: Test, settings: Setting[]): Reason | undefined {
  if (!hasRoomForTag(test)) return 'test-signature';
  const scene = { test, ...knowledgeAt(test.fn) };
  const effects = scene.effects.ofAll([test.fn.body, ...hooksOf(scene, 'beforeEach'), ...hooksOf(scene, 'afterEach')]);
  if (settings.some(({ device }) => effects & READS[device])) return 'devices-in-use';
  return settings.map((setting) => objectionFromTags(setting, scene)).find(Boolean);
}

/** Why the test's devices cannot stand in for the collectors while `code` runs. */
export function objectionToReadings(readings: Reading[], test: Test, code: Node[]): Reason | undefined {
  if (readings.length === 0) return undefined;
  // Only a stub makes this of an object, so a test that looks for it is about the arguments.
  if (sourceOf(test.fn).includes('object Object')) return 'reads-calls';
  const nodes = code.flatMap((node) => descendants(node));
  if (nodes.some((node) => isCall(node) && runnerCallOf(node)?.role === 'test')) return 'subtest';
  const context = devicesBindingOf(test);
  const namesakes = context?.references.length ? (namesIn(test.fn).get(context.id.name) ?? []) : [];
  return namesakes.some((name) => bindingOf(name) !== context || isAssigned(name)) ? 'name-clash' : undefined;
}

/** Whether something takes each stub off before the next test. */
export function isUndone({ owner, stubs, restores }: Group, names = ['afterEach', 'after', 'afterAll']): boolean {
  const hooks = hooksAt(owner, ...names);
  const inHooks = findStubs(fileOf(owner)).restores.filter(({ node }) => hooks.some((hook) => contains(hook, node)));
  return stubs.every(
    (stub) => stub.restoresItself || [...restores, ...inHooks].some((restore) => undoes(restore, { stubs: [stub] })),
  );
}

/** A stub that is never taken off reaches later tests. That is harmless if the file does nothing but silence. */
export function canStayOn({ owner, stubs }: Swap): boolean {
  const file = fileOf(owner);
  const onlySilences = (stub: Stub): boolean => {
    const fake = fakeOf(stub);
    return typeof fake !== 'string' && !fake.collects && watchersOf(stub, file.program).length === 0;
  };
  const sharesStream = ({ channel }: Stub) => stubs.some((own) => own.channel.device === channel.device);
  return findStubs(file).stubs.filter(sharesStream).every(onlySilences);
}
