import type { Device } from '../devices.ts';
import { optionsOf, type Test, testOf } from '../find/tests.ts';
import type { Reason } from '../reasons.ts';
import { bindingOf, isName } from '../syntax/bindings.ts';
import { sourceOf } from '../syntax/parse.ts';
import { accessOn, ancestors, contains, descendants, isFunction, isLoop, keyOf, type Node } from '../syntax/tree.ts';
import { textOf } from './constants.ts';
import {
  CAPTURE_STATE,
  type Effects,
  OPAQUE,
  PENDING_PROMISE,
  PRINTS,
  READS,
  RUNNING,
  STDIN,
  TERMINAL,
} from './effects.ts';
import { type Lift, readsDevice } from './lift.ts';
import type { Setting } from './options.ts';
import { codeBefore, optionIn, type Surroundings, tagIn } from './surroundings.ts';

/** A test, and what is known of the code in and around it. */
export interface Scene {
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
export function objectionToTiming(lift: Lift, scene: Scene): Reason | undefined {
  const { capture, callback, waits } = lift;
  const { effects, test } = scene;
  // Without the capture's own `await`, a pending promise gets its turn at another moment, and finds the input open.
  if ((waits || usesInput(lift)) && effects.of(callback.node) & PENDING_PROMISE) return 'unfinished-work';
  // A helper that swaps a function takes all the output there is, as a tag does.
  if (!waits || capture.helper === 'found') return undefined;
  const before = effects.ofAll([...codeBefore(capture.site, test.fn), ...hooksOf(scene, 'beforeEach')]);
  return before & (callback.suspends ? RUNNING : PENDING_PROMISE) ? 'running-work' : undefined;
}

/** Why one tag cannot stand for `lifts`, which are all the migrating captures of one device in a test. */
export function objectionToTag(lifts: Lift[], capturesInTest: number, scene: Scene): Reason | undefined {
  const { test, effects } = scene;
  const [first] = lifts;
  const { device, options, value } = first.setting;
  if (lifts.some(({ setting }) => tagText(setting.value) !== tagText(value))) return 'conflicting-options';
  const hooks = effects.ofAll([...hooksOf(scene, 'beforeEach'), ...hooksOf(scene, 'afterEach')]);
  const all = effects.of(test.fn.body) | hooks;
  const objection = all & READS[device] ? 'devices-in-use' : objectionFromTags(first.setting, scene);
  if (objection) return objection;

  const runsOnce = lifts.length === 1 && !ancestors(first.capture.site, test.fn).some(isLoop);
  const others = () => effects.of(test.fn.body, sitesOf(lifts)) | hooks;
  if (options.some((option) => others() & WIDE_OPTIONS[option])) return 'wide-options';
  if (options.includes('maxBytes') && !runsOnce) return 'wide-options';
  if (all & CAPTURE_STATE && (!runsOnce || capturesInTest > 1 || others() & CAPTURE_STATE)) return 'shared-state';
  // Under a tag the whole test sees a captured stream, and not the one that it saw outside the callback.
  const asksForTerminal = scene.surroundings.fakesTerminal ? TERMINAL | OPAQUE : TERMINAL;
  if (device !== 'logs' && all & asksForTerminal && others() & asksForTerminal) return 'terminal';
  if (!lifts.some(usesInput) && !(device === 'stdio' && all & STDIN)) return undefined;
  if (!runsOnce) return value ? 'conflicting-options' : 'shared-state';
  const othersMayRead = others() & STDIN || (others() & OPAQUE && callsSameCode(first, test));
  return device === 'stdio' && othersMayRead ? 'shared-state' : undefined;
}

/** What the tags that a test has already, its own or inherited, say against a new one. */
export function objectionFromTags(setting: Setting, scene: Scene): Reason | undefined {
  const { test, effects, surroundings } = scene;
  // A step without a tag of its own writes to the devices of the tests around it.
  const outer = test.runner === 'node' ? [] : ancestors(test.call).filter((node) => isFunction(node) && testOf(node));
  if (effects.ofAll(outer) & READS[setting.device]) return 'devices-in-use';
  const options = optionsOf(test.call, test);
  const guards = [options ?? [], surroundings.inheritedBy(test)].flat().map((each) => optionIn(each, 'failOnLog'));
  if (isGuarded(setting.device, guards.find(Boolean))) return 'fails-on-log';
  const own = options && tagIn(options, setting.device);
  const inherited = surroundings.inheritedBy(test).map((each) => tagIn(each, setting.device));
  const present = own ?? inherited.find((tag) => tag !== undefined);
  if (present && handsOutContext(test)) return 'devices-in-use';
  const isSharedOnly = typeof present === 'object' && sourceOf(present).replace(/\s/g, '') === '{shared:true}';
  if (isSharedOnly && setting.isShared !== undefined) return undefined;
  const differs =
    typeof present === 'object'
      ? tagText(present) !== tagText(setting.value)
      : own === false || (own === true && (!!setting.value || !!setting.isShared));
  return differs ? 'conflicting-options' : undefined;
}

/**
 * Whether `failOnLog` with this value judges what a device takes. It opens a log capture, and expects a record that a
 * callback took and never sees one that a stub took. Under a tag it would fail on those, or lose others to a flush.
 */
function isGuarded(device: Device, level?: Node): boolean {
  if (!level || sourceOf(level) === 'false') return false;
  return device !== 'stdio' || !['warn', 'warning', 'error', 'fatal'].includes(textOf(level) ?? '');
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
  for (const node of codeBefore(lift.capture.site, test.fn)) {
    const inside = emptying.filter(({ capture }) => contains(node, capture.site));
    const certain = inside.filter(({ host }) => !contains(node, lift.host) && contains(host, node));
    const harmless = inside.filter((each) => certain.includes(each) || !isCaught(each));
    if (effects.of(node, inside.length > 0 ? sitesOf(harmless) : undefined) & PRINTS) return true;
    if (certain.length > 0) return false;
  }
  return mayHookPrint(scene);
}

/** Whether the devices can hold anything when the test's body begins. */
function mayHookPrint(scene: Scene): boolean {
  const { test, effects, surroundings } = scene;
  if (test.runner !== 'node') return false;
  return surroundings.mayHaveUnseenHooks(test) || (effects.ofAll(hooksOf(scene, 'beforeEach')) & PRINTS) !== 0;
}

const tagText = (value?: Node): string => (value ? sourceOf(value) : 'true');
const sitesOf = (lifts: Lift[]): Set<Node> => new Set(lifts.map(({ capture }) => capture.site));

/** The hooks of other runners are outside the function that `tagged` wraps. */
export function hooksOf({ test, surroundings }: Scene, name: 'beforeEach' | 'afterEach'): Node[] {
  return test.runner === 'node' ? surroundings.hooksOf(test.fn, name) : [];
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
