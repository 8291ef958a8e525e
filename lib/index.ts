export { captureIo, captureLog, withIo, withLog, withLogLevel } from './callbacks.ts';
export type { LogDevice } from './devices/log-device.ts';
export { StringIO } from './devices/string-io.ts';
export type { Level, LogRecord } from './levels.ts';
export type { IoOptions, LogOptions, StringIOOptions } from './options.ts';
export { describeWithParams, logLevel, testWithParams } from './tags/groups.ts';
export {
  after,
  afterEach,
  assert,
  before,
  beforeEach,
  describe,
  expectFailure,
  getTestContext,
  it,
  mock,
  only,
  run,
  skip,
  snapshot,
  suite,
  test,
  test as default,
  todo,
} from './tags/node-test.ts';
export { tagged } from './tags/tagged.ts';
export { configure, type Tags } from './tags/tags.ts';
export type { Devices } from './tags/test-run.ts';
export type { TestContext, TestOptions } from './tags/types.ts';
