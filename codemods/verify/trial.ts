import fs from 'node:fs';
import { basename } from 'node:path';
import { VERIFY_REASONS } from '../reasons.ts';
import { backupOf, keepOriginal, patiently, replaceFile } from '../replace.ts';
import type { Command } from './command.ts';
import { type Outcome, runOn } from './run.ts';
import type { Limits } from './shell.ts';
import { differences } from './verdicts.ts';

export interface Change {
  file: string;
  before: Buffer;
  after: Buffer;
  /** The test files that have to be run for it. */
  tests: string[];
}

export interface Verifier extends Limits {
  command: Command;
  onProgress(message: string): void;
}

/** Why a change was not kept. */
export interface Rejection {
  reason: keyof typeof VERIFY_REASONS;
  message: string;
  tests?: { file: string; test: string; before: string; after: string }[];
}

/** The exit codes of a shell that cannot start a program. The last is that of a batch file on Windows. */
const SHELL_FAILURES = new Set<unknown>([126, 127, 9009]);
const MAX_NAMED_TESTS = 5;

/** Makes a change, and keeps it only if the tests end as they did before. However this ends, the file is settled. */
export async function tryChange(change: Change, verifier: Verifier): Promise<Rejection | undefined> {
  const { file, before, after, tests } = change;
  if (tests.length === 0)
    return rejection('cannot-verify', 'it has no tests, and no test file was found that imports it');
  const baselines = new Map<string, Outcome>();
  for (const test of tests) {
    verifier.onProgress(`running ${test} before the change`);
    const outcome = await runOn(verifier.command, test, verifier);
    if (outcome.missing || SHELL_FAILURES.has(outcome.status)) {
      const cause = outcome.missing ? `there is no program ${outcome.missing}` : outcome.complaint;
      throw new Error(`the --verify command cannot be started: ${cause}`);
    }
    const problem = whyUseless(outcome, verifier);
    if (problem) return rejection('cannot-verify', test === file ? problem : `${problem}, in ${test}`);
    baselines.set(test, outcome);
  }
  const verdicts = [...baselines.values()].flatMap((outcome) => [...outcome.verdicts.values()]);
  if (verdicts.length > 0 && verdicts.every((verdict) => verdict === 'skipped'))
    return rejection('cannot-verify', 'every test is skipped');
  if (!fs.readFileSync(file).equals(before))
    throw new Error('the file was edited while its tests ran, and is left as it is');

  keepOriginal(file, before);
  let isKept = false;
  try {
    replaceFile(file, after);
    for (const [test, baseline] of baselines) {
      verifier.onProgress(`running ${test} after the change (the original is in ${backupOf(file)} until then)`);
      const found = compare(test, baseline, await runOn(verifier.command, test, verifier), verifier);
      if (found) return found;
    }
    isKept = true;
    return undefined;
  } finally {
    if (!isKept) putBack(change);
    patiently(() => fs.rmSync(backupOf(file), { force: true }));
  }
}

function putBack({ file, before, after }: Change): void {
  try {
    const present = fs.existsSync(file) ? patiently(() => fs.readFileSync(file)) : undefined;
    if (present?.equals(after)) replaceFile(file, before);
    else if (!present?.equals(before)) throw new Error('it was edited meanwhile');
  } catch (error) {
    const problem = `the file holds an unverified change, and cannot be put back (${(error as Error).message})`;
    throw new Error(`${problem}. The original is in ${basename(backupOf(file))}`);
  }
}

/** Why a run before the change is nothing to compare with. */
function whyUseless(outcome: Outcome, verifier: Verifier): string | undefined {
  const { status, verdicts, timedOut } = outcome;
  if (timedOut) return tooSlow(verifier);
  if (!verifier.command.runner)
    return status === 0 ? undefined : withComplaint(`the command exits with ${status}`, outcome);
  return verdicts.size > 0 ? undefined : withComplaint('no test ran', outcome);
}

function compare(file: string, before: Outcome, after: Outcome, verifier: Verifier): Rejection | undefined {
  if (after.timedOut) return rejection('verdict-changed', tooSlow(verifier));
  const tests = differences(before.verdicts, after.verdicts).map((each) => ({ file, ...each }));
  if (tests.length === 0) {
    const change = `the exit code went from ${before.status} to ${after.status}`;
    return before.status === after.status ? undefined : rejection('verdict-changed', withComplaint(change, after));
  }
  const named = tests.slice(0, MAX_NAMED_TESTS).map((each) => `"${each.test}" (${each.before}, then ${each.after})`);
  const more = tests.length > named.length ? ` and ${tests.length - named.length} more` : '';
  const detail =
    after.verdicts.size > 0 ? named.join(', ') + more : withComplaint('no test ran after the change', after);
  return { ...rejection('verdict-changed', detail), tests };
}

const rejection = (reason: Rejection['reason'], detail: string): Rejection => ({
  reason,
  message: `${VERIFY_REASONS[reason]}: ${detail}`,
});
const tooSlow = ({ seconds }: Limits): string => `the command was stopped after ${seconds} s (see --verify-timeout)`;
const withComplaint = (text: string, { complaint }: Outcome): string => (complaint ? `${text} (${complaint})` : text);
