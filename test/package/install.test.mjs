// Installs the package as a user does, outside the checkout.
import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { after, before, describe, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { execaSync } from 'execa';
import { cleanEnv, root } from '../support/project.mjs';

const scratch = mkdtempSync(join(tmpdir(), 'install-'));
after(() => rmSync(scratch, { recursive: true, force: true, maxRetries: 10 }));

const tool = (name) => join(root, 'node_modules/.bin', name);
// On Windows, npm and the tools are batch files, which execa can start and `spawnSync` cannot.
const attempt = (cwd, command, ...args) =>
  execaSync(command, args, { cwd, env: cleanEnv(), extendEnv: false, reject: false, stripFinalNewline: false });
function run(...args) {
  const { exitCode, message, stdout, stderr } = attempt(...args);
  assert.equal(exitCode, 0, message);
  return stdout + stderr;
}

function projectWith(name, specifier) {
  const project = join(scratch, name);
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "private": true }');
  run(project, 'npm', 'install', '--prefer-offline', specifier);
  return project;
}

const CALLBACKS = `import assert from 'node:assert/strict';
import { captureIo, test } from 'capture-tags';

test('greets', () => {
  const out = captureIo(() => console.log('Hello'));
  assert.equal(out, 'Hello\\n');
});
`;

function migrateAndRun(project) {
  writeFileSync(join(project, 'greet.test.mjs'), CALLBACKS);
  const without = attempt(project, 'node_modules/.bin/capture-tags', 'migrate', 'greet.test.mjs');
  assert.equal(without.exitCode, 2);
  assert.match(without.stderr, /npm install .*jscodeshift/);
  run(project, 'npm', 'install', '--prefer-offline', 'jscodeshift@17');
  run(project, 'node_modules/.bin/capture-tags', 'migrate', 'greet.test.mjs');
  assert.match(
    readFileSync(join(project, 'greet.test.mjs'), 'utf8'),
    /\{ captureStdio: true \}.*t\.devices\.stdio\.flush\(\)/s,
  );
  assert.match(run(project, process.execPath, '--test', 'greet.test.mjs'), /pass 1\n/);
}

describe('the packed tarball', () => {
  let tarball;
  let project;
  before(() => {
    run(root, 'npm', 'pack', '--ignore-scripts', '--pack-destination', scratch);
    tarball = join(
      scratch,
      readdirSync(scratch).find((name) => name.endsWith('.tgz')),
    );
    project = projectWith('from-tarball', tarball);
    cpSync(join(root, 'test/fixtures/examples.mjs'), join(project, 'examples.test.mjs'));
  });

  test('needs no other package', () => {
    assert.deepEqual(
      readdirSync(join(project, 'node_modules')).filter((name) => !name.startsWith('.')),
      ['capture-tags'],
    );
  });

  // Without @types/node, Deno cannot check a file that imports both a `node:` module and any typed package.
  test('passes the examples by its bare name on Node, on Deno without permissions, and on Bun', () => {
    assert.match(run(project, process.execPath, '--test', 'examples.test.mjs'), /pass 13\n/);
    assert.match(
      run(project, tool('deno'), 'test', '--no-check', 'examples.test.mjs'),
      /10 passed \(8 steps\) \| 0 failed/,
    );
    assert.match(run(project, tool('bun'), 'test', './examples.test.mjs'), / 13 pass\n/);
  });

  test('installs with Bun, where it needs no build', () => {
    const other = join(scratch, 'with-bun');
    mkdirSync(other);
    writeFileSync(join(other, 'package.json'), '{ "private": true }');
    run(other, tool('bun'), 'add', '--dev', tarball);
    cpSync(join(root, 'test/fixtures/examples.mjs'), join(other, 'examples.test.mjs'));
    assert.match(run(other, tool('bun'), 'test', './examples.test.mjs'), / 13 pass\n/);
  });

  test('works from require, and from TypeScript under tsx in a CommonJS package', () => {
    const body =
      "test('a', { captureStdio: true }, (t) => { console.log('a'); t.assert.equal(t.devices.stdio.flush(), 'a\\n'); });";
    writeFileSync(
      join(project, 'a.test.cjs'),
      `const { test } = require('capture-tags'); require('capture-tags/loggers');\n${body}`,
    );
    writeFileSync(
      join(project, 'a.test.ts'),
      `import test from 'capture-tags'; import 'capture-tags/loggers';\n${body}`,
    );
    assert.match(
      run(project, process.execPath, '--require', 'capture-tags/strict', '--test', 'a.test.cjs'),
      /pass 1\n/,
    );
    assert.match(run(project, tool('tsx'), '--import', 'capture-tags/strict', '--test', 'a.test.ts'), /pass 1\n/);
  });

  for (const [file, ...flags] of [
    ['types.mts'],
    ['types.mts', '--exactOptionalPropertyTypes'],
    ['types-require.cts'],
    ['types-bun.mts', '--skipLibCheck', join(root, 'node_modules/bun-types/index.d.ts')],
  ]) {
    test(`has types that accept right uses and refuse wrong ones: ${file} ${flags[0] ?? ''}`, () => {
      cpSync(join(root, 'test/fixtures', file), join(project, file));
      const types = ['--types', 'node', '--typeRoots', join(root, 'node_modules/@types')];
      run(project, tool('tsc'), '--noEmit', '--strict', '--module', 'nodenext', ...types, ...flags, file);
    });
  }

  test('passes publint and @arethetypeswrong/cli', () => {
    run(root, tool('publint'), 'run', '--strict', tarball);
    run(root, tool('attw'), tarball, '--profile', 'esm-only');
  });

  test('migrates a file once jscodeshift is there', () => migrateAndRun(project));
});

test('a Deno project runs the source of a clone, with the flag, and keeps its locations', () => {
  const project = join(scratch, 'with-deno');
  mkdirSync(project);
  const imports = {
    'capture-tags': `${pathToFileURL(root)}lib/index.ts`,
    'capture-tags/auto': `${pathToFileURL(root)}lib/auto.ts`,
  };
  writeFileSync(join(project, 'deno.json'), JSON.stringify({ imports }));
  writeFileSync(join(project, 'setup.js'), "import 'capture-tags/auto';");
  writeFileSync(
    join(project, 'a.test.js'),
    "import { captureIo } from 'capture-tags';\nDeno.test('a', () => { console.log(captureIo(() => console.log(6 * 7)).trim()); throw 1; });",
  );
  // Here Deno has only its own types for Node's API.
  const entries = Object.values(JSON.parse(readFileSync(join(root, 'deno.json'), 'utf8')).exports);
  run(project, tool('deno'), 'check', ...entries.map((entry) => join(root, entry)));
  const { stdout, stderr } = attempt(project, tool('deno'), 'test', '--preload', './setup.js');
  assert.match(stdout, /\| 42\n.*a => \.\/a\.test\.js:2:6/s, stderr);
});

test('a git URL builds on install, and migrates and runs a test', () => {
  const repository = join(scratch, 'repository');
  for (const file of run(root, 'git', 'ls-files', '--cached', '--others', '--exclude-standard').trim().split('\n')) {
    if (existsSync(join(root, file))) cpSync(join(root, file), join(repository, file));
  }
  run(repository, 'git', 'init');
  run(repository, 'git', 'add', '.');
  run(repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', 'commit', '-m', 'Package');
  migrateAndRun(projectWith('from-git', `git+${pathToFileURL(repository)}`));
});
