import assert from 'node:assert/strict';
import process from 'node:process';
import stock from 'node:test';
import * as ours from 'capture-tags';
import {
  after,
  afterEach,
  beforeEach,
  captureLog,
  configure,
  describe,
  describeWithParams,
  it,
  logLevel,
  tagged,
  test,
  testWithParams,
} from 'capture-tags';
import { runtime, since, tick } from '../support/runtime.mjs';

const deviceNames = (t) => Object.keys(t.devices).sort().join();

// The flag gives a test every device, so the suites that are about which devices a test has opt out of it.
describe('tags', { capture: false }, () => {
  const GIVEN = [
    [{}, ''],
    [{ captureStdio: '' }, 'stdio'],
    [{ captureStderr: { stripAnsi: true } }, 'stderr'],
    [{ captureLog: 'warning' }, 'logs'],
    [{ captureIo: true }, 'stdio'],
    [{ captureIo: 'stderr' }, 'stderr'],
    [{ captureIo: ['stdout', 'stderr'] }, 'stderr,stdio'],
    [{ capture: 'all' }, 'logs,stderr,stdio'],
    [{ capture: 'all', captureStderr: false }, 'logs,stdio'],
    [{ capture: 'all', captureIo: false }, 'logs'],
  ];
  for (const [tags, names] of GIVEN) {
    test(`${JSON.stringify(tags)} gives the devices "${names}"`, tags, (t) => assert.equal(deviceNames(t), names));
  }

  test('a device that was not asked for names its tag', ({ devices }) => {
    assert.throws(() => devices.stdio, /captureStdio/);
    assert.throws(() => devices.logs, /captureLog/);
  });

  test('flush empties the records too', { captureLog: true }, ({ devices: { logs } }) => {
    console.warn('w');
    assert.deepEqual(logs.records, [{ level: 'warn', message: 'w', fields: {} }]);
    assert.deepEqual([logs.flush(), logs.records], ['[warn] w\n', []]);
  });

  test('a test may take done', { ...since({ bun: '1.4' }), captureStdio: true }, (t, done) => {
    setImmediate(() => {
      console.log('a');
      done(t.devices.stdio.flush() === 'a\n' ? undefined : new Error('not captured'));
    });
  });

  const MISSES = {
    captureStdout: 'captureStdio',
    capture_io: 'captureIo',
    captureLogs: 'captureLog',
    captureStdErr: 'captureStderr',
    catpureStdio: 'captureStdio',
    loglevel: 'logLevel',
    allowOuput: 'allowOutput',
  };
  test('a near miss throws and names the right tag', () => {
    for (const [miss, tag] of Object.entries(MISSES)) {
      const message = `Unknown tag '${miss}': did you mean '${tag}'?`;
      for (const declare of [test, describe, test.skip])
        assert.throws(() => declare('x', { [miss]: true }, () => {}), { message });
      assert.throws(() => configure({ [miss]: true }), { message });
    }
  });

  test('other options are left to the runner', { timeout: 5000, feature: 'x', label: 'y' }, (t) =>
    assert.equal(deviceNames(t), ''),
  );

  test('a wrong value throws, with the values allowed', () => {
    assert.throws(
      () => test('x', { captureLog: 'loud' }),
      /captureLog for test: got 'loud', expected true, false or 'trace'/,
    );
    assert.throws(() => test('x', { captureStderr: 'text' }), /captureStderr.*got 'text'/);
    assert.throws(() => test('x', { captureIo: ['logs'] }), /expected .*an array of 'stdio'/);
    assert.throws(() => test('x', { capture: true }), /got true, expected 'all', false/);
    assert.throws(() => test('x', { captureStdio: { level: 'info' } }), /option for captureStdio: got 'level'/);
    assert.throws(() => tagged({ timeout: 5 }, () => {}), /got 'timeout', expected 'captureStdio'/);
    assert.throws(() => configure({ allowOutput: [1] }), /allowOutput for configure/);
    assert.throws(() => logLevel('loud', () => {}), /got 'loud'/);
    assert.throws(() => testWithParams('x', [], () => {}), /rows: got \[\], expected .* at least one row/);
    assert.throws(() => describeWithParams('x', {}, () => {}), /at least one row/);
  });

  test('logLevel in a running test points to withLogLevel', () => {
    assert.throws(() => logLevel('info', () => {}), /withLogLevel/);
  });
});

describe('inheritance', { capture: false, captureStdio: 'outer\n', logLevel: 'error' }, () => {
  describe('in a nested suite', { captureStderr: true }, () => {
    it('adds up the tags', (t) =>
      assert.deepEqual([deviceNames(t), t.devices.stdio.readAll()], ['stderr,stdio', 'outer\n']));
    it('lets the nearest win', { captureStdio: 'own' }, (t) => assert.equal(t.devices.stdio.readAll(), 'own'));
    it('opts out with false', { captureStdio: false, logLevel: false }, (t) => {
      assert.deepEqual([deviceNames(t), captureLog(() => console.debug('d'))], ['stderr', '[debug] d\n']);
    });
  });

  describe('in an async body', async () => {
    let ran = false;
    after(() => assert.ok(ran));
    if (runtime === 'deno')
      await describe('that awaits a nested suite', () => it('goes on', (t) => assert.equal(deviceNames(t), 'stdio')));
    await tick();
    logLevel('debug', () =>
      it('allows logLevel', () =>
        assert.equal(
          captureLog(() => console.debug('d')),
          '[debug] d\n',
        )),
    );
    it('holds after an await', (t) => {
      ran = true;
      assert.deepEqual([deviceNames(t), captureLog(() => console.warn('w'))], ['stdio', '']);
    });
  });

  it('gives a subtest devices of its own', since({ bun: '1.4' }), async (t) => {
    console.log('parent');
    await t.test('subtest', { captureLog: true }, (subtest) => {
      console.log('child');
      assert.deepEqual([deviceNames(subtest), subtest.devices.stdio.flush()], ['logs,stdio', 'child\n']);
    });
    assert.equal(t.devices.stdio.flush(), 'parent\n');
  });

  stock.it(
    'reaches a tagged stock test',
    tagged({ captureLog: true }, (t) => assert.equal(deviceNames(t), 'logs,stdio')),
  );
});

describe('hooks', { ...since({ bun: '1.4', deno: '2.9' }), concurrency: true }, () => {
  const seen = [];
  beforeEach((t) => void process.stdout.write(`[${t.devices.stdio.readAll()} `));
  afterEach(async (t) => {
    await tick();
    process.stdout.write(']');
    seen.push(t.devices.stdio.flush());
  });
  after(() => assert.deepEqual(seen.sort(), ['[1 a]', '[2 b]', '[3 c]']));

  it.skip('run in the scope of their test', { captureStdio: '0' }, () => {});
  it('run in the scope of their test', { captureStdio: '1' }, () => void process.stdout.write('a'));
  it('run in the scope of their test', { captureStdio: '2' }, () => void process.stdout.write('b'));
  describe('in a nested suite', () => {
    it('run in the scope of their test', { captureStdio: '3' }, () => void process.stdout.write('c'));
  });
});

test("a test's own hooks run in its scope, or that of its subtest", {
  ...since({ bun: '1.4', deno: '2.9' }),
  captureStdio: true,
}, async (t) => {
  const seen = [];
  t.beforeEach(() => console.log('before'));
  await t.test('subtest', (subtest) => {
    subtest.after(() => {
      console.log('after');
      seen.push(subtest.devices.stdio.flush());
    });
  });
  assert.deepEqual(seen, ['before\nafter\n']);
});

logLevel('error', () => {
  stock.it('governs a stock test', async (t) => {
    await tick();
    assert.match(t.fullName, /with log level error > governs/);
    assert.equal(
      captureLog(() => console.warn('w')),
      '',
    );
  });
  logLevel('debug', 'nested', () => {
    stock.it('lets the nearest win', () =>
      assert.equal(
        captureLog(() => console.debug('d')),
        '[debug] d\n',
      ),
    );
  });
  stock.it('holds after a nested one', () =>
    assert.equal(
      captureLog(() => console.warn('w')),
      '',
    ),
  );
});

describe('parameters', { capture: false }, () => {
  const titles = [];
  const note = (_row, t) => void titles.push(t.name);
  testWithParams('array', ['a', 1, { b: [2] }], note);
  testWithParams(
    'object',
    { one: 1 },
    { captureLog: true },
    (row, t) => note(row, t) ?? assert.equal(deviceNames(t), 'logs'),
  );
  testWithParams((row) => `row ${row}`, [7], note);
  describeWithParams('suite', [undefined], { captureStderr: true }, (row) => {
    it('inherits', (t) => void titles.push(`${t.fullName.split(' > ').at(-2)} ${row} ${deviceNames(t)}`));
  });
  it('give the titles', () => {
    assert.deepEqual(titles, [
      'array [a]',
      'array [1]',
      'array [{ b: [ 2 ] }]',
      'object [one]',
      'row 7',
      'suite [undefined] undefined stderr',
    ]);
  });
});

test('has every member that node:test has', () => {
  assert.deepEqual(Object.keys(test), Object.keys(stock));
  assert.deepEqual(Object.keys(describe), Object.keys(stock.describe));
  assert.deepEqual([ours.default, it, test.test, test.suite, test.mock], [test, test, test, describe, stock.mock]);
  const exported = new Map(Object.entries(ours));
  for (const key of Object.keys(stock)) assert.equal(exported.get(key), test[key], key);
});

describe('hooks, on every version of a runner', { captureStdio: 'in' }, () => {
  const seen = [];
  beforeEach((t) => void process.stdout.write(`[${t.devices.stdio.readAll()} `));
  afterEach(() => void seen.push(ours.currentDevices().stdio.flush()));
  after(() => assert.deepEqual(seen, ['[in a', '[in b']));

  for (const letter of 'ab') it("share the devices of their suite's tags", () => void process.stdout.write(letter));
});
