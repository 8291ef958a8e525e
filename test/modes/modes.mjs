// The modes of each runner. `command` is given the preload, if any, and `since` is the first version that has the mode.
// `drops` is what its reporter leaves out, with us or without.
import { isAtLeast, runtime } from '../support/runtime.mjs';

const FILES = ['./a.test.js', './b.test.js'];
const flag = (name, entry) => (entry ? [name, entry] : []);

const NO_ISOLATION = `--${runtime === 'node' && isAtLeast('23.6') ? '' : 'experimental-'}test-isolation=none`;
const SPEC = '--test-reporter=spec';

const node = (flags, more) => ({
  command: (entry) => ({ args: [...flag('--import', entry), '--test', ...flags, ...FILES] }),
  ...more,
});
const nodeSetup = { 'setup.js': "import { afterEach } from 'node:test'; afterEach(() => {});" };

/** A script that starts the tests with `run()`, and prints the report itself. */
const launcher = (options, print = 'events.compose(spec).pipe(process.stdout);') => ({
  'launch.js': `import { run } from 'node:test'; import { spec } from 'node:test/reporters';
    console.log('starting');
    const events = run({ files: ['a.test.js', 'b.test.js'], ${options} });
    events.on('test:fail', () => { process.exitCode = 1; });
    ${print}`,
});
const LOOP = `for await (const { type, data } of events) {
  if (type === 'test:pass' || type === 'test:fail') console.log(type, data.name, data.details.error?.cause?.message ?? '');
}`;

const TOOL = `import { spawnSync } from 'node:child_process'; console.log('the tool speaks');
  process.exit(spawnSync(process.execPath, process.argv.slice(2), { stdio: 'inherit' }).status);`;

const NODE = {
  spec: node([SPEC]),
  tap: node(['--test-reporter=tap']),
  dot: node(['--test-reporter=dot'], { namesOnlyFailures: true }),
  junit: node(['--test-reporter=junit', '--test-reporter-destination=report.xml']),
  coverage: node([SPEC, '--experimental-test-coverage']),
  'a forced exit': node([SPEC, '--test-force-exit']),
  'a shard, in parallel': node([SPEC, '--test-shard=1/1', '--test-concurrency=2']),
  'frozen intrinsics': node([SPEC, '--frozen-intrinsics']),
  watch: node([SPEC, '--watch'], { until: /case-four.*(duration_ms|Completed running|Failed running)/s, since: '22' }),
  'no isolation': node([SPEC, NO_ISOLATION], { since: '22.8' }),
  'a random order': node([SPEC, '--test-random-seed=1'], { since: '26.1' }),
  'a retry': node([SPEC, '--test-rerun-failures=state.json'], { times: 2, since: '24.7' }),
  'a global setup': {
    since: '24',
    command: (entry) => ({
      args: ['--test', '--test-global-setup=./global.js', SPEC, ...FILES],
      files: { 'global.js': "export const globalSetup = () => console.log('ready');" },
      env: { NODE_OPTIONS: flag('--import', entry).join(' ') },
    }),
  },
  'a tool that starts the runner, with a setup file in NODE_OPTIONS': {
    command: (entry) => ({
      args: ['tool.js', '--test', SPEC, ...FILES],
      files: { ...nodeSetup, 'tool.js': TOOL },
      env: { NODE_OPTIONS: ['--import', './setup.js', ...flag('--import', entry)].join(' ') },
    }),
  },
  'no test command': {
    command: (entry) => ({
      args: [...flag('--import', entry), SPEC, 'all.js'],
      files: { 'all.js': "import 'node:test'; import './a.test.js'; import './b.test.js';" },
    }),
  },
  NODE_OPTIONS: {
    command: (entry) => ({
      args: ['--test', SPEC, ...FILES],
      env: { NODE_OPTIONS: flag('--import', entry).join(' ') },
    }),
  },
  'no isolation, by NODE_OPTIONS': {
    since: '24',
    command: (entry) => ({
      args: [...flag('--import', entry), '--test', SPEC, ...FILES],
      env: { NODE_OPTIONS: NO_ISOLATION },
    }),
  },
  'a configuration file': {
    since: '25.9',
    command: (entry) => ({
      args: ['--experimental-config-file=node.config.json', '--test', SPEC, ...FILES],
      files: {
        'node.config.json': JSON.stringify({ nodeOptions: { import: entry }, test: { 'test-isolation': 'none' } }),
      },
    }),
  },
  '--require': {
    since: '22.12',
    command: (entry) => ({ args: [...flag('--require', entry), '--test', SPEC, ...FILES] }),
  },
  'a setup file before us': {
    command: (entry) => ({
      args: ['--import', './setup.js', ...flag('--import', entry), '--test', SPEC, ...FILES],
      files: nodeSetup,
    }),
  },
  'a setup file after us': {
    command: (entry) => ({
      args: [...flag('--import', entry), '--import', './setup.js', '--test', SPEC, ...FILES],
      files: nodeSetup,
    }),
  },
  'run()': { command: (entry) => ({ args: [...flag('--import', entry), 'launch.js'], files: launcher('') }) },
  'run(), with NODE_OPTIONS': {
    command: (entry) => ({
      args: ['launch.js'],
      files: launcher(''),
      env: { NODE_OPTIONS: flag('--import', entry).join(' ') },
    }),
  },
  'run() without isolation': {
    since: '22.8',
    command: (entry) => ({ args: [...flag('--import', entry), 'launch.js'], files: launcher("isolation: 'none'") }),
  },
  'run() without isolation, read in a loop': {
    since: '22.8',
    command: (entry) => ({
      args: [...flag('--import', entry), 'launch.js'],
      files: launcher("isolation: 'none'", LOOP),
    }),
  },
};

const deno = (flags, more, files) => ({
  command: () => ({ args: ['test', '--no-check', ...flags, ...FILES], files }),
  ...more,
});
const PRELOAD = ['--preload', './preload.js'];
const denoSetup = { 'setup.js': "import 'node:test'; Deno.test.afterEach(() => {});" };

const DENO = {
  pretty: deno(PRELOAD),
  'node:test': deno(PRELOAD, { imports: "import { test } from 'node:test';" }),
  junit: deno([...PRELOAD, '--junit-path=report.xml']),
  coverage: deno([...PRELOAD, '--coverage', '--coverage-raw-data-only']),
  'a shuffle': deno([...PRELOAD, '--shuffle=1']),
  sanitizers: deno([...PRELOAD, '--sanitize-ops', '--sanitize-resources'], { since: '2.9' }),
  retries: deno([...PRELOAD, '--retry=1', '--repeats=1'], { since: '2.9' }),
  parallel: deno([...PRELOAD, '--parallel']),
  dot: deno([...PRELOAD, '--reporter=dot'], { namesOnlyFailures: true, drops: 'what is printed' }),
  tap: deno([...PRELOAD, '--reporter=tap'], { drops: 'all but failed tests' }),
  watch: deno([...PRELOAD, '--watch'], { until: /Restarting on file change/ }),
  'a configuration file': deno(
    PRELOAD,
    {},
    { 'deno.json': '{ "test": { "permissions": {} }, "nodeModulesDir": "manual" }' },
  ),
  'a setup file before us': deno(['--preload', './setup.js', ...PRELOAD], {}, denoSetup),
  'a setup file after us': deno([...PRELOAD, '--preload', './setup.js'], {}, denoSetup),
};

const bun = (flags, more, files) => ({
  command: (entry) => ({ args: ['test', ...flag('--preload', entry), ...flags, ...FILES], files }),
  ...more,
});
const bunSetup = {
  'setup.js': "import { afterAll, afterEach } from 'bun:test'; afterEach(() => {}); afterAll(() => {});",
};
const bunfig = (preload) => (preload ? { 'bunfig.toml': `[test]\npreload = ["${preload}"]\n` } : {});

const BUN = {
  console: bun([]),
  'node:test': bun([], { imports: "import { test } from 'node:test';" }),
  vitest: bun([], { imports: "import { test } from 'vitest';" }),
  '@jest/globals': bun([], { imports: "import { test } from '@jest/globals';" }),
  globals: bun([], { imports: '' }),
  "Vitest's globals": bun(['--globals=vitest'], { imports: '', since: '1.5' }),
  junit: bun(['--reporter=junit', '--reporter-outfile=report.xml']),
  dots: bun(['--dots'], { namesOnlyFailures: true, since: '1.4' }),
  coverage: bun(['--coverage']),
  concurrent: bun(['--concurrent']),
  'a random order': bun(['--seed=1']),
  reruns: bun(['--rerun-each=2']),
  retries: bun(['--retry=1'], { since: '1.4' }),
  isolation: bun(['--isolate'], { since: '1.4' }),
  'isolation of modules': bun(['--isolate=modules'], { since: '1.5' }),
  'isolation of modules, node:test': bun(['--isolate=modules'], {
    imports: "import { test } from 'node:test';",
    since: '1.5',
  }),
  parallel: bun(['--parallel=2'], { since: '1.4' }),
  'parallel, without isolation': bun(['--parallel=2', '--no-isolate'], { since: '1.4' }),
  watch: bun(['--watch'], { until: /Ran \d+ tests/ }),
  'a configuration file': { command: (entry) => ({ args: ['test', ...FILES], files: bunfig(entry) }) },
  'a setup file before us': bun([], {}, { ...bunSetup, ...bunfig('./setup.js') }),
  'a setup file after us': bun(['--preload', './setup.js'], {}, bunSetup),
};

export const MODES = { node: NODE, deno: DENO, bun: BUN };
