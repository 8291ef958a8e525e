import { slot } from '../support/registry.ts';
import { type Invocation, observe } from '../support/settle.ts';
import { printReport } from './real-streams.ts';
import type { Scope } from './scope.ts';
import { settings } from './settings.ts';
import { currentTest, type OnEnd, type TestContextLike, type TestRun } from './test-run.ts';

/** A test or a suite that has been declared with tags, and may never run. */
export interface Declaration {
  /** What the runner will call it, without the names of its suites. */
  readonly name: string;
  readonly kind: 'test' | 'suite';
  readonly isSkipped: boolean;
  /** The scope of a suite's body. */
  readonly scope?: Scope;
  /** Gives a run of this test its devices. */
  equip(run: TestRun): void;
}

/** A call of one of `node:test`'s functions that declare a test, a suite or a hook. */
export interface DeclareCall {
  /** The function of ours that the user called. Its caller is the place to report. */
  readonly api: CallableFunction;
  /** There is none for a hook, nor for a test that has no tags. */
  readonly declaration: Declaration | undefined;
  call(): unknown;
}

/**
 * A runtime's answer to "which test is running, and how did it end". Once it follows its test runners, each test
 * has a `TestRun`, which `currentTest` gives in the test's function and hooks, and which ends with the verdict.
 */
export interface Runner {
  /** Starts to follow the tests that are declared from now on. */
  follow(): void;
  /**
   * For a preload: follows every test, whatever was loaded first, and steps aside if one goes by unseen. Where children
   * inherit preloads, it calls `onTesting` once this process is known to run tests.
   */
  followAll(onTesting: () => void): void;
  /** Whether this process is known to run tests. */
  isTesting(): boolean;
  /** Makes `import` of `node:test` give the stand-in, where the runner does not show us a test's options. */
  redirect?(standIn: Record<string, unknown>): void;
  /** Returns what makes the call, so that the test which it declares gets the declaration and the user's location. */
  prepare(call: DeclareCall): () => unknown;
  /** The run of the test that the runner has called a function for, with this context if it passed one. */
  testOf(context: TestContextLike | undefined): TestRun | undefined;
  /** Ends a run that was not followed from its start, when its test ends. Says whether it will know the verdict. */
  watch(run: TestRun, context: TestContextLike | undefined): boolean;
  /** Runs the body of a suite, whose tests have to find `scope`. `mode` tells whose `describe` the user meant. */
  runSuite(scope: Scope, body: () => unknown, mode: 'own' | 'stock'): unknown;
  /** Reports the error that `judge` gives, if any, as one more failed test, just before the report ends. */
  addLastVerdict?(name: string, judge: () => Error | undefined): void;
  /** Set where `node:test` would run a test whose options say `skip`. */
  readonly ignoresSkipOption?: boolean;
  /** Says whether the end of the process will tell if a test failed, having seen to that where it can. */
  askForExitCode(): boolean;
}

/** A declaration that the runner has yet to show us a test for. */
interface Queued {
  readonly declaration: Declaration;
  /** The test or suite that it was made in. */
  readonly parent: TestRun | undefined;
}

const queue = slot('declarations', () => ({ waiting: [] as Queued[], underWay: undefined as Queued | undefined }));

/**
 * Returns what makes a call of `node:test`, with its declaration in the queue. A runner takes that as it meets the
 * test: during the call or, inside another test or suite, later.
 */
export function queueing(declaration: Declaration | undefined, call: () => unknown): () => unknown {
  return () => {
    const entry = declaration && { declaration, parent: currentTest() };
    if (entry) queue.waiting.push(entry);
    queue.underWay = entry;
    try {
      return call();
    } finally {
      if (entry && !entry.parent) takeDeclaration((each) => each === entry);
      queue.underWay = undefined;
    }
  };
}

export const isUnderWay = (entry: Queued): boolean => entry === queue.underWay;

/** Takes the oldest declaration that fits out of the queue. */
export function takeDeclaration(fits: (entry: Queued) => boolean): Queued | undefined {
  const at = queue.waiting.findIndex(fits);
  return at < 0 ? undefined : queue.waiting.splice(at, 1)[0];
}

/** How a runner gets tags for a test that was not declared through us. */
interface Adoption {
  /** Set by the preload: every test is to have devices, and every hook is to use them. */
  everyTest: boolean;
  /** The declaration of a stock test with these options, in the current scope. */
  declare?: (kind: Declaration['kind'], options: object) => Declaration;
  /** The runs that `tagged` has equipped. A step of theirs that takes no context uses their devices. */
  readonly tagged: WeakSet<TestRun>;
  /** Whether we have lost track of the runner. */
  hasSteppedAside: boolean;
}

export const adoption = slot<Adoption>('adoption', () => ({
  everyTest: false,
  tagged: new WeakSet(),
  hasSteppedAside: false,
}));

export const adopt = (kind: Declaration['kind'], options: object = {}): Declaration | undefined =>
  adoption.everyTest ? adoption.declare?.(kind, options) : undefined;

const UPDATE = 'Update capture-tags, or use a version of the runtime that its manual lists';

/** Says, once, that we cannot follow the runner. A failure might then not show its output, so all of it is printed. */
export function stepAside(cause: string, remedy = UPDATE): void {
  if (adoption.hasSteppedAside) return;
  adoption.hasSteppedAside = true;
  settings.tee = true;
  printReport(`capture-tags: ${cause}, so output is printed and not held back. ${remedy}.\n`);
}

/** Calls a test's function or hook as its runner does: with the test's devices under the preload, else without. */
export function runAs(run: TestRun, hook: string | undefined, invocation: Invocation, onEnd: OnEnd): unknown {
  if (adoption.everyTest && run.scope) return run.step(hook, invocation, onEnd);
  return run.visit(hook, () => observe(invocation, onEnd));
}
