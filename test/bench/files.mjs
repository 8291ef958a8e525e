// Times whole test files under a runtime's test command, in a project that has the built package.
import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { cleanEnv, createProject } from '../support/project.mjs';

const LINE = 'one line of ordinary test output, just sixty characters long';

function testFile(runner, count) {
  const tags = runner === 'capture-tags' ? '{ captureStdio: true }, ' : '';
  const tests = Array.from(
    { length: count },
    (_, i) => `test('test ${i}', ${tags}() => { console.log('${LINE}'); assert.equal(${i}, ${i}); });`,
  );
  return [`import assert from 'node:assert/strict'; import { test } from '${runner}';`, ...tests].join('\n');
}

const TEST_COMMANDS = { node: ['--test'], deno: ['test', '--no-check'], bun: ['test'] };
const PRELOADS = {
  node: ['--import', 'capture-tags/auto'],
  deno: ['--preload', './setup.mjs'],
  bun: ['--preload', 'capture-tags/auto'],
};

/** Calls `compare` with a function that gives the milliseconds of one run: 'stock', 'tags', 'auto' or 'floor'. */
export function withTestFiles(kind, binary, count, compare) {
  const project = createProject({
    'stock.test.mjs': testFile('node:test', count),
    'tags.test.mjs': testFile('capture-tags', count),
    'floor.test.mjs': testFile('./floor.mjs', count),
    'floor.mjs': readFileSync(new URL('floor.mjs', import.meta.url)),
    'setup.mjs': "import 'capture-tags/auto';",
  });
  const ARGUMENTS = {
    stock: ['./stock.test.mjs'],
    tags: ['./tags.test.mjs'],
    auto: [...PRELOADS[kind], './stock.test.mjs'],
    floor: ['./floor.test.mjs'],
  };
  function time(way) {
    const start = performance.now();
    const options = { cwd: project, env: cleanEnv(), maxBuffer: 2 ** 28 };
    const { status, stdout, stderr } = spawnSync(binary, [...TEST_COMMANDS[kind], ...ARGUMENTS[way]], options);
    if (status !== 0) throw new Error(`The ${way} file failed:\n${stdout}${stderr}`);
    return performance.now() - start;
  }
  try {
    return compare(time);
  } finally {
    rmSync(project, { recursive: true });
  }
}
