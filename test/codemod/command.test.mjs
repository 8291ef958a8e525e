import assert from 'node:assert/strict';
import { chmodSync, cpSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join, sep } from 'node:path';
import { describe, test } from 'node:test';
import { built, builtFiles, cli, jscodeshift, NO_GIT, project, read, root, run, UNDER_WINE } from './support.mjs';

const BEFORE = `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { captureIo } from 'capture-tags';

// café
test('greets', () => {
  const out = captureIo(() => greet('Ada'));
  assert.equal(out, 'Hello, Ada!\\n');
});
`;
const AFTER = `import assert from 'node:assert/strict';
import { test } from 'capture-tags';

// café
test('greets', { captureStdio: true }, (t) => {
  greet('Ada');
  const out = t.devices.stdio.flush();
  assert.equal(out, 'Hello, Ada!\\n');
});
`;
const SKIPPED = "import { captureIo } from 'capture-tags';\nexport const shown = (fn) => captureIo(fn);\n";
const WITH_HELPER = BEFORE.replace("captureIo } from 'capture-tags", "grab } from './grab.js").replace(
  'captureIo',
  'grab',
);

describe('capture-tags migrate', () => {
  test('rewrites every kind of source file, and lists each skip with its place', (t) => {
    const names = ['js', 'mjs', 'cjs', 'jsx', 'ts', 'mts', 'cts', 'tsx'].map((extension) => `test/a b.${extension}`);
    const folder = project(t, {
      ...Object.fromEntries(names.map((name) => [name, BEFORE])),
      'a.md': BEFORE,
      'help.js': SKIPPED,
    });
    const { status, stdout, stderr } = cli(folder, 'migrate');
    assert.deepEqual([status, stderr], [0, '']);
    for (const name of names) assert.equal(read(folder, name), AFTER);
    assert.equal(read(folder, 'a.md'), BEFORE);
    assert.match(stdout, /^help\.js:2:30: skipped \(outside-test\): it is in a helper/m);
    assert.match(stdout, /Read 9 files: migrated 8 captures in 8 files, skipped 1\.\n$/);
  });

  for (const isRepository of [true, false]) {
    test(`leaves out node_modules and ignored files ${isRepository ? 'in' : 'outside'} a repository`, {
      skip: NO_GIT,
    }, (t) => {
      const left = ['node_modules/a/a.js', 'build/a.js', 'src/a.gen.js'];
      const files = Object.fromEntries([...left, 'src/a.js'].map((name) => [name, BEFORE]));
      const folder = project(t, { ...files, '.gitignore': 'build/\n', 'src/.gitignore': '*.gen.js\n' });
      if (isRepository) run('git', ['init'], folder);
      assert.equal(cli(folder, 'migrate').status, 0);
      assert.equal(read(folder, 'src/a.js'), AFTER);
      for (const name of left) assert.equal(read(folder, name), BEFORE);
      cli(folder, 'migrate', 'build');
      assert.equal(read(folder, 'build/a.js'), AFTER, 'a path that is named counts');
    });
  }

  test('--dry writes nothing, and prints a diff that git can apply', { skip: NO_GIT }, (t) => {
    const fixtures = join(import.meta.dirname, 'fixtures');
    const folder = project(t, { 'no-newline.js': BEFORE.trimEnd() });
    cpSync(fixtures, folder, { recursive: true });
    const { status, stdout } = cli(
      folder,
      'migrate',
      '--dry',
      '--helper=captureStdout=stdio',
      'before',
      'no-newline.js',
    );
    assert.equal(status, 0);
    assert.equal(read(folder, 'no-newline.js'), BEFORE.trimEnd());
    assert.equal(
      run('git', ['-c', 'core.autocrlf=false', 'apply', join(project(t, { patch: stdout }), 'patch')], folder).status,
      0,
    );
    assert.equal(read(folder, 'no-newline.js'), AFTER.trimEnd());
    for (const name of readdirSync(join(fixtures, 'after'))) {
      assert.equal(read(folder, `before/${name}`), read(fixtures, `after/${name}`));
    }
  });

  test('expands globs itself', (t) => {
    const names = ['a.test.js', 'b.js', 'src/c.test.js', 'src/deep/d.test.ts', 'src/[id].js', 'unit-1/e.js'];
    const folder = project(t, Object.fromEntries(names.map((name) => [name, BEFORE])));
    const matches = (glob) =>
      JSON.parse(cli(folder, 'migrate', '--check', '--json', glob).stdout).migrated.map(({ file }) =>
        file.replaceAll(sep, '/'),
      );
    assert.deepEqual(matches('*.test.js'), ['a.test.js']);
    assert.deepEqual(matches('src/**/*.test.{js,ts}'), ['src/c.test.js', 'src/deep/d.test.ts']);
    assert.deepEqual(matches(join('src', '?.test.js')), ['src/c.test.js']);
    assert.deepEqual(matches('unit-[0-9]'), ['unit-1/e.js']);
    assert.deepEqual(matches('src/[id].js'), ['src/[id].js']);
    const { status, stderr } = cli(folder, 'migrate', '*.spec.js');
    assert.deepEqual([status, stderr], [2, '*.spec.js: error: no source file matches this glob\n']);
  });

  test('waits for a file that another program has open', (t) => {
    const scanner = `const fs = require('node:fs');
const { renameSync } = fs;
let refusals = 3;
fs.renameSync = (...paths) => {
  if (refusals-- > 0) throw Object.assign(new Error('in use'), { code: 'EPERM' });
  renameSync(...paths);
};`;
    const folder = project(t, { 'a.js': BEFORE, 'scanner.cjs': scanner });
    assert.equal(
      run(process.execPath, ['--require', './scanner.cjs', join(built, 'cli.cjs'), 'migrate'], folder).status,
      0,
    );
    assert.equal(read(folder, 'a.js'), AFTER);
  });

  test("names the command of the project's formatter, if it has one", (t) => {
    const after = (files) => cli(project(t, { '.git/HEAD': '', 'test/a.js': BEFORE, ...files }), 'migrate').stdout;
    assert.match(after({ 'biome.json': '{}' }), /^To format the changes, run: npx biome format --write test\/a\.js$/m);
    assert.match(after({ 'package.json': '{ "devDependencies": { "prettier": "3" } }' }), /npx prettier --write/);
    assert.doesNotMatch(after({}), /To format/);
  });

  test('--check exits with 1 only while there is something to migrate', (t) => {
    const folder = project(t, { 'a.js': BEFORE, 'b.js': SKIPPED });
    assert.equal(cli(folder, 'migrate', '--check').status, 1);
    assert.equal(read(folder, 'a.js'), BEFORE);
    cli(folder, 'migrate');
    assert.equal(cli(folder, 'migrate', '--check').status, 0);
  });

  test('--json reports everything, and a bad file does not stop the others', (t) => {
    const folder = project(t, { 'a.js': `${BEFORE}const = 1;\n`, 'b.js': BEFORE, 'c.js': SKIPPED });
    const { status, stdout } = cli(folder, 'migrate', '--json', '.', 'b.js', 'missing');
    const { skipped, ...report } = JSON.parse(stdout);
    assert.equal(status, 2);
    assert.deepEqual(report, {
      files: 3,
      written: true,
      migrated: [{ file: 'b.js', captures: 1 }],
      errors: [
        { file: 'missing', message: 'no such file or folder' },
        { file: 'a.js', line: 10, message: 'the file does not parse: Unexpected token (10:6)' },
      ],
    });
    assert.deepEqual(
      skipped.map(({ file, line, reason }) => [file, line, reason]),
      [['c.js', 2, 'outside-test']],
    );
    assert.equal(read(folder, 'b.js'), AFTER);
  });

  test("--helper migrates a project's own function", (t) => {
    const folder = project(t, { 'a.js': WITH_HELPER });
    cli(folder, 'migrate', '--helper', 'other=logs', '--helper', 'grab=stdio');
    assert.equal(read(folder, 'a.js'), AFTER);
  });

  test('keeps the mode of a file, writes through a link that is named, and leaves nothing behind', {
    skip: UNDER_WINE,
  }, (t) => {
    const folder = project(t, { 'real/a.js': BEFORE });
    chmodSync(join(folder, 'real/a.js'), 0o751);
    const { mode } = statSync(join(folder, 'real/a.js'));
    symlinkSync('real/a.js', join(folder, 'link.js'));
    cli(folder, 'migrate', 'link.js');
    assert.equal(read(folder, 'real/a.js'), AFTER);
    assert.equal(statSync(join(folder, 'real/a.js')).mode, mode);
    assert.ok(lstatSync(join(folder, 'link.js')).isSymbolicLink());
    assert.deepEqual(readdirSync(join(folder, 'real')), ['a.js']);
  });

  test('a legacy code page and UTF-16 survive', (t) => {
    const encoders = Object.entries({
      'latin1.js': (text) => Buffer.from(text, 'latin1'),
      'little.js': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
      'big.js': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
      'unmarked.js': (text) => Buffer.from(text, 'utf16le'),
    });
    const folder = project(t, Object.fromEntries(encoders.map(([name, encode]) => [name, encode(BEFORE)])));
    assert.equal(cli(folder, 'migrate').status, 0);
    for (const [name, encode] of encoders) assert.deepEqual(readFileSync(join(folder, name)), encode(AFTER));
  });

  test('refuses, by name, what it cannot read', (t) => {
    const folder = project(t, {
      'casts.ts': `${BEFORE}${'<T>('.repeat(60)}1${')'.repeat(60)}`,
      'deep.js': BEFORE + '['.repeat(100_000) + ']'.repeat(100_000),
      'huge.js': BEFORE + ' '.repeat(6_000_000),
      'odd\x7fname.js': Buffer.from([0xff, 0xfe, 0, 0]),
      'notes.txt': '',
    });
    const { status, stderr } = cli(folder, 'migrate', '.', 'notes.txt');
    assert.equal(status, 2);
    assert.deepEqual(stderr.trimEnd().split('\n'), [
      'notes.txt: error: not a folder or a source file (.js, .mjs, .cjs, .jsx, .ts, .mts, .cts, .tsx)',
      'casts.ts: error: the code is nested too deeply to analyse',
      'deep.js: error: the code is nested too deeply to analyse',
      'huge.js: error: the file is larger than 5 MB, the most that the codemod reads',
      'odd\\x7fname.js: error: the file is in UTF-32. Convert it to UTF-8 first',
    ]);
  });

  test('passes over a large file that is none of its business', (t) => {
    const folder = project(t, { 'vendor.min.js': `console.log = noop;${' '.repeat(9_000_000)}` });
    for (const flags of [[], ['--stubs']]) assert.equal(cli(folder, 'migrate', '--check', ...flags).status, 0);
  });

  test('refuses a read-only file by name, if it would change', (t) => {
    const folder = project(t, { 'a.js': BEFORE, 'b.js': SKIPPED, 'c.js': BEFORE });
    for (const name of ['a.js', 'b.js']) chmodSync(join(folder, name), 0o444);
    const { status, stderr } = cli(folder, 'migrate');
    assert.deepEqual([status, stderr], [2, 'a.js: error: the file is read-only. Make it writable to migrate it\n']);
    assert.deepEqual([read(folder, 'a.js'), read(folder, 'c.js')], [BEFORE, AFTER]);
  });

  test('--dry has colours on a terminal, unless NO_COLOR is set', (t) => {
    const folder = project(t, { 'a.js': BEFORE, 'terminal.cjs': 'process.stdout.isTTY = true;' });
    const args = ['--require', './terminal.cjs', join(built, 'cli.cjs'), 'migrate', '--dry'];
    const onTerminal = (NO_COLOR) => run(process.execPath, args, folder, { NO_COLOR, TERM: 'xterm' }).stdout;
    assert.ok(onTerminal('').includes("\x1b[32m+  greet('Ada');\x1b[0m\n"));
    assert.ok(!onTerminal('1').includes('\x1b'));
  });

  test('a wrong command line exits with 2 and changes nothing', (t) => {
    const folder = project(t, { 'a.js': BEFORE });
    const mistakes = [
      [[], /no command given/],
      [['migrat'], /unknown command "migrat"/],
      [['migrate', '--dry-run'], /--dry-run/],
      [['migrate', '--verify', 'node --test {}', '--dry'], /cannot use --verify with --dry/],
      [['migrate', '--verify', 'node --test {}', '--check'], /cannot use --verify with --check/],
      [['migrate', '--verify', 'npm test'], /put \{\} where the test file goes/],
      [
        ['migrate', '--verify', "'node", '--test', "{}'"],
        /cmd\.exe.*Use double quotes, as in --verify "node --test \{\}"/,
      ],
      [['migrate', "--verify='bun", 'test', "{}'"], /Use double quotes/],
      [['migrate', '--verify', 'node "{}'], /a quote is not closed/],
      [['migrate', '--verify', 'node {}', '--verify-timeout', 'soon'], /"soon": expected seconds/],
      [['migrate', '--helper', 'grab=file'], /"grab=file": expected name=stdio, name=stderr or name=logs/],
      [['migrate', '--helper', 'a=stdio', '--helper', 'a=logs'], /for both stdio and logs/],
    ];
    for (const [args, message] of mistakes) {
      const { status, stderr } = cli(folder, ...args);
      assert.equal(status, 2);
      assert.match(stderr, message);
    }
    assert.equal(read(folder, 'a.js'), BEFORE);
  });

  test('shows progress on a terminal', (t) => {
    const folder = project(t, { 'a.js': BEFORE, 'terminal.cjs': 'process.stderr.isTTY = true;' });
    const { stderr } = run(
      process.execPath,
      ['--require', './terminal.cjs', join(built, 'cli.cjs'), 'migrate'],
      folder,
    );
    assert.match(stderr, /^\rReading file 1 of 2/);
  });

  test('goes on showing progress while one file takes long', (t) => {
    const slow = 'process.stderr.isTTY = true; let now = 1e6; Date.now = () => (now += 200);';
    const folder = project(t, {
      'a.js': `import './b.js';\n${BEFORE}`,
      'b.js': "import './c.js';",
      'c.js': '',
      'slow.cjs': slow,
    });
    const { stderr } = run(
      process.execPath,
      ['--require', './slow.cjs', join(built, 'cli.cjs'), 'migrate', 'a.js'],
      folder,
    );
    assert.ok(stderr.match(/\rReading file 1 of 1 \(\d+ s\)/g).length > 3, stderr);
  });

  test('without jscodeshift, --help and --version work and migrate prints the install command', (t) => {
    const folder = project(t, builtFiles('.'));
    const alone = (...args) => run(process.execPath, ['--no-global-search-paths', 'cli.cjs', ...args], folder);
    assert.match(alone('--help').stdout, /^Usage: capture-tags migrate/);
    assert.equal(alone('--version').stdout, `${JSON.parse(read(root, 'package.json')).version}\n`);
    const { status, stderr } = alone('migrate');
    assert.equal(status, 2);
    assert.match(stderr, /npm install --save-dev jscodeshift/);
  });
});

test('stock jscodeshift runs the transform, which reports skips and refuses other encodings', (t) => {
  const legacy = Buffer.from(BEFORE, 'latin1');
  const folder = project(t, {
    ...builtFiles('node_modules/installed'),
    'test/a.ts': `${BEFORE}type A = 1;\n`,
    'test/helper.js': WITH_HELPER,
    'test/legacy.js': legacy,
    'test/skipped.js': SKIPPED,
    'test/wide.js': Buffer.from(`\uFEFF${BEFORE}`, 'utf16le'),
  });
  const { stdout } = jscodeshift(folder, '-t', 'node_modules/installed/to-tags.cjs', 'test', '--helper', 'grab=stdio');
  assert.equal(read(folder, 'test/a.ts'), `${AFTER}type A = 1;\n`);
  assert.equal(read(folder, 'test/helper.js'), AFTER);
  assert.deepEqual(readFileSync(join(folder, 'test/legacy.js')), legacy);
  assert.match(stdout, /legacy\.js .*a legacy code page/);
  assert.match(stdout, /wide\.js .*UTF-16/);
  assert.match(stdout, /skipped\.js line 2: skipped \(outside-test\)/);
});
