// What happens when a runner is not as we know it. A rename in our copy is to us what a rename in the runner would be.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test, testWithParams } from 'capture-tags';
import { occurrences, root, runScript, runTests } from '../support/project.mjs';
import { on, runtime, since } from '../support/runtime.mjs';

/** The files of a copy of the package that knows an internal by another name. */
function renamed(pattern, replacement) {
  const names = readdirSync(join(root, 'dist')).filter((name) => name.endsWith('.js'));
  // The build breaks long strings over lines.
  const texts = names.map((name) => readFileSync(join(root, 'dist', name), 'utf8').replaceAll('\\\n', ''));
  assert.ok(
    texts.some((text) => text.search(pattern) >= 0),
    `${pattern} is in the package`,
  );
  return Object.fromEntries(
    names.map((name, at) => [`node_modules/capture-tags/dist/${name}`, texts[at].replace(pattern, replacement)]),
  );
}

const HEAD = `import { beforeEach, describe, test } from 'node:test'; const say = (word) => { console.log(word.toUpperCase()); };`;
const QUIET = `${HEAD} beforeEach(() => {}); describe('suite', () => { test('one', () => {}); test('two', () => {}); });`;
const RED = `${QUIET} test('passes', () => say('noise')); test('fails', () => { say('clue'); throw new Error('no'); });`;

function assertStepsAside(options, cause) {
  const flagged = runTests(RED, { ...options, preloads: ['auto'] });
  assert.equal(flagged.status, 1, flagged.all);
  assert.match(flagged.all, /NOISE.*CLUE/s);
  assert.match(flagged.all, cause);
  assert.equal(occurrences(flagged.all, 'so output is printed and not held back. '), 1, flagged.all);
  assert.doesNotMatch(flagged.all, /the process ended/);
  assert.equal(runTests(QUIET, { ...options, preloads: ['auto'] }).status, 0);

  const guarded = runTests(QUIET, { ...options, strict: true });
  assert.equal(guarded.status, 1, guarded.all);
  assert.match(guarded.all, /strict mode could not check this run/);
}

describe("without one of Node's internals", on('node'), () => {
  const MEMBERS = [
    'createSubtest',
    'createHook',
    'getRunArgs',
    'runInAsyncScope',
    'getReportDetails',
    'postRun',
    'hookType',
    'parentTest',
    'ctx',
  ];
  testWithParams('the flag steps aside, and strict mode fails:', MEMBERS, (name) => {
    assertStepsAside(
      { files: renamed(new RegExp(`\\b${name}\\b(?!\\(callbacks)`, 'g'), `${name}X`) },
      new RegExp(`has no ${name}X`),
    );
  });

  // These words have other uses in the package too, so only the list of what to check is changed.
  testWithParams('the same holds for the field', ['passed', 'error', 'loc'], (name) => {
    const files = renamed(/fields:\[/, `fields:["${name}X",`);
    assertStepsAside({ files }, new RegExp(`has no ${name}X`));
  });

  test('the same holds for a class', () =>
    assertStepsAside({ files: renamed(/Suite:"suite"/, 'SuiteX:"suite"') }, /has no class that we know for Suite/));

  test('the same holds for the type of its async resources', () => {
    assertStepsAside({ files: renamed(/"Test"/g, '"TestX"') }, /has no class Test that async hooks see/);
  });

  test('the same holds for the record of a retry', since({ node: '24.7' }), () => {
    const files = renamed(/previousRuns/g, 'previousRunsX');
    assertStepsAside({ files, node: ['--test', '--test-rerun-failures=state.json'] }, /has no previousRunsX/);
  });

  test('tags still give devices, and a failure shows them', () => {
    const source = `import assert from 'node:assert/strict'; import { test } from 'capture-tags';
      test('reads', { captureStdio: true }, (t) => { console.log('a'); assert.equal(t.devices.stdio.flush(), 'a\\n'); });
      test('fails', { captureStdio: true }, () => { console.log('clue'.toUpperCase()); throw new Error('no'); });`;
    const { all } = runTests(source, { files: renamed(/getReportDetails/g, 'getReportDetailsX') });
    assert.match(all, /\| CLUE.*pass 1\n.*fail 1\n/s);
  });
});

test("without the mark of Bun's node:test, the flag says so", {
  ...on('bun'),
  ...(runtime === 'bun' && since({ bun: '1.4' })),
}, () => {
  const { all } = runTests(RED, { files: renamed(/markCurrentResult\(/, 'markX('), preloads: ['auto'] });
  assert.match(all, /NOISE.*CLUE.*has no markCurrentResult/s);
});

describe('a test that is declared past our hooks', on('deno', 'bun'), () => {
  const KEEP = runtime === 'bun' ? "require('bun:test').test" : 'Deno.test';
  const options = {
    files: { 'keep.mjs': `globalThis.kept = ${KEEP};` },
    deno: ['--preload', './keep.mjs'],
    bun: ['--preload', './keep.mjs'],
  };

  test('prints, and the flag says why', () => {
    const { status, all } = runTests("kept('a', () => console.log('noise'.toUpperCase()));", {
      ...options,
      preloads: ['auto'],
    });
    assert.equal(status, 0, all);
    assert.match(all, /NOISE.*a test ran that was not declared through .* Load capture-tags before/s);
  });

  test('fails strict mode', () => {
    const { status, all } = runTests("kept('a', () => {});", { ...options, strict: true });
    assert.equal(status, 1, all);
    assert.match(all, /strict mode could not check this run/);
  });
});

describe('bun test --isolate=modules', { ...on('bun'), ...(runtime === 'bun' && since({ bun: '1.5' })) }, () => {
  const bun = ['--isolate=modules'];

  test('runs a file that does not import the package after one that does', () => {
    const files = {
      'b.test.mjs': "import { test } from 'bun:test'; test('second', () => { throw new Error('no'); });",
    };
    const { status, all } = runTests("import { test } from 'capture-tags'; test('first', () => {});", { files, bun });
    assert.deepEqual([status, all.includes('(fail) second')], [1, true], all);
  });

  test('does not pile up the hooks of one file on those of the last', () => {
    const source = `import { test } from 'bun:test'; import fs from 'node:fs';
      const depth = (object) => (object ? 1 + depth(Object.getPrototypeOf(object)) : 0);
      test('a', () => {
        let calls = 0;
        const { isView } = ArrayBuffer;
        ArrayBuffer.isView = (value) => (calls++, isView(value));
        try { fs.writeSync(1, {}); } catch {}
        ArrayBuffer.isView = isView;
        throw new Error('seen ' + depth(process.stdout) + ' ' + calls);
      });`;
    const { all } = runTests(source, {
      files: { 'b.test.mjs': source, 'c.test.mjs': source },
      bun,
      preloads: ['auto'],
    });
    const seen = all.match(/^error: seen \d+ [1-9]\d*/gm);
    assert.deepEqual(seen, [seen[0], seen[0], seen[0]], all);
  });
});

test("Bun's Vitest keeps its fixtures, its context and its hooks under the flag", {
  ...on('bun'),
  ...(runtime === 'bun' && since({ bun: '1.5' })),
}, () => {
  const { status, all } = runTests(
    `import { describe, expect, test as base } from 'vitest'; const say = (word) => console.log(word.toUpperCase());
    const test = base.extend({ user: async ({}, use) => use('ada') });
    describe('suite', () => {
      test.beforeEach(() => { say('hook'); });
      test('fixture', ({ user, task }) => { say(user); expect([user, task.name]).toEqual(['ada', 'fixture']); });
      test.for([[1, 2]])('rows', ([a, b], { user }) => { say(user); expect(a + b).toBe(3); });
      test.fails('fails', () => { say('purpose'); throw new Error('no'); });
    });`,
    { preloads: ['auto'], strict: true },
  );
  assert.deepEqual([status, / 3 pass/.test(all), /ADA|HOOK|PURPOSE/.test(all)], [0, true, false], all);
});

test('a preload that is loaded by its path works on every runtime', () => {
  const files = {
    'by-path.mjs':
      "import './node_modules/capture-tags/dist/auto.js'; import './node_modules/capture-tags/dist/strict.js';",
  };
  const preload = ['--preload', './by-path.mjs'];
  const { status, all } = runTests(RED, {
    files,
    node: ['--import', './by-path.mjs', '--test'],
    deno: ['--allow-read', ...preload],
    bun: preload,
  });
  assert.deepEqual(
    [status, all.includes('NOISE'), all.includes('| CLUE'), all.includes('stray')],
    [1, false, true, false],
    all,
  );
});

test('strict mode does not judge a process that runs no tests', () => {
  const { status, all } = runScript("import 'capture-tags/strict'; console.log('plain');");
  assert.deepEqual([status, all], [0, 'plain\n']);
});

test('with frozen intrinsics, the console still gives records', on('node'), () => {
  const source = `import assert from 'node:assert/strict'; import { test } from 'capture-tags';
    test('a', { captureLog: true, logLevel: 'warn' }, (t) => { console.info('i'); console.warn('w'); assert.equal(t.devices.logs.flush(), '[warn] w\\n'); });`;
  const { status, all } = runTests(source, { node: ['--frozen-intrinsics', '--test'] });
  assert.equal(status, 0, all);
});
