import { takesTags } from '../../find/imports.ts';
import { isSetup } from '../../find/setup.ts';
import { findStubs } from '../../find/stubs.ts';
import { callAround, isTableOfTests, runnerCallOf, type Test, testOf } from '../../find/tests.ts';
import type { Reason } from '../../reasons.ts';
import { fileOf } from '../../syntax/parse.ts';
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
  parentOf,
  startOf,
} from '../../syntax/tree.ts';
import { hasRoomForTag } from '../names.ts';
import { codeBefore } from '../surroundings.ts';
import type { Collector } from './collector.ts';
import { most } from './demand.ts';
import {
  areProven,
  canStayOn,
  devicesToEmpty,
  isUndone,
  type Move,
  objectionToReadings,
  objectionToTest,
  settingsFor,
  type Visit,
} from './in-tests.ts';
import { hooksAt, mayDifferAround, mayHearOthers, meetsRival, SETUP_HOOKS } from './neighbours.ts';
import { Reach } from './reach.ts';
import { codeBetween, readingsIn } from './reading.ts';
import { type Group, rangeOf, runsInPlace, type Swap, statementOf, swapOf, undoes } from './swaps.ts';

/** Decides on stubs that a hook makes for the tests that follow it. */
export function moveInHook(found: Group, hook: Test): Move | Reason {
  const range = rangeOf(found.owner);
  const group = isFunction(range) ? declarationOf(range) : undefined;
  if (!SETUP_HOOKS.includes(hook.name) || (isFunction(range) && group?.role !== 'group')) return 'in-hook';
  if (found.restores.some((restore) => runsInPlace(restore, found.owner))) return 'in-hook';
  const swap = swapOf(found, range);
  if (typeof swap === 'string') return swap;
  const tests = testsIn(range);
  if (!tests) return 'test-signature';
  if (tests.length === 0) return 'outside-test';
  if (
    meetsRival(
      swap,
      swap.stubs[0].node,
      tests.map(({ fn }) => fn.body),
    )
  )
    return 'mixed-stubs';
  if (!isUndone(swap) && !canStayOn(swap)) return 'stub-lifetime';
  const start = startOfCollecting(swap, hook, tests);
  if (!start) return 'stub-lifetime';

  const visits = tests.map((test) => visitTo(test, swap, start));
  if (!visits.every((visit) => typeof visit !== 'string'))
    return visits.find((each) => typeof each === 'string') as Reason;
  const readings = visits.flatMap((visit) => visit.readings);
  const resets = swap.collectors.flatMap((collector) => collector.resets);
  const leftovers = [...swap.leftovers, ...resets.filter((node) => !tests.some(({ fn }) => contains(fn, node)))];
  const move = { swap, leftovers, isProven: visits.every(({ isProven }) => isProven) };
  const shared = visits.flatMap((visit) => (visit.settings.some(({ isShared }) => isShared) ? visit.readings : []));
  const settings = settingsFor(swap, shared);
  // On node:test a tag begins before every hook, so what they print ahead of the stubs has to go.
  const ahead = [
    ...hooksAround(start, tests[0]).before,
    ...codeBefore(start, hook.fn).filter((node) => !isSetup(node)),
  ];
  const devices = hook.runner === 'node' ? devicesToEmpty(readings, ahead, settings) : [];
  if (devices.length > 0 && !(hasRoomForTag(hook) && [hook, ...tests].every(takesTags))) return 'in-hook';
  const inHook = { test: hook, settings: [], readings: [], discard: { devices, statement: start } };
  if (!group || !hasRoomForTag(group) || ![group, ...tests].every(takesTags))
    return { ...move, visits: [...visits, inHook] };
  const inheriting = visits.filter((visit) => visit.readings.length > 0).map((visit) => ({ ...visit, settings: [] }));
  return { ...move, visits: [{ test: group, settings, readings: [] }, ...inheriting, inHook] };
}

/** The test, group or hook that a function is the body of. */
export function declarationOf(fn: Fn): Test | undefined {
  const call = callAround(fn);
  const found = call && runnerCallOf(call);
  return call && found && { ...found, call, fn, contextIndex: 0 };
}

function visitTo(test: Test, swap: Swap, start: Node): (Visit & { isProven: boolean }) | Reason {
  const readings = readingsIn({ fn: test.fn }, swap);
  if (typeof readings === 'string') return readings;
  const { restores } = findStubs(fileOf(test.fn));
  const isTakenOff = restores.some((restore) => contains(test.fn, restore.node) && undoes(restore, swap));
  if (readings.length > 0 && isTakenOff) return 'stub-lifetime';
  const rest = [...codeBetween(swap.owner.body, endOf(start), endOf(swap.owner)), ...hooksAround(start, test).after];
  // On other runners a tag begins after every hook, and misses what they print under the stubs.
  const [heard, missed] = test.runner === 'node' ? [rest, []] : [[], readings.length > 0 ? rest : []];
  const unheard = new Reach(missed, swap.statements);
  if (readings.some(({ collector }) => unheard.writesTo(collector).length > 0)) return 'in-hook';
  const code = [test.fn.body, ...heard];
  const setup = test.runner === 'node' ? [] : hooksAt(test.fn, 'beforeEach');
  const isShared = readings.length > 0 && mayHearOthers(code, setup, most(readings.map(({ demand }) => demand)));
  const settings = settingsFor(swap, isShared ? readings : []);
  const isProven = !unheard.isOpaque && !mayDifferAround(swap, test.fn.body) && areProven(readings, code, swap);
  const objection = objectionToTest(test, settings) ?? objectionToReadings(readings, test, [test.fn.body]);
  return objection ?? { test, settings, readings, isProven };
}

/** The other `beforeEach` hooks of a test: those that run before the statement `start` of a hook, and the rest. */
function hooksAround(start: Node, test: Test): { before: Node[]; after: Node[] } {
  const range = rangeOf(functionAround(start) ?? test.fn);
  const others = hooksAt(test.fn, 'beforeEach').filter((hook) => !ancestors(start).includes(hook));
  const isInner = (hook: Node) => ancestors(hook).includes(range) && (functionAround(hook) ?? range) !== range;
  const isLater = (hook: Node) => isInner(hook) || (ancestors(hook).includes(range) && startOf(hook) > startOf(start));
  return { before: others.filter((hook) => !isLater(hook)), after: others.filter(isLater) };
}

/**
 * The statement of the hook from which the collectors fill. Undefined unless the stubs are on and the collectors are
 * empty there for every test, and only tests read them.
 */
function startOfCollecting(swap: Swap, { fn, name }: Test, tests: Test[]): Node | undefined {
  const { statements, collectors } = swap;
  if (collectors.length === 0) return statements[0];
  const isInTest = (node: Node) => tests.some((test) => contains(test.fn, node));
  const between = collectors.flatMap(({ resets }) => resets).filter((node) => !isInTest(node));
  const hooks = [fn, ...hooksAt(fn, 'afterEach'), ...hooksAround(statements[0], tests[0]).before];
  const isEmptied = ({ variable, resets }: Collector) =>
    variable ? resets.some((node) => between.includes(node)) : isUndone(swap, ['afterEach']);
  const own = [
    ...swap.stubs.map(({ node }) => statementOf(node) as Node),
    ...between.filter((node) => contains(fn, node)),
  ];
  const isRegular = [...own, ...between].every(
    (node) => hooks.includes(parentOf(parentOf(node))) || contains(node, fn),
  );
  const areReadInTests = collectors.every(({ reads }) => reads.every(({ node }) => isInTest(node)));
  if (name !== 'beforeEach' || !isRegular || !areReadInTests || !collectors.every(isEmptied)) return undefined;
  return own.reduce((a, b) => (startOf(a) > startOf(b) ? a : b));
}

/** The tests in a range, without their subtests. Undefined if one of them is not written out in place. */
function testsIn(range: Node): Test[] | undefined {
  const declaresTest = (node: Node) => isCall(node) && (runnerCallOf(node)?.role === 'test' || isTableOfTests(node));
  const calls = descendants(range, (node) => !declaresTest(node))
    .filter(isCall)
    .filter(declaresTest);
  const tests = calls
    .filter((call) => call.arguments.length > 1 || call.arguments[0]?.type !== 'StringLiteral')
    .map((call) =>
      descendants(call, (node) => !isFunction(node))
        .filter(isFunction)
        .map(testOf)
        .find(Boolean),
    );
  return tests.includes(undefined) ? undefined : (tests as Test[]);
}
