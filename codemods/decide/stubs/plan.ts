import { callsOf, type Importers, isExported } from '../../find/functions.ts';
import { isInTestFolder, isTestCode, namesRunner } from '../../find/relevance.ts';
import { findStubs, lenderOf } from '../../find/stubs.ts';
import { callAround, isTableOfTests, type Test, testOf } from '../../find/tests.ts';
import type { Reason } from '../../reasons.ts';
import { fileOf, type SourceFile } from '../../syntax/parse.ts';
import { ancestors, type Call, contains, type Fn, isFunction, type Node, receiverOf } from '../../syntax/tree.ts';
import { fakeOf } from './fakes.ts';
import { helperOf, returnsRawText } from './helpers.ts';
import { type Rewrite, rewriteOf } from './in-helpers.ts';
import { declarationOf, moveInHook } from './in-hooks.ts';
import { type Move, moveInTest } from './in-tests.ts';
import { type Group, groupsIn, rangeOf } from './swaps.ts';

/** Why each stub stays, by its node. */
type Skips = Map<Node, Reason>;

export interface Circumstances {
  /** Whether the tests will be run to check the changes. */
  verifies?: boolean;
  importersOf?: Importers;
}

/** What a function is to the stubs in it. A callback of an unknown runner can be rewritten as a helper can. */
type Place = Test | 'helper' | 'foreign' | Reason;

/** Decides on the stubs in tests and hooks. Moves that would edit the same test wait for another round. */
export function planMoves(file: SourceFile, { verifies }: Circumstances, lengthens: (move: Move) => boolean) {
  const skips: Skips = new Map();
  for (const { node, owner } of findStubs(file).stubs) if (!owner) skips.set(node, 'outside-test');
  const inHooks: Move[] = [];
  const inTests: Move[] = [];
  for (const owner of ownersIn(file)) {
    const place = placeOf(owner);
    if (place === 'helper' || place === 'foreign') continue;
    for (const group of groupsIn(owner)) {
      const previous = inTests.findLast(({ swap }) => swap.owner === owner);
      const outcome = typeof place === 'string' ? place : moveIn(place, group, previous);
      if (typeof outcome === 'string') skip(skips, group, outcome);
      else if (lengthens(outcome)) skip(skips, group, 'longer');
      else if (!outcome.isProven && !verifies) skip(skips, group, 'unproven');
      else (rangeOf(owner) === owner ? inTests : inHooks).push(outcome);
    }
  }
  const functionOf = ({ swap, visits }: Move) => (inHooks.length > 0 ? swap.owner : visits[0].test.fn);
  return { moves: withoutOverlaps(inHooks.length > 0 ? inHooks : inTests, functionOf), skips };
}

const moveIn = (place: Test, group: Group, previous?: Move): Move | Reason =>
  place.role === 'hook' ? moveInHook(group, place) : moveInTest(group, place, previous);

/** Decides on the stubs in helpers. */
export function planRewrites(file: SourceFile, circumstances: Circumstances, lengthens: (rewrite: Rewrite) => boolean) {
  const skips: Skips = new Map();
  const rewrites: Rewrite[] = [];
  for (const owner of ownersIn(file)) {
    const place = placeOf(owner);
    if (place !== 'helper' && place !== 'foreign') continue;
    const calls = place === 'helper' ? callsOf(owner, circumstances.importersOf) : [callAround(owner) as Call];
    const isOfRunner = calls?.every((call) => namesRunner(fileOf(call).text)) ?? isExported(owner);
    if (isLeftToCalls(owner, calls) && isOfRunner) continue;
    const isForTests =
      isTestCode(file.path, file.text) && (isOfRunner || isExported(owner) || isInTestFolder(file.path));
    const found = isForTests ? rewriteOf(owner, calls) : 'outside-test';
    const outcome = typeof found === 'object' && lengthens(found) ? 'longer' : found;
    // Only a run shows whether the package works under another runner.
    const isProven = typeof outcome === 'object' && outcome.isProven && isOfRunner && place === 'helper';
    if (typeof outcome === 'object' && (isProven || circumstances.verifies)) rewrites.push(outcome);
    else for (const group of groupsIn(owner)) skip(skips, group, reasonFor(outcome, place));
  }
  return { rewrites: withoutOverlaps(rewrites, ({ helper }) => helper.fn), skips };
}

function reasonFor(outcome: Rewrite | Reason, place: Place): Reason {
  if (typeof outcome === 'object') return 'unproven';
  return place === 'foreign' ? 'outside-test' : outcome;
}

/** Whether the calls of a helper are what moves or is reported, and not its stubs. */
export function isLeftToCalls(fn: Fn, calls?: Call[]): boolean {
  if (lenderOf(fn)) return calls?.every(receiverOf) ?? isExported(fn);
  const helper = helperOf(fn);
  return typeof helper === 'object' && returnsRawText(helper) && (isExported(fn) || calls?.length === 0);
}

/** A stub that could move stays for the sake of another in its group that cannot. */
function skip(skips: Skips, { stubs }: Group, reason: Reason): void {
  const own = stubs.map(fakeOf).map((fake) => (typeof fake === 'string' ? fake : undefined));
  const isOwn = own.some((each) => each === reason);
  for (const [index, { node }] of stubs.entries()) skips.set(node, isOwn ? (own[index] ?? 'mixed-stubs') : reason);
}

const ownersIn = (file: SourceFile): Fn[] => [...new Set(findStubs(file).stubs.flatMap(({ owner }) => owner ?? []))];

function placeOf(owner: Fn): Place {
  if (!callAround(owner)) return 'helper';
  for (const fn of [owner, ...ancestors(owner).filter(isFunction)]) {
    const test = testOf(fn);
    if (test) return test;
    const call = callAround(fn);
    if (!call) break;
    if (isTableOfTests(call)) return 'test-signature';
    const found = declarationOf(fn);
    if (found?.role === 'hook') return fn === owner ? found : 'in-callback';
    if (found) return 'outside-test';
  }
  return 'foreign';
}

/** Of the changes whose ranges overlap, keeps those of the function that comes first. */
function withoutOverlaps<Change>(changes: Change[], functionOf: (change: Change) => Fn): Change[] {
  const chosen: Fn[] = [];
  return changes.filter((change) => {
    const fn = functionOf(change);
    const overlaps = (other: Fn) => contains(rangeOf(other), rangeOf(fn)) || contains(rangeOf(fn), rangeOf(other));
    if (!chosen.some(overlaps)) chosen.push(fn);
    return chosen.includes(fn);
  });
}
