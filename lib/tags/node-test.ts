import type * as NodeTest from 'node:test';
import { isFunction } from '../errors.ts';
import type { Hook, Loose } from '../patch.ts';
import { callerOf, type Declare, declareHook, declareSuite, declareTest, stock } from './declare.ts';
import type { DeclareHook, DescribeApi, Member, TestApi } from './types.ts';

/** The one stand-in for each function of the runner, so that `it === test` holds as it does there. */
const standIns = new Map<Hook, Hook>();

/** Makes the stand-in for a function of the runner, with all its members, those of future versions too. */
function standIn(original: Loose, declare: Declare): Loose {
  if (standIns.has(original)) return standIns.get(original);
  const api: Loose = (...args: unknown[]) => declare(callerOf(api), original, args);
  standIns.set(original, api);
  for (const [key, member] of Object.entries(original)) {
    // The variants of a test, such as `skip`, are those of a suite.
    const own = /^(describe|suite)$/.test(key)
      ? declareSuite
      : /^(before|after)(Each)?$/.test(key)
        ? declareHook(key)
        : (member === original || Object.hasOwn(stock.describe, key) || key === 'expectFailure') && declare;
    api[key] = own && isFunction(member) ? standIn(member, own) : member;
  }
  return api;
}

const api = standIn(stock, declareTest);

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
export const mock: Member<'mock'> = api.mock;
/** `node:test`'s own `run`. */
export const run: Member<'run'> = api.run;
/** `node:test`'s own `snapshot`, where the runtime has it. */
export const snapshot: Member<'snapshot'> = api.snapshot;
/** `node:test`'s own `assert`, where the runtime has it. */
export const assert: Member<'assert'> = api.assert;
/** `node:test`'s own `getTestContext`, where the runtime has it. */
export const getTestContext: Member<'getTestContext'> = api.getTestContext;
