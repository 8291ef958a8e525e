// Runs scripts and test files with this runtime's real runner, in a project that has the built package.
import { spawnSync } from 'node:child_process';
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, sep } from 'node:path';
import process from 'node:process';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isWine, runtime } from './runtime.mjs';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** The environment of a user's shell: without what the run of this suite adds. */
export function cleanEnv(extra) {
  const own = /^(NODE_TEST_|NODE_OPTIONS|NODE_V8_COVERAGE|CAPTURE_TAGS_|FORCE_COLOR|npm_)/;
  const kept = Object.entries(process.env).filter(([name]) => !own.test(name));
  return { ...Object.fromEntries(kept), NO_COLOR: '1', DENO_NO_UPDATE_CHECK: '1', RUST_BACKTRACE: '0', ...extra };
}

function lend(name, project) {
  const target = join(project, 'node_modules', name);
  mkdirSync(dirname(target), { recursive: true });
  symlinkSync(join(root, 'node_modules', name), target, 'junction');
}

/**
 * Writes `files` into a new project, and returns its folder. `copies` are the names under which the package is
 * installed, and `dependencies` those of our development dependencies that are there too.
 */
export function createProject(files, { copies = ['capture-tags'], dependencies = [] } = {}) {
  // Without links, a project finds the dependencies by lying inside the checkout.
  const parent = isWine && dependencies.length ? root : tmpdir();
  const project = realpathSync.native(mkdtempSync(join(parent, 'project-')));
  for (const name of copies) {
    const target = join(project, 'node_modules', name);
    mkdirSync(join(target, 'dist'), { recursive: true });
    for (const file of readdirSync(join(root, 'dist')).filter((file) => /\.c?js$/.test(file))) {
      copyFileSync(join(root, 'dist', file), join(target, 'dist', file));
    }
    copyFileSync(join(root, 'package.json'), join(target, 'package.json'));
  }
  if (!isWine) for (const name of dependencies) lend(name, project);
  for (const [name, text] of Object.entries({ 'package.json': '{ "type": "module" }', ...files })) {
    writeFileSync(join(project, name), text);
  }
  return project;
}

/** Runs this runtime with `args` in a new project. `read` names a file that the run leaves behind. */
export function runInProject(files, args, { env, input = '', read, ...contents } = {}) {
  const project = createProject(files, contents);
  try {
    const { status, stdout, stderr, error } = spawnSync(process.execPath, args, {
      cwd: project,
      env: cleanEnv(env),
      input,
      encoding: 'utf8',
      timeout: 60_000,
      maxBuffer: 2 ** 26,
    });
    if (error && !['EPIPE', 'EOF'].includes(error.code)) throw error;
    // A report may name the folder as a URL, as a path, or as a path in quotes, where each backslash is doubled.
    const local = (text) =>
      text
        .replaceAll(`${pathToFileURL(project)}/`, 'file://')
        .replaceAll(project + sep, '')
        .replaceAll((project + sep).replaceAll('\\', '\\\\'), '');
    return {
      status,
      stdout: local(stdout),
      stderr: local(stderr),
      all: local(stdout + stderr),
      read: read && readFileSync(join(project, read), 'utf8'),
    };
  } finally {
    rmSync(project, { recursive: true, force: true, maxRetries: 10 });
  }
}

/** Runs a script. Deno gets only the permissions in `deno`. */
export function runScript(source, { files, deno = [], ...options } = {}) {
  const args = runtime === 'deno' ? ['run', ...deno, 'main.mjs'] : ['main.mjs'];
  return runInProject({ ...files, 'main.mjs': source }, args, options);
}

/**
 * Runs `a.test.mjs` under the runtime's test command. `node` replaces Node's flags. `preloads` names the entries
 * to load first, and `strict` adds strict mode to them.
 */
export function runTests(
  source,
  { files, node = ['--test', '--test-reporter=spec'], deno = [], bun = [], strict, preloads = [], ...options } = {},
) {
  const entries = [...preloads, ...(strict ? ['strict'] : [])].map((name) => `capture-tags/${name}`);
  const all = { ...files, 'a.test.mjs': source, 'setup.mjs': entries.map((entry) => `import '${entry}';`).join('') };
  const tests = Object.keys(all)
    .filter((name) => /\.test\.[cm]js$/.test(name))
    .sort()
    .map((name) => `./${name}`);
  const args = {
    node: [...entries.flatMap((entry) => ['--import', entry]), ...node],
    deno: ['test', '--no-check', ...deno, ...(entries.length ? ['--preload', './setup.mjs'] : [])],
    bun: ['test', ...bun, ...entries.flatMap((entry) => ['--preload', entry])],
  }[runtime];
  return runInProject(all, [...args, ...tests], options);
}

export const occurrences = (text, part) => text.split(part).length - 1;
