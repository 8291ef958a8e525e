// Follows `Deno.test` and its steps, on which Deno's `node:test` and the standard library's `bdd` are built.
import { adopt, adoption, type Declaration, runAs } from '../../core/runner.ts';
import { currentScope, within } from '../../core/scope.ts';
import { currentTest, type TestContextLike, TestRun } from '../../core/test-run.ts';
import { builtin } from '../../support/builtins.ts';
import { isFunction, isObject, isString } from '../../support/checks.ts';
import { type Fn, standInFor } from '../../support/patch.ts';
import type { Invocation, Outcome } from '../../support/settle.ts';
import { wrapTestFunction } from '../../support/test-function.ts';
import { SeparateHooks } from '../separate-hooks.ts';
import { Deno } from './api.ts';

export interface DenoContext extends TestContextLike {
  name: string;
  step: Fn;
}

/** Gives the declaration of the `node:test` test that Deno is being told of, if it is one of ours. */
export type TakeDeclaration = (name: string | undefined, parent: TestRun | undefined) => Declaration | undefined;

type Prepare = (args: unknown[]) => unknown[];
type Apply = (target: Fn, self: unknown, args: unknown[]) => unknown;

const tests = new SeparateHooks();
let takeDeclaration: TakeDeclaration = () => undefined;

export const isDenoContext = (value: unknown): value is DenoContext => isObject(value) && isFunction(value.step);

/** Under `each`, the row comes before the context. */
const contextOf = ({ args }: Invocation): DenoContext | undefined => args.findLast(isDenoContext);

export function followDenoTest(take: TakeDeclaration): void {
  takeDeclaration = take;
  const { test } = Deno;
  const members = test as Fn & Record<string, Fn>;
  for (const hook of ['beforeEach', 'afterEach'] as const) {
    members[hook] &&= preparing(members[hook], (args) =>
      wrapIn(args, (invocation) => tests[hook](undefined, invocation)),
    );
  }
  Deno.test = wrapDeclarer(test);
}

function wrapDeclarer(declarer: Fn & { only?: Fn; each?: Fn }): Fn {
  const { only, each } = declarer;
  if (only) declarer.only = wrapDeclarer(only);
  if (each)
    declarer.each = standInFor(each, (_each, self, args) => preparing(each.apply(self, args) as Fn, prepareTest));
  return preparing(declarer, prepareTest);
}

function prepareTest(args: unknown[]): unknown[] {
  const own = takeDeclaration(undefined, undefined);
  const declaration = own ?? adopt('test');
  return wrapIn(args, (invocation) => {
    const context = contextOf(invocation);
    const run = tests.startTest({ name: context?.name, kind: own?.kind ?? 'either' });
    declaration?.equip(run);
    if (context && !own && run.scope) run.attach(context);
    return runTest(run, invocation, (verdict) => tests.finish(run, verdict));
  });
}

function runTest(run: TestRun, invocation: Invocation, end: (verdict: 'passed' | 'failed') => void): unknown {
  const context = contextOf(invocation);
  if (context) followSteps(context, run);
  const onEnd = (outcome: Outcome): void => end(outcome === 'threw' ? 'failed' : 'passed');
  // Where Deno's own context has the devices, no wrapper of ours is left to enter their scope.
  const hasDevices = run.context === context && run.scope !== undefined;
  return hasDevices ? run.step(undefined, invocation, onEnd) : runAs(run, undefined, invocation, onEnd);
}

export function followSteps(context: DenoContext, parent: TestRun): void {
  context.step = preparing(context.step, (args) => {
    // A step that is started from a callback that has lost the scope still belongs to its test.
    const outer =
      currentTest() === parent && parent.kind !== 'suite' ? currentScope() : (parent.scope ?? currentScope());
    const name = args.map((arg) => (isString(arg) ? arg : (arg as { name?: string } | undefined)?.name)).find(Boolean);
    const own = takeDeclaration(name, parent);
    return wrapIn(args, (invocation) => within(outer, () => runStep(parent, own, invocation)));
  });
}

function runStep(parent: TestRun, own: Declaration | undefined, invocation: Invocation): unknown {
  const context = contextOf(invocation);
  const run = new TestRun({ name: `${parent.name} > ${context?.name}`, kind: own?.kind ?? 'either', parent });
  (own ?? inheritedBy(invocation.fn, parent))?.equip(run);
  if (context && !own && run.scope) run.attach(context);
  return runTest(run, invocation, (verdict) => {
    run.end(verdict);
    parent.failed ||= verdict === 'failed';
  });
}

/** Under `tagged`, a step that takes a context is a subtest with devices of its own. One that takes none uses its test's. */
function inheritedBy(step: Fn, parent: TestRun): Declaration | undefined {
  if (!isUnderTagged(parent)) return adopt('test');
  return step.length && isDenoContext(parent.context) ? adoption.declare?.('test', {}) : undefined;
}

const isUnderTagged = (run: TestRun | undefined): boolean =>
  run !== undefined && (adoption.tagged.has(run) || isUnderTagged(run.parent));

/** Has `run` call the function among the arguments of `Deno.test` or `t.step`. */
function wrapIn(args: unknown[], run: (invocation: Invocation) => unknown): unknown[] {
  const wrap = (fn: Fn): Fn => standInFor(fn, (_fn, self, given) => run({ fn, self, args: given, takesDone: false }));
  return wrapTestFunction(args, wrap);
}

/** A function that calls `original` with the arguments as `prepare` leaves them. */
function preparing(original: Fn, prepare: Prepare): Fn {
  unseenTrap ??= createUnseenTrap();
  return new Proxy(original, { apply: unseenTrap(prepare) });
}

let unseenTrap: ((prepare: Prepare) => Apply) | undefined;

/** Deno reports a test at the nearest caller that is neither in `node_modules` nor in a `node:` file. */
function createUnseenTrap(): (prepare: Prepare) => Apply {
  const trapFor =
    (prepare: Prepare): Apply =>
    (target, self, args) =>
      Reflect.apply(target, self, prepare(args));
  if (import.meta.url.includes('/node_modules/')) return trapFor;
  return builtin('node:vm').runInThisContext(`${trapFor}`, { filename: 'node:capture-tags' });
}
