import type { Skip } from '../migrate.ts';

/** The outcome of a run, as `--json` prints it. */
export interface Report {
  /** How many source files were looked at. */
  files: number;
  /** False with `--dry` or `--check`. */
  written: boolean;
  migrated: { file: string; captures: number; diff?: string }[];
  skipped: ({ file: string } & Skip)[];
  errors: { file: string; line?: number; message: string }[];
}

/** Keeps a line break or an escape sequence in a user's text from acting on the terminal. */
export const printable = (text: string): string =>
  text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);

const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;
const asLines = (lines: string[]): string => lines.map((line) => `${printable(line)}\n`).join('');

export function summary({ files, written, migrated, skipped, errors }: Report): string {
  const captures = migrated.reduce((sum, each) => sum + each.captures, 0);
  const verb = written ? 'migrated' : 'would migrate';
  return asLines([
    ...migrated.map((each) => `${each.file}: ${verb} ${count(each.captures, 'capture')}`),
    ...skipped.map(
      ({ file, line, column, reason, message }) => `${file}:${line}:${column}: skipped (${reason}): ${message}`,
    ),
    `Read ${count(files, 'file')}: ${verb} ${count(captures, 'capture')} in ${count(migrated.length, 'file')}, ` +
      `skipped ${skipped.length}${errors.length > 0 ? `, ${count(errors.length, 'error')}` : ''}.`,
  ]);
}

export function errorList({ errors }: Report): string {
  return asLines(errors.map(({ file, line, message }) => `${file}${line ? `:${line}` : ''}: error: ${message}`));
}
