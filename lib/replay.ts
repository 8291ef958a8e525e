import { type Capture, HISTORY_BYTES } from './capture.ts';
import { escapeText } from './escape.ts';
import { runtime } from './install.ts';
import type { Loose } from './patch.ts';
import { print } from './routing.ts';
import { runningContext } from './running-context.ts';
import { bypass, type ScopedTest } from './scope.ts';

/** The lines that show what a capture took since it was last shown. The margin keeps each from reading as a result. */
function linesOf(capture: Capture): string[] {
  const bytes = Buffer.from(capture.takeHistory());
  if (!bytes.length) return [];
  const cut = bytes.length > HISTORY_BYTES;
  const text = escapeText(`${bytes.subarray(-HISTORY_BYTES)}`).replace(/\n$/, '');
  const label = `captured ${capture.name}${capture.tagOf ? '' : ' (callback)'}${cut ? ', the last 64 KiB' : ''}:`;
  return [label, ...text.split('\n').map((line) => `| ${line}`)];
}

/** Shows captures under the test of `context`, or on standard error where its runner has no such place. */
export function replay(captures: Iterable<Capture>, context?: Loose): void {
  for (const line of [...captures].flatMap(linesOf)) {
    if (context?.diagnostic) bypass(() => context.diagnostic(line));
    else print('stderr', `${line}\n`);
  }
}

// A test may expect any number of throws, and only its last ones can explain a failure.
const KEPT = 20;
const withoutTest = new Set<Capture>();

/** Shows a callback's capture after a throw, if that fails the test: a throw may well be expected. */
export function replayOnFailure(capture: Capture, test: ScopedTest | undefined): void {
  const t = runningContext();
  if (test) keep(capture, test.captures);
  else if (t?.after && t.passed !== undefined) t.after(() => t.passed || replay([capture], t));
  else if (runtime.hidesFailure) replay([capture]);
  else {
    // With no test to ask, the exit code is the next best verdict.
    if (!withoutTest.size) process.on('exit', (code) => (code || process.exitCode) && replay(withoutTest));
    keep(capture, withoutTest);
  }
}

function keep(capture: Capture, captures: Set<Capture>): void {
  const failed = [...captures.add(capture)].filter(({ open, tagOf }) => !open && !tagOf);
  if (failed.length > KEPT) captures.delete(failed[0]);
}
