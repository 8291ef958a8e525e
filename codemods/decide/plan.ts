import { TAGS } from '../devices.ts';
import type { Capture } from '../find/captures.ts';
import { callAround, isTableOfTests, runnerCallOf, type Test, testOf } from '../find/tests.ts';
import type { Reason } from '../reasons.ts';
import type { SourceFile } from '../syntax/parse.ts';
import { ancestors, type Fn, functionAround, isFunction, type Node, parentOf } from '../syntax/tree.ts';
import { callbackOf } from './callback.ts';
import { Effects } from './effects.ts';
import { type Lift, usageOf } from './lift.ts';
import { hasRoomForTag, hidesName } from './names.ts';
import { settingOf } from './options.ts';
import { hostOf } from './position.ts';
import { needsDiscard, objectionToTag, objectionToTiming, type Scene } from './safety.ts';
import { Surroundings } from './surroundings.ts';
import { endangersTypes, splitsDirective } from './typing.ts';

export interface TestPlan {
  test: Test;
  lifts: Lift[];
}

export interface Plan {
  tests: TestPlan[];
  skipped: Map<Capture, Reason>;
}

/** What is known against the call of a helper. */
type Objector = (capture: Capture) => Reason | undefined;

/** Decides, for each capture, how it migrates or why it does not. */
export function plan(file: SourceFile, captures: Capture[], objectTo: Objector): Plan {
  const skipped = new Map<Capture, Reason>();
  const byTest = new Map<Fn, Capture[]>();
  const nested = nestedCalls(captures);
  for (const capture of captures) {
    const fn = functionAround(capture.call);
    const objection = capture.helper && objectTo(capture);
    if (objection === 'not-raw-text') skipped.set(capture, objection);
    else if (nested.has(capture.call)) skipped.set(capture, 'nested');
    else if (!fn || !testOf(fn)) skipped.set(capture, placeOf(capture));
    else if (!byTest.get(fn)?.push(capture)) byTest.set(fn, [capture]);
    if (objection && !skipped.has(capture)) skipped.set(capture, objection);
  }
  if (byTest.size === 0) return { tests: [], skipped };
  const effects = new Effects(
    file,
    captures.map(({ call }) => call),
  );
  const surroundings = new Surroundings(file);
  const tests = [...byTest].map(([fn, own]) => {
    const scene = { test: testOf(fn) as Test, effects, surroundings };
    return { test: scene.test, lifts: planTest(own, scene, skipped) };
  });
  return { tests: tests.filter(({ lifts }) => lifts.length > 0), skipped };
}

/** A capture that stays can block one later in its statement, so after any objection the rest is decided anew. */
function planTest(captures: Capture[], scene: Scene, skipped: Map<Capture, Reason>): Lift[] {
  const lifts: Lift[] = [];
  const sites = new Set<Node>();
  for (const capture of captures) {
    const lift = skipped.get(capture) ?? liftOf(capture, scene.test, sites);
    if (typeof lift === 'string') skipped.set(capture, lift);
    else {
      lifts.push(lift);
      sites.add(capture.site);
    }
  }
  const groups = Object.keys(TAGS)
    .map((device) => lifts.filter(({ setting }) => setting.device === device))
    .filter((group) => group.length > 0);
  for (const group of groups) {
    const objection = objectionToTag(group, captures.length, scene);
    for (const lift of group) {
      const reason = objection ?? objectionToTiming(lift, scene);
      if (reason) skipped.set(lift.capture, reason);
    }
  }
  if (lifts.some(({ capture }) => skipped.has(capture))) return planTest(captures, scene, skipped);
  for (const group of groups) for (const lift of group) lift.discards = needsDiscard(lift, group, scene);
  return lifts;
}

function liftOf(capture: Capture, test: Test, lifted: ReadonlySet<Node>): Lift | Reason {
  if (!hasRoomForTag(test)) return 'test-signature';
  const isReturned = isResultOf(capture.site, test);
  const waits = capture.awaited || isReturned;
  const callback = callbackOf(capture, test, waits);
  if (typeof callback === 'string') return callback;
  const setting = settingOf(capture, test);
  if (typeof setting === 'string') return setting;
  const host = hostOf(capture.site, test, lifted);
  if (typeof host === 'string') return host;
  const lift = { capture, setting, callback, host, waits, use: usageOf(capture, host, isReturned), discards: false };
  if (hidesName(lift, test)) return 'name-clash';
  if (splitsDirective(lift)) return 'directive';
  return endangersTypes(lift, test, isReturned) ? 'types' : lift;
}

/** Whether the test ends by returning `site` to a runner that waits for it. */
function isResultOf(site: Node, { fn, contextIndex }: Test): boolean {
  if (fn.params.length > contextIndex + 1) return false;
  const parent = parentOf(site);
  if (fn.body.type !== 'BlockStatement') return fn.body === site;
  return parent.type === 'ReturnStatement' && fn.body.body.at(-1) === parent;
}

function nestedCalls(captures: Capture[]): Set<Node> {
  const calls = new Set<Node>(captures.map(({ call }) => call));
  return new Set(
    captures.flatMap(({ call }) => {
      const around = ancestors(call).filter((node) => calls.has(node));
      return around.length > 0 ? [call, ...around] : [];
    }),
  );
}

function placeOf({ call }: Capture): Reason {
  for (const fn of ancestors(call).filter(isFunction)) {
    const receiver = callAround(fn);
    const role = receiver && runnerCallOf(receiver)?.role;
    if (receiver && isTableOfTests(receiver)) return 'test-signature';
    if (role === 'hook') return 'in-hook';
    if (role === 'test') return 'in-callback';
  }
  return 'outside-test';
}
