import type { AsyncLocalStorage as Storage } from 'node:async_hooks';
import { builtin, MARK } from './builtins.ts';
import type { Capture } from './capture.ts';
import type { Chunk } from './devices/buffers.ts';
import type { Level } from './levels.ts';
import { define, type Hook, type Loose } from './patch.ts';
import type { Runtime } from './runtimes/runtime.ts';
import type { Declaration } from './tags/declare.ts';
import type { Tags } from './tags/tags.ts';
import type { TestRun } from './tags/test-run.ts';

export type StreamName = 'stdio' | 'stderr';
export type DeviceName = StreamName | 'logs';

/** Where the running code is. A scope starts as a copy of the one around it, and follows async work. */
export interface Scope {
  /** The innermost capture of each device. Each capture links to the one around it. */
  stdio?: Capture;
  stderr?: Capture;
  logs?: Capture;
  /** The innermost test or capture. */
  owner?: Owner;
  test?: ScopedTest;
  /** What a test that is declared here belongs to. */
  suite?: Suite;
  /** The threshold: `undefined` follows `configure`, and `false` means none. */
  level?: Level | false;
  /** Set while a registered logger's transports run: their record is already routed, with `tee` or without. */
  logged?: 'tee' | 'plain';
}

export interface Owner {
  readonly outerOwner: Owner | undefined;
}

/** A suite, or a test as the parent of subtests. */
export interface Suite {
  readonly tags: Tags;
  readonly fullName: string | undefined;
}

/** What the rest of the library knows of a running test. */
export interface ScopedTest extends Suite {
  readonly ended: boolean | undefined;
  /** The captures that a failure shows: those of its tags, and callback captures that are open or have failed. */
  readonly captures: Set<Capture>;
  /** Set when a hook or a subtest has failed the test. */
  failed: boolean | undefined;
}

interface State {
  readonly storage: Storage<Scope | undefined>;
  /** The scope of code that has none, where a runner does not carry it from a suite to its tests. */
  fallback?: Scope;
  /** The open captures that take output without a scope, newest first. */
  shared: Capture[];
  /** The tags given to `configure`. */
  defaults: Tags;
  /** Whether `CAPTURE_TAGS_TEE` is on. */
  tee?: boolean;
  /** While true, every hook passes straight through. */
  passing?: boolean;
  /** Told of all that reaches a real stream. It is `stray` unless `tee` or a failure replay printed it. */
  guard?: (stream: StreamName, chunk: Chunk, stray: boolean) => void;
  /** Writers to the real streams. */
  readonly real: Record<string, (chunk: Chunk) => void>;
  /** What runs as a capture opens. */
  onOpen?: (capture: Capture) => void;
  /** Told of each `allowOutput`, for the reporter's ledger. */
  onAllow?: (allowed: true | readonly (string | RegExp)[]) => void;
  /** Whether the preload guards this process. */
  strict?: boolean;
  /** The function that undoes each registered logger. */
  loggers?: WeakMap<object, () => void>;
  /** The run of each test context, which is how a hook finds the scope of its test. */
  readonly runs: WeakMap<object, TestRun>;
  /** Tests that have not started: `beforeEach` needs a test's tags before the runner calls its function. */
  readonly waiting: Set<Declaration>;
  /** Set by the copy that installed the hooks. */
  runtime?: Runtime;
}

const { AsyncLocalStorage, AsyncResource, executionAsyncId } = builtin('node:async_hooks');

/** One state per process, so that two loaded copies share their hooks and scopes. */
export const state: State = (globalThis as Loose)[MARK] ?? {
  storage: new AsyncLocalStorage(),
  shared: [],
  defaults: {},
  real: {},
  runs: new WeakMap(),
  waiting: new Set(),
};
define(globalThis, MARK, { value: state });

export const currentScope = (): Scope | undefined => state.storage.getStore() ?? state.fallback;

/** A new scope inside `outer`. Naming every field gives all scopes one shape, which keeps the hooks fast. */
export function childScope(outer: Scope | undefined): Scope {
  const { stdio, stderr, logs, owner, test, suite, level, logged } = outer ?? {};
  return { stdio, stderr, logs, owner, test, suite, level, logged };
}

export const within = <T>(scope: Scope | undefined, fn: () => T): T => state.storage.run(scope, fn);

/** As {@link within}, with an argument, at half the cost: `run` copies the async context on its way out as well. */
export const enter = <T, R>(scope: Scope, fn: (arg: T) => R, arg: T): R =>
  new AsyncResource('capture-tags', executionAsyncId()).runInAsyncScope(enterAndCall, undefined, scope, fn, arg);

function enterAndCall(scope: Scope, fn: Hook, arg: unknown): Loose {
  state.storage.enterWith(scope);
  return fn(arg);
}

/** The threshold in force, if any. */
export const threshold = (scope: Scope | undefined): Level | undefined =>
  (scope?.level ?? state.defaults.logLevel) || undefined;

/** Runs `fn` with the hooks passing straight through. */
export function bypass<T>(fn: () => T): T {
  const { passing } = state;
  state.passing = true;
  try {
    return fn();
  } finally {
    state.passing = passing;
  }
}
