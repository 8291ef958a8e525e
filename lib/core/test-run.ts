import { slot } from '../support/registry.ts';
import { type Invocation, type Outcome, observe } from '../support/settle.ts';
import { quote } from '../support/text.ts';
import type { Capture } from './capture.ts';
import { printReport } from './real-streams.ts';
import { replayFailure } from './replay.ts';
import { currentScope, type Devices, Scope, type ScopedTest, withChanges, within } from './scope.ts';

/** The object that a runner hands to a test's function. */
export interface TestContextLike {
  name?: string;
  fullName?: string;
  /** The verdict, in the versions of `node:test` that tell it. */
  passed?: boolean;
  devices?: Devices | undefined;
}

/** What a runner tells of a test as it starts. */
export interface TestFacts {
  /** The names of its suites and its own, where the runner has them. */
  name: string | undefined;
  /** Deno's runner does not tell a suite from a test. */
  kind: 'test' | 'suite' | 'either';
  parent?: TestRun | undefined;
  /** Told of a failure, with the text to show and any error of ours. By default the text goes to standard error. */
  report?: Report | undefined;
}

type Report = (text: string, fault: Error | undefined) => void;

export type Verdict = 'passed' | 'failed';

/** Told how a test's function or hook has ended. An error that it returns fails that call. */
export type OnEnd = (outcome: Outcome) => Error | undefined;

interface TestRuns {
  readonly byContext: WeakMap<object, TestRun>;
  /** The runs that have devices and have not ended. */
  readonly unfinished: Set<TestRun>;
  /** Whether a script in this process has called `run()` of `node:test`. */
  hasLauncher: boolean;
  /** Calls the runner's reporting of a test, which may set `process.exitCode`. */
  aroundReport(report: () => void): void;
}

export const runs = slot<TestRuns>('test runs', () => ({
  byContext: new WeakMap(),
  unfinished: new Set(),
  hasLauncher: false,
  aroundReport: (report) => report(),
}));

export const NO_INPUT = 'The program was waiting for input, and none was left: give it more, or end the input.';

/** The innermost running test or suite that its runner has told us of. */
export const currentTest = (): TestRun | undefined => currentScope()?.test as TestRun | undefined;

/** Whether the running code is a script's that starts tests. What it prints is the report of the run. */
export const isLauncher = (): boolean => runs.hasLauncher && !currentScope();

/** One run of one test, with tags or without. Its runner starts and ends it. */
export class TestRun implements ScopedTest {
  name: string | undefined;
  kind: TestFacts['kind'];
  parent: TestRun | undefined;
  readonly captures = new Set<Capture>();
  /** Where the test's function and its hooks run, if it has tags. */
  scope: Scope | undefined;
  /** The declaration that gave it that scope. */
  declaration: object | undefined;
  context: TestContextLike | undefined;
  ended = false;
  /** Whether the test is known to fail. */
  failed = false;
  /** An error of ours that fails the test even if the program has swallowed it. */
  fault: Error | undefined;
  /** Gives the error of a test that has passed, but has logged what its tags forbid. */
  audit: (() => Error | undefined) | undefined;
  readonly #report: Report;
  /** Both a runner and a wrapper of ours may step into the body. */
  #stepsInBody = 0;

  constructor({ name, kind, parent, report = printReport }: TestFacts) {
    this.name = name;
    this.kind = kind;
    this.parent = parent;
    this.#report = report;
  }

  /** Output in a suite belongs to none of its tests. */
  get isRunning(): boolean {
    return !this.ended && this.kind !== 'suite';
  }

  /** Gives the test the scope that its tags call for. */
  equip(scope: Scope): void {
    this.scope = scope;
    runs.unfinished.add(this);
    if (this.context) this.attach(this.context);
  }

  /** Ties the runner's context to this run, and puts the devices on it. */
  attach(context: TestContextLike): void {
    this.context = context;
    runs.byContext.set(context, this);
    if (this.scope?.devices) context.devices = this.scope.devices;
  }

  /** Runs a function that knows nothing of the test's tags, so that output and errors can name the test. */
  visit<T>(hook: string | undefined, fn: () => T): T {
    return withChanges({ test: this, hook }, fn);
  }

  /** Runs the test's own function, or one of its hooks, with its devices. */
  step(hook: string | undefined, invocation: Invocation, onEnd?: OnEnd): unknown {
    if (this.ended) this.#forEachTag((capture) => capture.start());
    if (!hook) this.#stepsInBody++;
    const finish = (outcome: Outcome): Error | undefined => {
      const fault = this.#takeFault();
      if (!hook) this.#stepsInBody--;
      // The runner knows best whether a throw in the body fails the test: it may be expected.
      if (hook && (fault || outcome === 'threw')) this.failed = true;
      const wasOver = this.ended;
      const faultAtEnd = onEnd?.(fault ? 'threw' : outcome);
      const lateFault = wasOver ? this.end('passed') : undefined;
      return fault ?? faultAtEnd ?? lateFault;
    };
    const scope = new Scope(this.scope ?? currentScope(), { test: this, hook });
    return within(scope, () => observe(invocation, finish));
  }

  /**
   * Closes the captures, and shows them on a failure. A hook that runs later opens them again, and ends here.
   * Returns the error that the runner has to be given, if we fail a test that it would pass.
   */
  end(verdict: Verdict): Error | undefined {
    const wasInterrupted = this.#stepsInBody > 0 && !this.ended;
    this.#stop();
    const fault = verdict === 'passed' && !this.failed ? this.audit?.() : undefined;
    this.failed ||= verdict === 'failed' || fault !== undefined;
    if (!this.failed) return undefined;
    for (const other of runs.unfinished) if (other.parent === this) other.end('failed');
    this.#report(replayFailure(this.captures) + (wasInterrupted ? this.#noteOnInput() : ''), fault);
    return fault;
  }

  /** Shows what the test has captured, as the process ends under it. */
  abandon(): void {
    this.#stop();
    const subject = this.name === undefined ? 'a test' : `test ${quote(this.name)}`;
    const text = replayFailure(this.captures) + this.#noteOnInput();
    printReport(`capture-tags: the process ended while ${subject} was running\n${text}`);
  }

  #stop(): void {
    this.ended = true;
    runs.unfinished.delete(this);
    this.#forEachTag((capture) => capture.stop());
  }

  #forEachTag(action: (capture: Capture) => void): void {
    for (const capture of this.captures) if (capture.isTag) action(capture);
  }

  #takeFault(): Error | undefined {
    let { fault } = this;
    this.fault = undefined;
    this.#forEachTag((capture) => {
      fault ??= capture.overflow;
    });
    return fault;
  }

  #noteOnInput(): string {
    const isStarved = [...this.captures].some((capture) => capture.starved);
    return isStarved ? `${NO_INPUT}\n` : '';
  }
}
