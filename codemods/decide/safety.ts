import { optionsOf, type Test, testOf } from '../find/tests.ts';
import type { Reason } from '../reasons.ts';
import { bindingOf, isName } from '../syntax/bindings.ts';
import type { SourceFile } from '../syntax/parse.ts';
import {
  accessOn,
  ancestors,
  contains,
  descendants,
  endOf,
  isFunction,
  isLoop,
  keyOf,
  type Node,
  startOf,
} from '../syntax/tree.ts';
import { CAPTURE_STATE, type Effects, OPAQUE, PENDING_PROMISE, PRINTS, READS, RUNNING, TERMINAL } from './effects.ts';
import type { Lift } from './plan.ts';
import { codeBefore, type Surroundings, tagIn } from './surroundings.ts';

/** A test, and what is known of the code in and around it. */
export interface Scene {
  file: SourceFile;
  test: Test;
  effects: Effects;
  surroundings: Surroundings;
}

/** For the options that can change what other code does: the effects that such code must not have. */
const WIDE_OPTIONS: Record<string, number> = {
  tty: OPAQUE | TERMINAL,
  encoding: PRINTS,
  shared: PRINTS,
  maxBytes: PRINTS,
};
const OUTPUT_MEMBER = /^(write|puts|flush|waitFor|records)$/;

/** A callback takes only the output of work that it started. A tag takes that of all the test's work. */
export function objectionToTiming({ capture, callback, waits }: Lift, scene: Scene): Reason | undefined {
  if (!waits) return undefined;
  const { effects, test } = scene;
  const before = effects.ofAll([...codeBefore(capture.site, test), ...hooksOf(scene, 'beforeEach')]);
  // Without the capture's own `await`, pending promises would get their turn at another moment.
  if (effects.of(callback.node) & PENDING_PROMISE) return 'unfinished-work';
  return before & (callback.suspends ? RUNNING : PENDING_PROMISE) ? 'running-work' : undefined;
}

/** Why one tag cannot stand for `lifts`, which are all the migrating captures of one device in a test. */
export function objectionToTag(lifts: Lift[], capturesInTest: number, scene: Scene): Reason | undefined {
  const { file, test, effects } = scene;
  const [{ setting, capture }] = lifts;
  const textOf = (node?: Node) => (node ? file.text.slice(startOf(node), endOf(node)) : 'true');
  if (lifts.some((lift) => textOf(lift.setting.value) !== textOf(setting.value))) return 'conflicting-options';

  const options = optionsOf(test.call, test);
  const own = options && tagIn(options, setting.device);
  const inherited = scene.surroundings.inheritedBy(test).map((each) => tagIn(each, setting.device));
  const present = own ?? inherited.find((tag) => tag !== undefined);
  const hooks = [...hooksOf(scene, 'beforeEach'), ...hooksOf(scene, 'afterEach')];
  // A step without a tag of its own writes to the devices of the tests around it.
  const outer = test.runner === 'node' ? [] : ancestors(test.call).filter((node) => isFunction(node) && testOf(node));
  const all = effects.ofAll([test.fn.body, ...hooks]);
  if ((all | effects.ofAll(outer)) & READS[setting.device]) return 'devices-in-use';
  if (present && present !== 'unknown' && handsOutContext(test)) return 'devices-in-use';
  const wanted = textOf(setting.value);
  if (typeof present === 'object' ? textOf(present) !== wanted : own === false || (own === true && wanted !== 'true')) {
    return 'conflicting-options';
  }

  const isSole = lifts.length === 1 && !ancestors(capture.site, test.fn).some(isLoop);
  const others = () => effects.of(test.fn.body, new Set([capture.site])) | effects.ofAll(hooks);
  const forbidden = setting.options.reduce((flags, option) => flags | (WIDE_OPTIONS[option] ?? 0), 0);
  if (forbidden && effects.of(test.fn.body, sitesOf(lifts)) & forbidden) return 'wide-options';
  if (forbidden && (effects.ofAll(hooks) & forbidden || (setting.options.includes('maxBytes') && !isSole))) {
    return 'wide-options';
  }
  if (lifts.some(usesInput)) {
    if (!isSole) return setting.value ? 'conflicting-options' : 'shared-state';
    if (others() & OPAQUE && callsSameCode(lifts[0], test)) return 'shared-state';
  }
  return all & CAPTURE_STATE && (!isSole || (capturesInTest > 1 && !usesInput(lifts[0])) || others() & CAPTURE_STATE)
    ? 'shared-state'
    : undefined;
}

/** Whether the device can hold anything when `lift` begins. `lifts` are all those of its device. */
export function needsDiscard(lift: Lift, lifts: Lift[], scene: Scene): boolean {
  const { test, effects } = scene;
  const { deviceNames, takesDevice } = lift.callback;
  if (!readsDevice(lift) && deviceNames.length === 0 && !takesDevice) return false;
  if (lift.setting.options.includes('shared')) return true;
  const emptying = lifts.filter(readsDevice);
  // A capture that throws leaves its output behind.
  const isCaught = ({ host }: Lift) => ancestors(host, test.fn).some((node) => node.type === 'TryStatement');
  for (const node of codeBefore(lift.capture.site, test)) {
    const inside = emptying.filter(({ capture }) => contains(node, capture.site));
    const certain = inside.filter(({ host }) => !contains(node, lift.host) && contains(host, node));
    const harmless = inside.filter((each) => certain.includes(each) || !isCaught(each));
    if (effects.of(node, inside.length > 0 ? sitesOf(harmless) : undefined) & PRINTS) return true;
    if (certain.length > 0) return false;
  }
  if (test.runner !== 'node') return false;
  return scene.surroundings.mayHaveUnseenHooks(test) || (effects.ofAll(hooksOf(scene, 'beforeEach')) & PRINTS) !== 0;
}

const readsDevice = ({ use }: Lift): boolean => use.parts.some((part) => part !== 'result');
const sitesOf = (lifts: Lift[]): Set<Node> => new Set(lifts.map(({ capture }) => capture.site));

/** The hooks of other runners are outside the function that `tagged` wraps. */
function hooksOf({ test, surroundings }: Scene, name: 'beforeEach' | 'afterEach'): Node[] {
  return test.runner === 'node' ? surroundings.hooksOf(test, name) : [];
}

function usesInput({ setting, callback }: Lift): boolean {
  if (setting.options.includes('input') || setting.options.includes('interactive')) return true;
  return (
    setting.device !== 'logs' && callback.deviceNames.some((name) => !OUTPUT_MEMBER.test(keyOf(accessOn(name)) ?? ''))
  );
}

/** Whether an import that the callback uses, and that may read the input, is also used outside it. */
function callsSameCode({ capture, callback }: Lift, test: Test): boolean {
  return descendants(callback.node).some((node) => {
    const binding = isName(node) ? bindingOf(node) : undefined;
    if (!binding?.declaration.type.startsWith('Import') || /^(assert|expect)/.test(binding.id.name)) return false;
    return binding.references.some((name) => contains(test.fn, name) && !contains(capture.site, name));
  });
}

function handsOutContext({ fn, contextIndex }: Test): boolean {
  const context = fn.params[contextIndex];
  return !!context && !!bindingOf(context)?.references.some((name) => !accessOn(name));
}
