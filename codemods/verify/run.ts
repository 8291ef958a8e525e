import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, isAbsolute, join, sep } from 'node:path';
import process from 'node:process';
import { stripVTControlCharacters } from 'node:util';
import { type Command, FILE_VARIABLE, missingProgram, REPORT_VARIABLE } from './command.ts';
import { type Limits, OUTPUT_BYTES, runInShell } from './shell.ts';
import { readVerdicts, type Verdicts } from './verdicts.ts';

/** What came of running the command on one file. */
export interface Outcome {
  /** The exit code, or the signal that ended the command. */
  status: number | string;
  verdicts: Verdicts;
  timedOut: boolean;
  /** The line of its output that best says what went wrong. */
  complaint: string;
  /** A program in the command that does not exist. */
  missing?: string;
}

const GLOB_CHARACTER = /[*?[\]{}()!+@]/g;

export async function runOn(command: Command, file: string, limits: Limits): Promise<Outcome> {
  // Without the dot, Bun takes a path for a filter, and any program takes `-a.js` for a flag.
  const path = isAbsolute(file) ? file : `.${sep}${file}`;
  const outcome = await runOnce(command, path, limits);
  const pattern = path.replace(GLOB_CHARACTER, '[$&]');
  const mayBePattern = !!command.runner && pattern !== path && outcome.verdicts.size === 0 && !outcome.timedOut;
  if (!mayBePattern) return outcome;
  // Deno, and Node from version 21, read a path as a pattern.
  const second = await runOnce(command, pattern, limits);
  return second.verdicts.size > 0 ? second : outcome;
}

async function runOnce(command: Command, path: string, limits: Limits): Promise<Outcome> {
  const folder = fs.mkdtempSync(join(tmpdir(), 'capture-tags-'));
  const report = join(folder, 'report');
  // A runner that inherits this variable reports to the test run around it.
  const { NODE_TEST_CONTEXT: _, ...inherited } = process.env;
  const env = { ...inherited, [FILE_VARIABLE]: path, [REPORT_VARIABLE]: report };
  try {
    const { status, output, timedOut } = await runInShell(command.line, env, limits);
    const text = fs.existsSync(report) ? fs.readFileSync(report, 'utf8') : '';
    const verdicts: Verdicts = command.runner ? readVerdicts(command.runner, text) : new Map();
    if (isOnlyLoadFailure(verdicts, path)) verdicts.clear();
    const missing = verdicts.size === 0 ? missingProgram(command, output) : undefined;
    return { status, verdicts, timedOut, missing, complaint: complaintIn(output + text.slice(0, OUTPUT_BYTES)) };
  } finally {
    fs.rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  }
}

/** A file that does not load is reported as one test: by Bun under a fixed name, by Node under the file's. */
function isOnlyLoadFailure(verdicts: Verdicts, path: string): boolean {
  return [...verdicts.keys()].every((name) => name.endsWith(basename(path)) || name.startsWith('(unhandled error)'));
}

function complaintIn(output: string): string {
  const lines = stripVTControlCharacters(output)
    .split('\n')
    .map((line) => line.replace(/^[\s#]+/, '').trim());
  const complaint = lines.find((line) => /^\w*error\b.*: |not found|could not find|permission denied/i.test(line));
  return (complaint ?? '').slice(0, 300);
}
