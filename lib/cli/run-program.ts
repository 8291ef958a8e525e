import { runCaptured } from '../callbacks/run-captured.ts';
import { type Capture, interleave } from '../core/capture.ts';
import { IO_OPTIONS, type IoOptions } from '../core/options.ts';
import { keepForReplay } from '../core/replay.ts';
import { currentScope, Scope } from '../core/scope.ts';
import type { TestRun } from '../core/test-run.ts';
import { HISTORY_BYTES } from '../devices/output.ts';
import { install } from '../runtimes/install.ts';
import { listOf, STRING } from '../support/checks.ts';

/** Options of `withCli`: those of a stream capture, which hold for both streams, and the arguments. */
export interface CliOptions extends IoOptions {
  /** What `process.argv.slice(2)` gives the program. Default: none. */
  args?: readonly string[] | undefined;
}

/** What a program printed. */
export interface CliOutput {
  stdout: string;
  stderr: string;
  /** Both streams, in the order written. */
  output: string;
}

/** @internal Where a program runs. */
export interface Stage {
  readonly scope: Scope;
  /** Standard output and input, and standard error. */
  readonly captures: [Capture, Capture];
  readonly test: TestRun | undefined;
}

/** @internal */
export const CLI_OPTIONS = { args: listOf(STRING), ...IO_OPTIONS };

/** @internal Captures both streams until `run` is done, and adds their text to what that tells of the program's end. */
export function runProgram(options: IoOptions, run: (stage: Stage) => object): unknown {
  // This also follows the runner from here on, which shares `process.exitCode` with the program.
  const test = install().runner.testOf(undefined);
  const scope = new Scope(currentScope());
  const stderr = scope.open('stderr', { ...options, keepsOrder: true, input: undefined }, 'callback');
  const stdio = scope.open('stdio', { ...options, keepsOrder: true }, 'callback');
  const captures: Stage['captures'] = [stdio, stderr];

  function finish(ending: unknown): CliOutput {
    const printed = { stdout: stdio.peek(), stderr: stderr.peek(), output: interleave(stdio, stderr) };
    // An assertion on the result may fail the test, which then shows the end of the output.
    for (const capture of captures) {
      if (capture.output.length > HISTORY_BYTES) capture.flush();
      if (test && !test.ended) keepForReplay(capture, test.captures);
    }
    return { ...(ending as object), ...printed };
  }
  return runCaptured(scope, captures, () => run({ scope, captures, test }), finish);
}
