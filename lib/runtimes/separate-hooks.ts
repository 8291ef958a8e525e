import { adopt, runAs, stepAside } from '../core/runner.ts';
import { type TestFacts, TestRun, type Verdict } from '../core/test-run.ts';
import type { Invocation } from '../support/settle.ts';

/** A hook that a test has declared belongs to that test. Any other is a run of its own, under its suite's name. */
export function runOnceHook(hook: string, owner: TestRun | undefined, invocation: Invocation): unknown {
  const run = owner?.kind === 'test' ? owner : new TestRun({ name: owner?.name, kind: 'suite' });
  return runAs(run, hook, invocation, (outcome) => (outcome === 'threw' ? run.end('failed') : undefined));
}

/**
 * Finds the test of each call, for a runner that calls `beforeEach`, a test and `afterEach` separately, and tells
 * none of them which test it is for. Such a runner moves each test on in the order in which their steps end.
 */
export class SeparateHooks {
  /** Tests between a `beforeEach` and their next step, oldest first. */
  readonly #ready: TestRun[] = [];
  /** Tests in a `beforeEach` or in their function. */
  readonly running = new Set<TestRun>();
  /** Tests that `afterEach` hooks may still come for, each with those that have. */
  readonly #finished = new Map<TestRun, Set<unknown>>();
  /** How many more tests the runner has announced than have come past us. */
  #unseen = 0;

  /** To be called from a `beforeEach` hook for all tests, which the runner calls however a test was declared. */
  announce(): void {
    this.#unseen++;
  }

  checkThatAllWereSeen(): void {
    if (this.#unseen <= 0) return;
    stepAside(
      'a test ran that was not declared through the hooks of capture-tags',
      'Load capture-tags before any file that declares tests or keeps the test function',
    );
  }

  beforeEach(suite: TestRun | undefined, invocation: Invocation): unknown {
    const run = this.#start();
    run.parent = suite;
    if (!run.scope) adopt('test')?.equip(run);
    return runAs(run, 'beforeEach', invocation, (outcome) => {
      if (outcome === 'threw') this.finish(run, 'failed');
      else if (this.running.delete(run)) this.#ready.push(run);
      return undefined;
    });
  }

  /** The run of a test whose function is about to be called. End it with {@link finish}. */
  startTest({ name, kind, parent }: TestFacts): TestRun {
    return Object.assign(this.#start(), { name, kind, parent });
  }

  finish(run: TestRun, verdict: Verdict): Error | undefined {
    if (!this.running.delete(run)) return undefined;
    this.#finished.set(run, new Set());
    return run.end(verdict);
  }

  /** Makes an `afterEach` hook of our own, whose coming may be the only sign that a test has ended. */
  lookout(suite: TestRun | undefined): () => unknown {
    const invocation = { fn() {}, self: undefined, args: [], takesDone: false };
    return () => this.afterEach(suite, invocation);
  }

  afterEach(suite: TestRun | undefined, invocation: Invocation): unknown {
    const { fn, self, args } = invocation;
    const run = this.#findFinished(suite, fn) ?? this.#findInterrupted(suite);
    const fault = run && this.finish(run, run.context?.passed ? 'passed' : 'failed');
    const hooks = run && this.#finished.get(run);
    if (!run || !hooks) return fn.apply(self, args);
    this.#finished.delete(run);
    return runAs(run, 'afterEach', invocation, (outcome) => {
      this.#finished.set(run, hooks.add(fn));
      return outcome === 'threw' ? run.end('failed') : fault;
    });
  }

  #start(): TestRun {
    if (!this.running.size && !this.#ready.length) this.#finished.clear();
    if (!this.#ready.length) this.#unseen--;
    const run = this.#ready.shift() ?? new TestRun({ name: undefined, kind: 'test' });
    this.running.add(run);
    return run;
  }

  #findFinished(suite: TestRun | undefined, hook: unknown): TestRun | undefined {
    for (const [run, hooks] of this.#finished) if (!hooks.has(hook) && isIn(run, suite)) return run;
    return undefined;
  }

  /** An `afterEach` finds a test still running if the runner has given up on it, or only its context tells its end. */
  #findInterrupted(suite: TestRun | undefined): TestRun | undefined {
    const candidates = [...this.running].filter((each) => isIn(each, suite));
    return candidates.find((each) => each.context?.passed) ?? candidates[0];
  }
}

function isIn(run: TestRun | undefined, suite: TestRun | undefined): boolean {
  return run === suite || (run !== undefined && isIn(run.parent, suite));
}
