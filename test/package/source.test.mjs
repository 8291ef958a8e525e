import assert from 'node:assert/strict';
import { isAscii } from 'node:buffer';
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { binaryOf } from '../support/binaries.mjs';
import { cleanEnv, root } from '../support/project.mjs';

const read = (...path) => readFileSync(join(root, ...path), 'utf8');

const bundle = (...names) =>
  buildSync({
    absWorkingDir: root,
    entryPoints: names.map((name) => `dist/${name}`),
    outdir: 'unwritten',
    write: false,
    metafile: true,
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'node',
  });

/** With the core that it loads. */
const mainSize = () => gzipSync(bundle('index.js').outputFiles[0].contents).length;

test('the main entry is within 24 kB, minified and gzipped', { todo: 'it is over the limit' }, () => {
  assert.ok(mainSize() <= 24_000, `${mainSize()} bytes`);
});

test('the main entry is no larger than the manual says', () => {
  const [, stated] = /The main entry is ([\d.]+) kB for Node/.exec(read('docs/benchmarks.md'));
  assert.ok(mainSize() < stated * 1000 + 50, `${mainSize()} bytes`);
});

for (const [runtime, ending, mark] of [
  ['Node', '.js', 'createSubtest'],
  ['Deno', '.deno.js', 'followSteps'],
  ['Bun', '.bun.js', 'wrapExports'],
]) {
  test(`the entries for ${runtime} share one core, which no other runtime loads`, () => {
    const entries = ['index', 'auto', 'quiet', 'cli', 'loggers', 'strict'].map((name) => name + ending);
    const loaded = Object.keys(bundle(...entries).metafile.inputs);
    const withMark = readdirSync(join(root, 'dist'))
      .filter((name) => name.endsWith('.js') && read('dist', name).includes(mark))
      .map((name) => `dist/${name}`);
    assert.equal(withMark.length, 1);
    assert.ok(loaded.includes(withMark[0]));
    assert.equal(loaded.filter((file) => read(file).includes('closedError')).length, 1);
  });
}

test('the bundles are ASCII, since Bun reads a file that is marked as built as Latin-1', () => {
  const bundles = readdirSync(join(root, 'dist')).filter((name) => name.endsWith('.js'));
  assert.ok(bundles.includes('index.bun.js'));
  for (const name of bundles) assert.ok(isAscii(readFileSync(join(root, 'dist', name))), name);
});

test('the types for require name every type of the main entry', () => {
  const names = [...read('lib/index.ts').matchAll(/export type \{([^}]*)\}|type (\w+)/g)].flatMap(([, list, one]) =>
    (list ?? one).match(/\w+/g),
  );
  const aliases = Array.from(read('lib/require.d.cts').matchAll(/^ {2}type (\w+)/gm), ([, name]) => name);
  assert.deepEqual(aliases.sort(), [...names, 'StringIO'].sort());
});

test('lib imports only itself and built-in modules', () => {
  const files = readdirSync(join(root, 'lib'), { recursive: true }).filter((name) => name.endsWith('.ts'));
  const specifiers = files.flatMap((name) =>
    [...read('lib', name).matchAll(/^(?:import|export|\}).* from '(.*)';$/gm)].map(([, from]) => from),
  );
  assert.ok(specifiers.length > files.length);
  assert.deepEqual(
    specifiers.filter((from) => !/^(\.|node:)/.test(from)),
    [],
  );
});

test('the types of the flag give a stock suite tags and devices', () => {
  const flags = ['--ignoreConfig', '--noEmit', '--strict', '--module', 'nodenext', '--types', 'node'];
  const command = [join(root, 'node_modules/typescript/bin/tsc'), ...flags, 'test/fixtures/types-flag.mts'];
  const { status, stdout } = spawnSync(process.execPath, command, { cwd: root, encoding: 'utf8' });
  assert.equal(status, 0, stdout);
});

test('the source entries of deno.json pass deno check', () => {
  const files = [...Object.values(JSON.parse(read('deno.json')).exports), 'test/fixtures/types-deno.ts'];
  const options = { cwd: root, env: cleanEnv(), encoding: 'utf8' };
  const { status, stderr } = spawnSync(binaryOf('deno'), ['check', ...files], options);
  assert.equal(status, 0, stderr);
});

test('the source entries of deno.json run on Deno, without permissions', () => {
  const { exports } = JSON.parse(read('deno.json'));
  const script = `import { captureIo } from '${exports['.']}'; import { useLogger } from '${exports['./loggers']}';
    console.log(JSON.stringify([captureIo(() => console.log(1)), typeof useLogger]));`;
  const { stdout, stderr } = spawnSync(binaryOf('deno'), ['run', '-'], {
    cwd: root,
    env: cleanEnv(),
    input: script,
    encoding: 'utf8',
  });
  assert.equal(stdout, '["1\\n","function"]\n', stderr);
});
