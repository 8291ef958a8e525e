// Node's runner has no public way to tell which test runs and how it ends, so we use its internal `Test` class.
import { stepAside } from '../../core/runner.ts';
import { builtin } from '../../support/builtins.ts';

/** What we use of that class, which is that of tests, suites and hooks. */
export interface NodeTest {
  readonly name: string;
  /** The root and hooks have none. */
  readonly parent: NodeTest | null;
  readonly passed: boolean;
  /** Why it failed. With this `code`, the `cause` is what was thrown, or a message. */
  error: (Error & { code?: string; failureType?: string }) | null;
  /** Set on a hook: its kind, and the test or suite that has it. */
  readonly hookType?: string;
  readonly parentTest?: NodeTest | null;
  readonly loc?: { file: string; line: number; column: number };
  /** Set under `--test-rerun-failures`. The root then has the tests that passed in each attempt, by location. */
  readonly attempt?: number;
  readonly harness?: { previousRuns?: Record<string, { name: string }>[] | null } | null;
  diagnostic(line: string): void;
  pass(): void;
  fail(error: Error): void;
  createSubtest(Class: unknown, name: string, options: object, fn: () => void, overrides: object): NodeTest;
}

/** The members that must be there before we lean on any: of the class, of each instance, and of a hook. */
export const INTERNALS = {
  methods: [
    'createSubtest',
    'createHook',
    'getRunArgs',
    'runInAsyncScope',
    'getReportDetails',
    'postRun',
    'diagnostic',
    'pass',
    'fail',
  ],
  fields: ['name', 'parent', 'passed', 'error', 'loc'],
  hookFields: ['hookType', 'parentTest'],
};

export const lacks = (what: string): void =>
  stepAside(`the test runner of Node ${process.versions.node} has no ${what}`);

/** Says whether an object of the runner has these members, and steps aside if not. */
export function hasInternals(object: object, keys: string[]): boolean {
  const missing = keys.filter((key) => !(key in object));
  if (missing.length) lacks(missing.join(', '));
  return !missing.length;
}

/** The prototype of the class, from one of its instances: the last before that of `AsyncResource`. */
export function testPrototypeOf(test: object): object {
  const base = Object.getPrototypeOf(test);
  return !base || base === builtin('node:async_hooks').AsyncResource.prototype ? test : testPrototypeOf(base);
}

/** Node does not export the class, but its instances are async resources. Hands over the next one, as it is made. */
export function onNextTest(listener: (test: NodeTest) => void): void {
  const callbacks = {
    // Watching promises, however briefly, slows them for good.
    trackPromises: false,
    init(_id: number, type: string, _trigger: number, resource: object) {
      if (type !== 'Test') return;
      watcher.disable();
      listener(resource as NodeTest);
    },
  };
  const watcher = builtin('node:async_hooks').createHook(callbacks).enable();
}
