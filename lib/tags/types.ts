import type * as NodeTest from 'node:test';
import type { Tags } from './tags.ts';
import type { Devices } from './test-run.ts';

type Stock = typeof NodeTest.test;
type Done = (result?: unknown) => void;
type HookOptions = Parameters<typeof NodeTest.beforeEach>[1];

/** A member of `node:test`, as far as the installed `@types/node` knows it. */
export type Member<Key> = Key extends keyof Stock ? Stock[Key] : unknown;

/** The options of a test or suite: the runner's own, and tags. */
export type TestOptions = NodeTest.TestOptions & Tags;

/** `node:test`'s context, with the test's devices. */
export type TestContext = {
  readonly devices: Devices;
  test: Declare<TestFn>;
  before: DeclareHook;
  after: DeclareHook;
  beforeEach: DeclareHook;
  afterEach: DeclareHook;
} & NodeTest.TestContext;

export type TestFn = (t: TestContext, done: Done) => unknown;
type SuiteFn = (suite: NodeTest.SuiteContext) => unknown;

export type DeclareHook = (fn?: TestFn, options?: HookOptions) => void;

interface Declare<Fn> {
  (name?: string, fn?: Fn): Promise<void>;
  (name?: string, options?: TestOptions, fn?: Fn): Promise<void>;
  (options?: TestOptions, fn?: Fn): Promise<void>;
  (fn?: Fn): Promise<void>;
}

type Variants<Fn> = Record<'skip' | 'only' | 'todo' | keyof typeof NodeTest.describe, Declare<Fn>>;

export interface DescribeApi extends Declare<SuiteFn>, Variants<SuiteFn> {}

type Replaced = keyof Variants<TestFn> | 'test' | 'it' | 'describe' | 'suite' | 'beforeEach' | 'afterEach';

export interface TestApi extends Declare<TestFn>, Variants<TestFn>, Omit<Stock, Replaced> {
  test: TestApi;
  it: TestApi;
  describe: DescribeApi;
  suite: DescribeApi;
  beforeEach: DeclareHook;
  afterEach: DeclareHook;
}
