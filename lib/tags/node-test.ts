import type * as NodeTest from 'node:test';
import { install } from '../runtimes/install.ts';
import { standInForNodeTest } from './declare.ts';
import type { DeclareHook, DescribeApi, GetTestContext, Member, TestApi } from './types.ts';

// The hooks come first: on Node they see to it that loading `node:test` leaves the streams as they were.
install();
const api = standInForNodeTest('own') as unknown as TestApi & Record<'expectFailure', TestApi['skip']>;
const members = api as unknown as { [Key in 'mock' | 'run' | 'snapshot' | 'assert']: Member<Key> };

/**
 * `node:test`'s `test`, with tags in its options and `t.devices`.
 *
 * @example
 * ```js
 * test('greets', { captureStdio: true }, ({ devices }) => {
 *   console.log('Hello');
 *   assert.equal(devices.stdio.flush(), 'Hello\n');
 * });
 * ```
 */
export const test: TestApi = api;
/** The same as {@link test}. */
export const it: TestApi = api.it;
/** `node:test`'s `describe`. Its tests inherit the tags in its options. */
export const describe: DescribeApi = api.describe;
/** The same as {@link describe}. */
export const suite: DescribeApi = api.suite;
/** `node:test`'s `before`. It belongs to no test, so its output is not captured. */
export const before: typeof NodeTest.before = api.before;
/** `node:test`'s `after`. It belongs to no test, so its output is not captured. */
export const after: typeof NodeTest.after = api.after;
/** `node:test`'s `beforeEach`. It runs in the test's scope and sees its `t.devices`. */
export const beforeEach: DeclareHook = api.beforeEach;
/** `node:test`'s `afterEach`. It runs in the test's scope and sees its `t.devices`. */
export const afterEach: DeclareHook = api.afterEach;
/** The same as `test.skip`. */
export const skip: TestApi['skip'] = api.skip;
/** The same as `test.only`. */
export const only: TestApi['only'] = api.only;
/** The same as `test.todo`. */
export const todo: TestApi['todo'] = api.todo;
/** The same as `test.expectFailure`, where the runtime has it. */
export const expectFailure: TestApi['skip'] = api.expectFailure;
/** `node:test`'s own `mock`. */
export const mock: Member<'mock'> = members.mock;
/** `node:test`'s own `run`. */
export const run: Member<'run'> = members.run;
/** `node:test`'s own `snapshot`, where the runtime has it. */
export const snapshot: Member<'snapshot'> = members.snapshot;
/** `node:test`'s own `assert`, where the runtime has it. */
export const assert: Member<'assert'> = members.assert;
/** `node:test`'s own `getTestContext`, where the runtime has it. The context has the test's devices. */
export const getTestContext: GetTestContext = api.getTestContext;
