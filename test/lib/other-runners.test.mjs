// Under Vitest and Mocha, callbacks, `withCli` and `tagged` work, and all else refuses.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { describeWithParams, test, testWithParams } from 'capture-tags';
import { occurrences, root, runInProject } from '../support/project.mjs';
import { on } from '../support/runtime.mjs';

const RUNNERS = {
  Vitest: {
    dependency: 'vitest',
    args: [join(root, 'node_modules/vitest/vitest.mjs'), 'run'],
    head: "import { it } from 'vitest';",
    ownContext: 't.task.name',
    withTimeout: (fn) => `it('slow', ${fn}, 30);`,
    summary: (passed, failed) => new RegExp(`Tests +${failed ? `${failed} failed \\| ` : ''}${passed} passed`),
  },
  Mocha: {
    dependency: 'mocha',
    args: [join(root, 'node_modules/mocha/bin/mocha.js'), 'a.test.mjs'],
    head: '',
    ownContext: 't.test.title',
    withTimeout: (fn) => `it('slow', ${fn}).timeout(30);`,
    summary: (passed, failed) => new RegExp(`${passed} passing.*\n${failed ? ` +${failed} failing` : '\n'}`),
  },
};

describeWithParams('under', RUNNERS, on('node'), ({ dependency, args, head, ownContext, withTimeout, summary }) => {
  const run = (source, env) =>
    runInProject(
      {
        'a.test.mjs': `${head} import assert from 'node:assert/strict'; import * as ours from 'capture-tags'; import { withCli } from 'capture-tags/cli';
          const { captureIo, captureLog, tagged } = ours; const say = (word) => console.log(word.toUpperCase());
          const sleep = (ms) => new Promise((done) => setTimeout(done, ms)); ${source}`,
      },
      args,
      { dependencies: [dependency], env },
    );

  test("callbacks, withCli and tagged work, with the runner's own context", () => {
    const { status, all } = run(`for (const name of ['first', 'second']) {
      it('callbacks ' + name, () => {
        assert.equal(captureIo(() => console.log(1, { a: 2 })), '1 { a: 2 }\\n');
        assert.equal(captureLog(() => { console.warn('w'); console.count(); }), '[warn] w\\n[info] default: 1\\n');
      });
      it('program ' + name, async () => {
        const { exitCode, stderr } = await withCli({ args: ['x'] }, () => new Promise(() => setTimeout(() => process.exit(console.error(process.argv[2]) ?? 2))));
        assert.deepEqual([exitCode, stderr], [2, 'x\\n']);
      });
      it(name, tagged({ captureStdio: true }, async (t) => {
        await sleep(1);
        say(${ownContext});
        assert.equal(t.devices.stdio.flush(), name.toUpperCase() + '\\n');
      }));
    }`);
    assert.deepEqual([status, summary(6, 0).test(all), all.includes('FIRST')], [0, true, false], all);
  });

  test('a tagged test that fails or times out shows its output, and the report goes on', () => {
    const { all } = run(`it('throws', tagged({ capture: 'all' }, () => { say('thrown'); throw new Error('no'); }));
      ${withTimeout("tagged({ capture: 'all' }, () => sleep(200, say('slow')))")}
      it('passes', tagged({ capture: 'all' }, () => say('quiet')));`);
    assert.match(all, summary(1, 2));
    assert.deepEqual(
      ['| THROWN', '| SLOW', 'QUIET'].map((part) => occurrences(all, part)),
      [1, 1, 0],
      all,
    );
  });

  if (dependency === 'mocha') {
    test('a tagged test that throws from a timer leaves the report whole', () => {
      const { all } =
        run(`it('first', tagged({ captureStdio: true }, (t, done) => { say('shown'); setTimeout(() => { throw new Error('no'); }); }));
        it('second', () => {});`);
      assert.deepEqual([summary(1, 1).test(all), occurrences(all, '| SHOWN')], [true, 1], all);
    });
  }

  const NEEDS_OUR_RUNNERS = {
    test: ["ours.test('a', () => {});"],
    testWithParams: ["ours.testWithParams('a', [1], () => assert.fail());"],
    logLevel: ["ours.logLevel('info', () => {});"],
    'strict mode, imported': ["await import('capture-tags/strict');"],
    'strict mode, preloaded': ['', { NODE_OPTIONS: '--import capture-tags/strict' }],
    'the flag': ['', { NODE_OPTIONS: '--import capture-tags/auto' }],
  };
  testWithParams('this refuses:', NEEDS_OUR_RUNNERS, ([source, env]) => {
    const { status, all } = run(`${source} it('passes', () => {});`, env);
    assert.notEqual(status, 0);
    assert.match(all, /Cannot use .* under (Vitest|Mocha): it needs node:test, Deno\.test or bun:test/);
  });
});
