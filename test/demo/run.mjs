// Runs a callback-style suite, migrates a temporary copy of it to tags, and runs the result.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const root = join(import.meta.dirname, '../..');
const migrate = [join(root, 'dist/codemods/cli.cjs'), 'migrate', 'callbacks.mjs'];
const runTests = ['--test', '--test-reporter=spec', 'callbacks.mjs'];
const steps = [
  ['The suite, with callbacks', runTests],
  ['capture-tags migrate --dry', [...migrate, '--dry']],
  ['capture-tags migrate', migrate],
  ['The same suite, with tags', runTests],
];

const copy = mkdtempSync(join(tmpdir(), 'capture-tags-demo-'));
try {
  cpSync(join(import.meta.dirname, 'suite'), copy, { recursive: true });
  mkdirSync(join(copy, 'node_modules'));
  symlinkSync(root, join(copy, 'node_modules/capture-tags'), 'junction');
  for (const [title, args] of steps) {
    console.log(`\n== ${title}\n`);
    if (spawnSync(process.execPath, args, { cwd: copy, stdio: 'inherit' }).status !== 0) {
      console.error(`\nThe demo failed at "${title}".`);
      process.exitCode = 1;
      break;
    }
  }
} finally {
  rmSync(copy, { recursive: true, force: true });
}
