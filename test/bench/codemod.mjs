// Times `capture-tags migrate` against stock jscodeshift's parse and print, and over a large application.
// Exits with 1 if a target is missed.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';

const FILES = 1000;
const TESTS_PER_FILE = 21;
const RUNS = 3;
const MODULES = 600;
const FUNCTIONS_PER_MODULE = 10;
const STUBS_PER_FILE = 10;

const root = join(import.meta.dirname, '../..');
const folder = mkdtempSync(join(tmpdir(), 'capture-tags-bench-'));
const suite = join(folder, 'suite');

/** 150 lines: three of imports, and seven for each test. */
function sourceOf(hasCaptures) {
  const imported = hasCaptures ? "{ captureIo } from 'capture-tags'" : "{ render } from 'renderer'";
  const tests = Array.from(
    { length: TESTS_PER_FILE },
    (_, index) => `
test('prints order ${index}', () => {
  const order = { id: ${index}, items: ['tea', 'milk'], paid: true };
  const out = ${hasCaptures ? 'captureIo' : 'render'}(() => console.log(order.id, order.items.join()));
  assert.equal(out, '${index} tea,milk\\n');
  assert.ok(order.paid);
});
`,
  );
  return `import assert from 'node:assert/strict';\nimport { test } from 'node:test';\nimport ${imported};\n${tests.join('')}`;
}

function writeSuite(count) {
  rmSync(suite, { recursive: true, force: true });
  for (let index = 0; index < count; index++) {
    const group = join(suite, `group-${Math.floor(index / 100)}`);
    mkdirSync(group, { recursive: true });
    writeFileSync(join(group, `${index}.test.js`), sourceOf(index % 10 === 0));
  }
}

/** 80 lines. Each function calls its namesakes in two further modules, and so the first module reaches them all. */
function moduleOf(index, modules) {
  const next = [2 * index + 1, 2 * index + 2].filter((each) => each < modules);
  const functions = Array.from(
    { length: FUNCTIONS_PER_MODULE },
    (_, step) => `
export function step${step}(order) {
  const total = order.items.reduce((sum, item) => sum + item.price * ${index}, 0);
  if (total > ${step}) console.log(\`order \${order.id} costs \${total}\`);
  const parts = [${next.map((each) => `m${each}.step${step}(order)`).join(', ')}];
  return { id: order.id, total, parts };
}
`,
  );
  return next.map((each) => `import * as m${each} from './${each}.js';\n`).join('') + functions.join('');
}

function stubbingTest(index) {
  return `
test('prints step ${index}', () => {
  const order = app.step${index % FUNCTIONS_PER_MODULE}({ id: 1, items: [] });
  const lines = [];
  const real = console.log;
  console.log = (line) => lines.push(line);
  try {
    app.step${index % FUNCTIONS_PER_MODULE}(order);
  } finally {
    console.log = real;
  }
  assert.match(lines.join('\\n'), /costs/);
});
`;
}

function writeApplication(modules, testFiles) {
  rmSync(suite, { recursive: true, force: true });
  for (const name of ['src', 'test']) mkdirSync(join(suite, name), { recursive: true });
  for (let index = 0; index < modules; index++) writeFileSync(join(suite, `src/${index}.js`), moduleOf(index, modules));
  const imports =
    "import assert from 'node:assert/strict';\nimport { test } from 'node:test';\nimport * as app from '../src/0.js';\n";
  const tests = Array.from({ length: STUBS_PER_FILE }, (_, index) => stubbingTest(index)).join('');
  for (let index = 0; index < testFiles; index++) writeFileSync(join(suite, `test/${index}.test.js`), imports + tests);
}

/** Runs a Node program on a suite that `write` makes afresh. Its output has to match, so that no failure is timed. */
function measure(write, args, expected) {
  write();
  const start = performance.now();
  const { stdout, stderr } = spawnSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });
  const seconds = (performance.now() - start) / 1000;
  if (!expected.test(stdout)) throw new Error(`unexpected output from ${args.join(' ')}:\n${stdout}${stderr}`);
  return seconds;
}

function measureMigrate(write, files, sitesPerFile, flags = []) {
  const args = ['--require', './peak.cjs', join(root, 'dist/codemods/cli.cjs'), 'migrate', suite, ...flags];
  const expected = new RegExp(`migrated ${files * sitesPerFile} captures in ${files} files, skipped 0\\.`);
  const runs = Array.from({ length: RUNS }, () => ({
    seconds: measure(write, args, expected),
    megabytes: (Number(readFileSync(join(folder, 'peak'), 'utf8')) * 1024) / 1e6,
  }));
  return {
    seconds: runs.map((run) => run.seconds).sort((a, b) => a - b)[Math.floor(RUNS / 2)],
    megabytes: Math.max(...runs.map((run) => run.megabytes)),
  };
}

const measureCallbacks = (count, flags) => measureMigrate(() => writeSuite(count), count / 10, TESTS_PER_FILE, flags);
const measureStubs = (modules, files) =>
  measureMigrate(() => writeApplication(modules, files), files, STUBS_PER_FILE, ['--stubs']);

try {
  writeFileSync(
    join(folder, 'peak.cjs'),
    "process.on('exit', () => require('node:fs').writeFileSync('peak', String(process.resourceUsage().maxRSS)));",
  );
  writeFileSync(join(folder, 'print.cjs'), 'module.exports = (file, { j }) => j(file.source).toSource();');
  const jscodeshift = join(root, 'node_modules/jscodeshift/bin/jscodeshift.js');
  const stock = measure(
    () => writeSuite(FILES),
    [jscodeshift, '-t', 'print.cjs', suite],
    new RegExp(`${FILES} unmodified`),
  );
  const small = measureCallbacks(FILES);
  const withStubs = measureCallbacks(FILES, ['--stubs']);
  const large = measureCallbacks(10 * FILES);
  const [fewTests, manyTests] = [2, 20].map((files) => measureStubs(MODULES, files));
  const manyModules = measureStubs(10 * MODULES, 20);

  console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`);
  console.log(`jscodeshift, parse and print, ${FILES} files: ${stock.toFixed(2)} s`);
  for (const [name, { seconds, megabytes }] of [
    [`${FILES} files`, small],
    [`--stubs, ${FILES} files`, withStubs],
    [`${10 * FILES} files`, large],
    [`--stubs, 2 test files over ${MODULES} modules`, fewTests],
    [`--stubs, 20 test files over ${MODULES} modules`, manyTests],
    [`--stubs, 20 test files over ${10 * MODULES} modules`, manyModules],
  ]) {
    console.log(`capture-tags migrate, ${name}: ${seconds.toFixed(2)} s, ${megabytes.toFixed(0)} MB`);
  }
  const targets = [
    ['time against jscodeshift', small.seconds / stock, 0.15],
    ['the same with --stubs', withStubs.seconds / stock, 0.15],
    ['peak memory in MB', small.megabytes, 300],
    ['time for ten times the files', large.seconds / small.seconds, 11],
    ['time for ten times the test files over one application', manyTests.seconds / fewTests.seconds, 2],
    ['peak memory in MB over ten times the modules', manyModules.megabytes, 1000],
  ];
  for (const [name, value, limit] of targets) {
    console.log(`${value <= limit ? 'ok    ' : 'missed'} ${name}: ${value.toPrecision(3)} (at most ${limit})`);
    if (value > limit) process.exitCode = 1;
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
