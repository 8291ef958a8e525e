import assert from 'node:assert/strict';
import { describe, test, testWithParams } from 'capture-tags';
import { occurrences, runTests } from '../support/project.mjs';
import { commandLine, evaluate, on, runtime, since } from '../support/runtime.mjs';

const HEAD = `import fs from 'node:fs'; import cp from 'node:child_process'; import stock from 'node:test'; const sleep = (ms) => new Promise((done) => setTimeout(done, ms));`;
const OURS = `${HEAD} import { captureIo, configure, describe, tagged, test } from 'capture-tags';`;
/** The source of the arguments that make `spawn` run a script. */
const child = (script) => `process.execPath, ${JSON.stringify(evaluate(script))}`;
const echo = (word) => JSON.stringify(commandLine(`console.log('${word}')`));
const strict = (source, options) => runTests(source, { strict: true, ...options });
const reportOf = ({ all }) => /capture-tags: stray output.*?allowOutput\./s.exec(all)?.[0] ?? '';

describe('the preload', () => {
  test(
    'names the text, the stream, the line and the test of each offence in a stock suite',
    since({ bun: '1.4' }),
    () => {
      const result = strict(`${HEAD}
      console.log('at import');
      stock.describe('suite', () => {
        stock.beforeEach(() => { console.error('in a hook'); });
        stock.it('noisy', () => { try { process.stdout.write('in a test\\n'); } catch {} });
      });
      stock('starts', () => { setTimeout(() => { fs.writeSync(2, 'from a timer\\n'); }, 30); });
      stock('waits', async () => { await sleep(100); for (let i = 0; i < 3; i++) console.log('again'); });`);
      assert.equal(result.status, 1);
      const report = reportOf(result);
      for (const entry of [
        /stdout at a\.test\.mjs:2\n {2}outside any test\n {2}\| at import\n/,
        /stderr at a\.test\.mjs:4\n {2}in (the beforeEach hook of )?test "suite.* noisy"\n {2}\| in a hook\n/,
        /stdout at a\.test\.mjs:5\n {2}in test "suite.* noisy"\n {2}\| in a test\n/,
        /stderr at a\.test\.mjs:7\n {2}late, after test "starts" had ended\n {2}\| from a timer\n/,
        /stdout at a\.test\.mjs:8 \(3 times\)\n {2}in test "waits"\n {2}\| again\n/,
      ])
        assert.match(report, entry, result.all);
      assert.equal(occurrences(result.all, 'from a timer\n'), 2, 'printed, and reported');
    },
  );

  test('finds the line of a call in tail position, a child and a warning', since({ bun: '1.4' }), () => {
    const result = strict(
      `${OURS}
      test('tail', () => { setTimeout(() => console.log('tail')); return sleep(20); });
      test('child', () => new Promise((done) => cp.spawn(${child("console.log('child')")}, { stdio: 'inherit' }).on('exit', done)));
      test('warning', async () => { process.emitWarning('careful'); await sleep(5); });`,
      { deno: ['--allow-all'] },
    );
    assert.match(
      reportOf(result),
      /:2\n {2}in test "tail".*:3\n {2}in test "child".*:4( \(2 times\))?\n {2}in test "warning"/s,
      result.all,
    );
  });

  test('blames output that outlives a capture on its test', () => {
    const result = strict(`${OURS}
      test('starts', { capture: 'all' }, () => { sleep(30).then(() => { console.log('late'); }); });
      test('runs', { capture: 'all' }, () => sleep(100));`);
    assert.equal(result.status, 1);
    assert.match(reportOf(result), /:2\n {2}late, after test "starts" had ended/);
  });

  test("names a test of the runtime's own runner", on('deno', 'bun'), () => {
    const head = runtime === 'bun' ? "import { test } from 'bun:test';" : 'const { test } = Deno;';
    const result = strict(`${head}
test('native', () => { console.log('noise'); throw new Error('no'); });`);
    assert.match(reportOf(result), /a\.test\.mjs:2\n {2}in test "native"/);
    if (runtime === 'deno') assert.match(result.stdout, /native => \.\/a\.test\.mjs:2:1/);
  });

  test('lets a clean run pass in silence, with diagnostics, tee and a fork', () => {
    const files = { 'child.mjs': "console.log('child');" };
    const { status, all } = strict(
      `${OURS}
      stock.before(() => {});
      stock('diagnostic', (t) => { t.diagnostic('note'); });
      test('captured', { captureStdio: { tee: true } }, async (t) => {
        t.diagnostic('note');
        const code = await new Promise((done) => cp.fork('child.mjs').on('exit', done));
        if (code !== 0) throw new Error('the fork failed');
      });`,
      { files, deno: ['--allow-all'] },
    );
    assert.equal(status, 0, all);
    assert.doesNotMatch(all, /capture-tags/);
  });

  test('leaves a failing run failing, and does not count its replay', () => {
    const { status, all } =
      strict(`${OURS} test('a', { capture: 'all' }, () => { console.log('A'); throw new Error('no'); });
      stock('b', () => captureIo(() => { console.log('B'); throw new Error('no'); }));`);
    assert.deepEqual([status, /\| A.*\| B/s.test(all), all.includes('stray')], [1, true, false]);
  });

  test('exempts by pattern and by test', () => {
    const result = strict(`${OURS} console.log('banner 1');
      configure({ allowOutput: [/^banner \\d$/g, 'expected'] });
      test('patterns', () => { console.log('banner 2'); console.error('as expected'); console.log('ONE'); });
      describe('suite', { allowOutput: true }, () => {
        test('all', () => console.log('anything'));
        test('list', { allowOutput: ['listed'] }, () => { console.log('listed'); console.log('TWO'); });
        test('none', { allowOutput: false }, () => console.log('THREE expected'));
      });
      stock('stock', tagged({ allowOutput: true }, () => console.log('anything')));`);
    assert.deepEqual(reportOf(result).match(/\| .*/g), ['| ONE', '| TWO', '| THREE expected']);
  });

  test('only reports under CAPTURE_TAGS_STRICT=warn, and refuses an unknown value', () => {
    const run = (value) =>
      strict(`${HEAD} stock('a', () => { console.log('noise'); });`, {
        env: { CAPTURE_TAGS_STRICT: value },
        deno: ['--allow-env'],
      });
    const [warned, unknown] = [run('warn'), run('loud')];
    assert.deepEqual([warned.status, unknown.status], [0, 1]);
    assert.match(reportOf(warned), /a warning only.*\| noise/s);
    assert.match(unknown.all, /CAPTURE_TAGS_STRICT: got 'loud'/);
  });

  test('keeps the report short under a flood, and its text inert', () => {
    const report = reportOf(
      strict(`${HEAD} stock('a\\nnot ok', () => { for (let i = 0; i < 3000; i++) console.log('\\x1b[2J' + i); });`),
    );
    assert.match(report, /\(3000 times\)\n {2}in test "a\\+nnot ok"\n {2}\| \\u001b\[2J0\n/);
    assert.ok(report.length < 500, report);
  });

  test('matches an exemption with colours and without', () => {
    const { status, all } = strict(`${OURS} configure({ allowOutput: [/^ready on 80$/, '\\x1b[31mred'] });
      test('a', () => { console.log('\\x1b[1mready\\x1b[0m on 80'); console.log('\\x1b[31mred'); });`);
    assert.equal(status, 0, all);
  });

  test("never calls the file's hook a test named <root>", () => {
    const { status, all } = strict(`${OURS} import { after, before } from 'capture-tags';
      before(() => { console.log('one'); }); stock.after(() => { console.log('two'); }); test('a', () => {});`);
    assert.deepEqual([status, all.includes('<root>'), /\| one.*\| two/s.test(all)], [1, false, true], all);
  });

  test('prints a long report whole', () => {
    const lines = Array.from({ length: 150 }, () => "for (let i = 0; i < 5; i++) console.log(i + 'x'.repeat(1500));");
    const report = reportOf(strict(`${HEAD} ${lines.join('\n')} stock('a', () => {});`));
    assert.equal(occurrences(report, '(5 times)'), 150);
  });

  test('lets a detached child outlive the run, as it does without strict mode', () => {
    const source = `${HEAD} stock('a', () => {
      cp.spawn(${child("setTimeout(() => console.log('alive'.toUpperCase()), 2000)")}, { stdio: 'inherit', detached: true }).unref();
    });`;
    const [stock, guarded] = [runTests, strict].map((run) => run(source, { deno: ['--allow-all'], node: [] }));
    assert.deepEqual([guarded.status, guarded.all.includes('ALIVE')], [0, stock.all.includes('ALIVE')]);
  });

  describe('in NODE_OPTIONS', on('node'), () => {
    const env = { NODE_OPTIONS: '--import capture-tags/strict' };
    const files = { 'cli.mjs': "console.log('hi');" };

    test('spares a program that a test runs through a pipe', () => {
      const { status, all } = runTests(
        `${HEAD} stock('a', () => { cp.execFileSync(process.execPath, ['cli.mjs']); });`,
        { env, files },
      );
      assert.equal(status, 0, all);
    });

    test('spares a tool that starts the tests, and guards those', () => {
      const tool = `import { spawnSync } from 'node:child_process'; console.log('the tool speaks');
        process.exitCode = spawnSync(process.execPath, process.argv.slice(2), { stdio: 'inherit' }).status;`;
      for (const flags of [[], ['--test']]) {
        const run = (body) =>
          runTests(`${HEAD} stock('a', () => { ${body} });`, {
            env,
            files: { 'tool.mjs': tool },
            node: ['tool.mjs', ...flags],
          });
        assert.deepEqual([run('').status, run("console.log('noise');").status], [0, 1]);
      }
    });
  });

  test('guards every file of a run', () => {
    const files = { 'b.test.mjs': `${HEAD} stock('second', (t) => { t.diagnostic('note'); console.log('noise'); });` };
    const result = strict(`${HEAD} stock('first', () => {});`, { files });
    assert.equal(result.status, 1);
    assert.deepEqual(reportOf(result).match(/(\| |in test ).*/g), ['in test "second"', '| noise']);
  });

  testWithParams(
    "never counts the runner's report",
    { 'node file.js': [], 'a spec reporter': ['--test-reporter=spec'] },
    on('node'),
    (node) => {
      assert.equal(strict(`${HEAD} stock('a', () => sleep(5)); stock('b', () => {});`, { node }).status, 0);
      assert.equal(strict(`${HEAD} stock('a', () => { console.log('noise'); });`, { node }).status, 1);
    },
  );
});

describe('the reporter', on('node'), () => {
  const node = [
    '--test',
    '--test-reporter=spec',
    '--test-reporter-destination=stdout',
    '--test-reporter=capture-tags/reporter',
    '--test-reporter-destination=stderr',
  ];
  // A worker's `fs` has no hooks, so this reaches the descriptor as native code would.
  const NATIVE = `const native = (text, fd = 1) => new Promise((done) => new (process.getBuiltinModule('node:worker_threads').Worker)(
    'process.getBuiltinModule("fs").writeSync(' + fd + ', ' + JSON.stringify(text + '\\n') + ')', { eval: true, execArgv: [] }).on('exit', done));`;

  test('fails a stock suite on output that bypasses JavaScript, and names the file', () => {
    const files = { 'b.test.mjs': `${HEAD} stock('quiet', () => {});` };
    const source = `${HEAD} ${NATIVE} stock('a', async () => { cp.execSync(${echo('child')}, { stdio: 'inherit' }); await native('native', 2); });`;
    const { status, stderr } = runTests(source, { node, files });
    assert.equal(status, 1);
    assert.match(stderr, /stdout of a\.test\.mjs\n {2}\| child\nstderr of a\.test\.mjs\n {2}\| native\nCapture/);
    assert.equal(runTests(source, { node, env: { CAPTURE_TAGS_STRICT: 'warn' } }).status, 0);
  });

  testWithParams(
    'is silent on a clean run, with tee and exemptions',
    { alone: false, 'with the preload': true },
    (preload) => {
      const { status, stderr } = runTests(
        `${OURS} ${NATIVE} configure({ allowOutput: [/^ready$/] });
      test('tee', { captureStdio: { tee: true }, captureStderr: { tee: true } }, () => { console.log('é\\r\\nb'); process.stderr.write('no ending'); });
      test('pattern', () => native('ready'));
      test('tag', { allowOutput: ['listed'] }, async () => { console.log('listed'); await native('also listed'); });`,
        { node, strict: preload },
      );
      assert.deepEqual([status, stderr], [0, '']);
    },
  );

  test("keeps one test's exemption from another test's child", () => {
    const { stderr } = runTests(
      `${OURS} const run = (command) => () => { cp.execSync(command, { stdio: 'inherit' }); };
      test('allowed', { allowOutput: true }, run(${echo('one')})); test('not allowed', run(${echo('two')}));`,
      { node },
    );
    assert.deepEqual(stderr.match(/\| .*/g), ['| two']);
  });

  test('reports nothing twice beside the preload', () => {
    const { status, all } = strict(
      `${HEAD} ${NATIVE} stock('a', async () => { console.log('script'); await native('native'); });`,
      { node },
    );
    assert.deepEqual(
      [status, occurrences(all, '| script'), occurrences(all, '| native'), occurrences(all, '| capture-tags')],
      [1, 1, 1, 0],
    );
  });
});
