import { LEVEL, type Level } from '../core/levels.ts';
import { install } from '../runtimes/install.ts';
import { check, either, FUNCTION, isObject, isString, OBJECT, type Rule, STRING, show } from '../support/checks.ts';
import { stockNodeTest } from '../support/node-test.ts';
import type { Fn } from '../support/patch.ts';
import { type Declare, declareSuite, declareTest } from './declare.ts';
import type { TestContext, TestOptions } from './types.ts';

/** The rows of a parameterised test: an array, or an object whose keys label them. */
export type Rows<Row> = readonly Row[] | Readonly<Record<string, Row>>;

type Name<Row> = string | ((row: Row) => string);
type WithOptions<Fn> = [fn: Fn] | [options: TestOptions, fn: Fn];

const ROWS: Rule = [
  'an array or an object with at least one row',
  (rows) => (Array.isArray(rows) || isObject(rows)) && Object.keys(rows).length > 0,
];

/**
 * Declares a suite, named `with log level <level>` by default, whose tests run at that threshold.
 *
 * @example
 * ```js
 * logLevel('error', () => {
 *   test('drops warnings', () => assert.equal(captureLog(() => console.warn('w')), ''));
 * });
 * ```
 */
export function logLevel(
  level: Level,
  ...args: [body: () => unknown] | [description: string, body: () => unknown]
): Promise<void> {
  const body = args.pop();
  const [description = `with log level ${level}`] = args;
  const options = { logLevel: check('level for logLevel', level, LEVEL) };
  if (install().runner.testOf(undefined)?.kind === 'test') {
    throw new Error('Cannot call logLevel inside a running test: use withLogLevel(level, fn)');
  }
  const given = [
    check('description for logLevel', description, STRING),
    options,
    check('callback for logLevel', body, FUNCTION),
  ];
  return declareSuite({
    api: logLevel,
    original: stockNodeTest().describe,
    args: given,
    mode: 'own',
  })() as Promise<void>;
}

/**
 * Declares one test per row, titled `name [label]`, or `name(row)` when `name` is a function.
 *
 * @example
 * ```js
 * testWithParams('is even', [2, 4], (n) => assert.equal(n % 2, 0));
 * ```
 */
export function testWithParams<Row>(
  name: Name<Row>,
  rows: Rows<Row>,
  ...args: WithOptions<(row: Row, t: TestContext, done: (error?: unknown) => void) => unknown>
): Promise<void> {
  return perRow(testWithParams, declareTest, stockNodeTest(), name, rows, args);
}

/**
 * Declares one suite per row, titled as by {@link testWithParams}.
 *
 * @example
 * ```js
 * describeWithParams('a collection', { set: Set, map: Map }, (Kind) => {
 *   test('starts empty', () => assert.equal(new Kind().size, 0));
 * });
 * ```
 */
export function describeWithParams<Row>(
  name: Name<Row>,
  rows: Rows<Row>,
  ...args: WithOptions<(row: Row) => unknown>
): Promise<void> {
  return perRow(describeWithParams, declareSuite, stockNodeTest().describe, name, rows, args);
}

function perRow<Row>(
  api: CallableFunction,
  declare: Declare,
  original: Fn,
  name: Name<Row>,
  rows: Rows<Row>,
  args: unknown[],
): Promise<void> {
  const fn = check('callback', args.pop(), FUNCTION) as Fn;
  const options = check('options', args[0] ?? {}, OBJECT);
  check('name', name, either(STRING, FUNCTION));
  const declared = [];
  // A loop adds no frame: Deno looks only ten deep for the line that declared a test.
  for (const [key, row] of Object.entries(check('rows', rows, ROWS))) {
    const label = Array.isArray(rows) ? labelOf(row) : key;
    const title = typeof name === 'function' ? check('name', name(row), STRING) : `${name} [${label}]`;
    declared.push(declare({ api, original, args: [title, options, fn.bind(undefined, row)], mode: 'own' })());
  }
  return Promise.all(declared).then(() => {});
}

const labelOf = (row: unknown): string => (isString(row) ? row : show(row));
