import { readFileSync, statSync } from 'node:fs';
import { relative, sep } from 'node:path';
import process from 'node:process';
import { parseArgs } from 'node:util';
import { type Helpers, parseHelpers } from '../devices.ts';
import { migrate } from '../migrate.ts';
import { loadParser, MAX_BYTES, TOO_LARGE } from '../syntax/parse.ts';
import { diff } from './diff.ts';
import { decode } from './encoding.ts';
import { listFiles, replaceFile } from './files.ts';
import { errorList, printable, type Report, summary } from './report.ts';

const HELP = `Usage: capture-tags migrate [paths...] [options]

Rewrites captureIo, withIo, captureLog and withLog calls in tests to capture tags.
A call that cannot be migrated safely is left as it is and reported.
Paths are files or folders, by default the current folder. In folders, node_modules
and what git ignores are left out.

Options:
  --dry                 print a diff and write nothing
  --check               write nothing, and exit with 1 if there is something to migrate
  --json                print the report as JSON
  --helper name=device  also migrate your own helper, which returns the raw text of
                        stdio, stderr or logs (repeatable)
  -h, --help            print this text
  -v, --version         print the version

Exit codes: 0 success, also with skips; 1 --check found something; 2 an error.
`;

const OPTIONS = {
  dry: { type: 'boolean' },
  check: { type: 'boolean' },
  json: { type: 'boolean' },
  helper: { type: 'string', multiple: true },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

const SYSTEM_ERRORS: Record<string, string> = {
  ENOENT: 'no such file or folder',
  EACCES: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'no space is left on the device',
};

export function main(version: string): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` may stop early.
    if (error.code !== 'EPIPE') process.exitCode = fail(error);
  });
  try {
    process.exitCode = run(version);
  } catch (error) {
    process.exitCode = fail(error as Error);
  }
}

function fail({ message }: Error): number {
  process.stderr.write(`capture-tags: ${printable(message)}\nSee "capture-tags --help".\n`);
  return 2;
}

function run(version: string): number {
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  if (values.help || values.version) {
    process.stdout.write(values.help ? HELP : `${version}\n`);
    return 0;
  }
  const [command, ...paths] = positionals;
  if (command !== 'migrate') {
    throw new Error(
      `${command ? `unknown command ${JSON.stringify(command)}` : 'no command given'}: expected "migrate"`,
    );
  }
  const helpers = parseHelpers(values.helper ?? []);
  loadParser();

  const report: Report = { files: 0, written: !values.dry && !values.check, migrated: [], skipped: [], errors: [] };
  const onError = (file: string, error: unknown): void => {
    const { code = '', message, cause } = error as NodeJS.ErrnoException;
    const line = (cause as { loc?: { line: number } } | undefined)?.loc?.line;
    report.errors.push({ file, line, message: SYSTEM_ERRORS[code] ?? message });
  };
  const files = listFiles(paths.length > 0 ? paths : ['.'], onError);
  for (const file of withProgress(files)) {
    try {
      report.files++;
      migrateFile(file, helpers, report, !!values.dry);
    } catch (error) {
      onError(file, error);
    }
  }

  if (values.json) process.stdout.write(`${JSON.stringify(report, null, 2)}\n`);
  else {
    process.stdout.write(report.migrated.map((each) => each.diff ?? '').join(''));
    process.stderr.write(errorList(report));
    process.stdout.write(summary(report));
  }
  return report.errors.length > 0 ? 2 : Number(!!values.check && report.migrated.length > 0);
}

function migrateFile(file: string, helpers: Helpers, report: Report, withDiff: boolean): void {
  if (statSync(file).size > MAX_BYTES) throw new Error(TOO_LARGE);
  const source = decode(readFileSync(file));
  let migration: ReturnType<typeof migrate>;
  try {
    migration = migrate(file, source.text, helpers);
  } catch (error) {
    if (source.isLegacy) (error as Error).message += '. It is in a legacy code page: try converting it to UTF-8';
    throw error;
  }
  const { text, migrated, skipped } = migration;
  if (migrated > 0) {
    if (report.written) replaceFile(file, source.encode(text));
    const patch = withDiff ? diff(relative('.', file).replaceAll(sep, '/'), source.text, text) : undefined;
    report.migrated.push({ file, captures: migrated, diff: patch });
  }
  for (const skip of report.written ? skipped.after : skipped.before) report.skipped.push({ file, ...skip });
}

function* withProgress(files: string[]): Generator<string> {
  const show = (text: string) => process.stderr.isTTY && process.stderr.write(`\r${text}\x1b[K`);
  let shownAt = 0;
  for (const [index, file] of files.entries()) {
    if (Date.now() - shownAt >= 100) {
      shownAt = Date.now();
      show(`Reading file ${index + 1} of ${files.length}`);
    }
    yield file;
  }
  show('');
}
