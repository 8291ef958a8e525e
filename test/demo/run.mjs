// Migrates temporary copies of two suites to tags, one with callbacks and one with hand-written stubs, and runs them.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const root = join(import.meta.dirname, '../..');
const migrate = (...args) => [join(root, 'dist/codemods/cli.cjs'), 'migrate', ...args];
const runTests = (file) => ['--test', '--test-reporter=spec', file];
const show = (file) => ['--print', `fs.readFileSync('${file}', 'utf8')`];
const verify = ['--verify', `"${process.execPath}" --test {}`];
const steps = [
  ['The suite, with callbacks', runTests('callbacks.mjs')],
  ['capture-tags migrate --dry', migrate('callbacks.mjs', '--dry')],
  ['capture-tags migrate', migrate('callbacks.mjs')],
  ['The same suite, with tags', runTests('callbacks.mjs')],
  ['A suite with hand-written stubs', show('stubs.mjs')],
  [
    'capture-tags migrate --stubs --check: one stub cannot be proved from the source',
    migrate('stubs.mjs', '--stubs', '--check'),
    1,
  ],
  ['capture-tags migrate --stubs --verify "node --test {}"', migrate('stubs.mjs', '--stubs', ...verify)],
  ['The same suite, with tags', show('stubs.mjs')],
  ['Its tests', runTests('stubs.mjs')],
];

const copy = mkdtempSync(join(tmpdir(), 'capture-tags-demo-'));
try {
  cpSync(join(import.meta.dirname, 'suite'), copy, { recursive: true });
  for (const name of ['dist', 'package.json']) {
    cpSync(join(root, name), join(copy, 'node_modules/capture-tags', name), { recursive: true });
  }
  for (const [title, args, expected = 0] of steps) {
    console.log(`\n== ${title}\n`);
    if (spawnSync(process.execPath, args, { cwd: copy, stdio: 'inherit' }).status !== expected) {
      console.error(`\nThe demo failed at "${title}".`);
      process.exitCode = 1;
      break;
    }
  }
} finally {
  rmSync(copy, { recursive: true, force: true });
}
