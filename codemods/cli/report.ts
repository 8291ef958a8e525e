import type { Skip } from '../ledger.ts';
import type { Rejection } from '../verify/trial.ts';

export interface HelperNote {
  file: string;
  line: number;
  name: string;
  state: 'rewritten' | 'unused';
  /** How many calls a rewritten helper has, if they are all known. */
  calls?: number;
}

/** The outcome of a run, as `--json` prints it. */
export interface Report {
  /** How many source files were looked at. */
  files: number;
  /** False with `--dry` or `--check`. */
  written: boolean;
  migrated: { file: string; captures: number; diff?: string }[];
  skipped: ({ file: string; line: number; column: number } & (Skip | Rejection))[];
  errors: { file: string; line?: number; message: string }[];
  /** What `--verify` compared. */
  verified?: 'verdicts' | 'exit-code';
  helpers?: HelperNote[];
  /** What a run that migrated nothing suggests. */
  hints?: string[];
  /** The command that formats the changed files, if the project has a formatter. */
  format?: string;
}

const COMPARED = {
  verdicts: "Verified by comparing each test's verdict.",
  'exit-code': 'Verified by comparing exit codes only: the command is not node --test, deno test or bun test.',
};

/** Keeps a line break or an escape sequence in a user's text from acting on the terminal. */
export const printable = (text: string): string =>
  text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);

export const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;
const asLines = (lines: string[]): string => lines.map((line) => `${printable(line)}\n`).join('');

export function summary({
  files,
  written,
  migrated,
  skipped,
  errors,
  verified,
  helpers = [],
  hints = [],
  format,
}: Report): string {
  const captures = migrated.reduce((sum, each) => sum + each.captures, 0);
  const verb = written ? 'migrated' : 'would migrate';
  return asLines([
    ...migrated.map((each) => `${each.file}: ${verb} ${count(each.captures, 'capture')}`),
    ...skipped.map(
      ({ file, line, column, reason, message }) => `${file}:${line}:${column}: skipped (${reason}): ${message}`,
    ),
    ...helpers.map((helper) => `${helper.file}:${helper.line}: ${noteOn(helper, written)}`),
    ...hints,
    ...(format ? [`To format the changes, run: ${format}`] : []),
    ...(verified ? [COMPARED[verified]] : []),
    `Read ${count(files, 'file')}: ${verb} ${count(captures, 'capture')} in ${count(migrated.length, 'file')}, ` +
      `skipped ${skipped.length}${errors.length > 0 ? `, ${count(errors.length, 'error')}` : ''}.`,
  ]);
}

export function errorList({ errors }: Report): string {
  return asLines(errors.map(({ file, line, message }) => `${file}${line ? `:${line}` : ''}: error: ${message}`));
}

function noteOn({ name, state, calls }: HelperNote, written: boolean): string {
  if (state === 'unused') return `the helper ${name} ${written ? 'is now' : 'would be'} unused`;
  const staying = calls === undefined ? 'its calls' : count(calls, 'call');
  return `${written ? 'rewrote' : 'would rewrite'} the helper ${name}, with no change to ${staying}`;
}
