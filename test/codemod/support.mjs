import { spawnSync } from 'node:child_process';
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { binaryOf } from '../support/binaries.mjs';
import { isWine } from '../support/runtime.mjs';

export const root = join(import.meta.dirname, '../..');
/** Wine, which stands in for Windows, runs neither Deno nor Bun, and has no links, TCP connections or `taskkill /t`. */
export const UNDER_WINE = isWine && 'Wine cannot do this';
export const NO_GIT = !!spawnSync('git', ['--version']).error && 'git is not installed';

// A runner that inherits this variable reports to its parent instead of printing.
const { NODE_TEST_CONTEXT: _, FORCE_COLOR: __, ...inherited } = process.env;
export const env = inherited;

export function run(command, args, cwd, variables = { NO_COLOR: '1' }) {
  return spawnSync(command, args, { cwd, env: { ...env, ...variables }, encoding: 'utf8', maxBuffer: Infinity });
}

/** An empty folder, which is removed after the test. */
export function scratch(t, parent = tmpdir()) {
  const folder = realpathSync.native(mkdtempSync(join(parent, 'capture-tags-test-')));
  t.after(() => rmSync(folder, { recursive: true, force: true, maxRetries: 10 }));
  return folder;
}

/** A temporary folder that holds `files` and has this package installed. It is removed after the test. */
export function project(t, files = {}) {
  const folder = scratch(t);
  for (const name of ['dist', 'package.json']) {
    cpSync(join(root, name), join(folder, 'node_modules/capture-tags', name), { recursive: true });
  }
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

const RUNNERS = {
  node: (file, report) => [
    process.execPath,
    [
      ...(file.endsWith('.ts') ? ['--import', 'tsx'] : []),
      '--test-reporter=junit',
      `--test-reporter-destination=${report}`,
      file,
    ],
  ],
  deno: (file, report) => [binaryOf('deno'), ['test', '-A', '--no-check', '--no-lock', `--junit-path=${report}`, file]],
  bun: (file, report) => [binaryOf('bun'), ['test', '--reporter=junit', `--reporter-outfile=${report}`, file]],
};

/** Runs a test file, and returns whether each test passed, by name. */
export function verdicts(t, runner, file) {
  const report = join(scratch(t), 'report.xml');
  const { stderr } = run(...RUNNERS[runner](file, report), root);
  const cases = [
    ...readFileSync(report, 'utf8').matchAll(/<testcase name="([^"]*)"(?:"[^"]*"|[^">/])*(?:\/>|>(.*?)<\/testcase>)/gs),
  ];
  if (cases.length === 0) throw new Error(`${file} ran no tests:\n${stderr}`);
  return Object.fromEntries(cases.map(([, name, body = '']) => [name, !/<(failure|error)\b/.test(body)]));
}

/** What tsc, in strict mode, finds wrong with some TypeScript files. */
export function typeErrors(t, files) {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: 'nodenext',
    types: ['node'],
    typeRoots: [join(root, 'node_modules/@types')],
  };
  const folder = project(t, { 'tsconfig.json': JSON.stringify({ compilerOptions, files }) });
  const { status, stdout, stderr } = run(
    process.execPath,
    [join(root, 'node_modules/typescript/bin/tsc'), '-p', folder, '--pretty', 'false'],
    folder,
  );
  const errors = stdout.split('\n').filter((line) => line.includes('error TS'));
  if (status !== 0 && errors.length === 0) throw new Error(`tsc did not run:\n${stdout}${stderr}`);
  return errors;
}

export const built = join(root, 'dist/codemods');
export const cli = (folder, ...args) => run(process.execPath, [join(built, 'cli.cjs'), ...args], folder);
export const read = (folder, name) => readFileSync(join(folder, name), 'utf8');
/** The built codemod, as files for a folder of a project. */
export const builtFiles = (folder) =>
  Object.fromEntries(readdirSync(built).map((name) => [`${folder}/${name}`, read(built, name)]));
export const jscodeshift = (folder, ...args) =>
  run(process.execPath, [join(root, 'node_modules/jscodeshift/bin/jscodeshift.js'), '--cpus=1', ...args], folder);

/** The runner that a fixture is for, by its name, and why it cannot be run here. */
export function runnerOf(name) {
  const runner = /^(deno|bun)\./.exec(name)?.[1] ?? 'node';
  return { runner, skip: (runner !== 'node' || name === 'server.mjs') && UNDER_WINE };
}
