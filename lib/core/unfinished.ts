import { slot } from '../support/registry.ts';
import type { Capture } from './capture.ts';
import { printReport } from './real-streams.ts';
import { replay, replayFailure } from './replay.ts';
import { currentScope } from './scope.ts';
import { runs } from './test-run.ts';

/** Callback captures that no test with devices answers for. */
export const loose = slot('loose captures', () => ({
  /** Those that wait for a promise. */
  pending: new Set<Capture>(),
  /** Those that threw outside any known test. The exit code is the next best verdict. */
  failed: new Set<Capture>(),
}));

/** Shows what would be lost, as the process ends. What is printed after this goes to the real streams. */
export function showAtExit(code: unknown): void {
  const open = new Set(loose.pending);
  const scope = currentScope();
  for (const innermost of [scope?.stdio, scope?.stderr, scope?.logs]) {
    for (let capture = innermost; capture; capture = capture.outer) if (capture.open) open.add(capture);
  }
  for (const run of runs.unfinished) run.abandon();

  for (const capture of open) capture.stop();
  printReport(code || process.exitCode ? replayFailure([...loose.failed, ...open]) : replay(open));
}
