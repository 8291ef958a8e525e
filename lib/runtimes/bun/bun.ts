import { printReport } from '../../core/real-streams.ts';
import { hookConsole } from '../../hooks/console.ts';
import type { Dialect } from '../../hooks/formatter.ts';
import { hookPrompts } from '../../hooks/prompts.ts';
import { hookStdin } from '../../hooks/stdin.ts';
import { hookIsatty } from '../../hooks/terminal.ts';
import { hookWarnings } from '../../hooks/warnings.ts';
import { builtin } from '../../support/builtins.ts';
import { isOurFrame, stackText } from '../../support/call-sites.ts';
import { bareError } from '../../support/checks.ts';
import { failAtExit, hookNodeApi, onProcessExit, type Runtime } from '../common.ts';
import { addHook } from './bun-test.ts';
import { type BunFormatter, createFormatter } from './formatter.ts';
import { followWarningArguments, hookInput, hookOutput } from './io.ts';
import { isFirstDiagnostic, runner } from './runner.ts';

const MOST_OWN_FRAMES = 10;

/** The frame of the function that the program called is gone after its tail call, so ours are known by their file. */
function stackOfCaller(): string {
  const frames = stackText(Error.stackTraceLimit + MOST_OWN_FRAMES)()
    .split('\n')
    .slice(1);
  return frames.slice(frames.findIndex((frame) => !isOurFrame(frame))).join('\n');
}

const dialect: Dialect = {
  createFormatter,
  trace: ({ args, formatter }) => (formatter as BunFormatter).traceFrom(stackOfCaller(), args),
  hasTailCalls: true,
  isReport: isFirstDiagnostic,
  stderr: ['warn', 'error', 'assert', 'time', 'timeLog', 'timeEnd'],
};

export const runtime: Runtime = {
  install() {
    hookConsole(console, dialect);
    hookNodeApi({ stdio: process.stdout, stderr: process.stderr });
    hookWarnings(followWarningArguments);
    hookIsatty();
    builtin('node:module').syncBuiltinESMExports();
    hookStdin(() => true);
    // The exports are read once, at the first import. Inside a test, that would pin its `stdin` for all others.
    void import('node:process');
    hookOutput();
    hookInput();
    hookPrompts();
    runner.follow();
  },

  runner,

  onExit: onProcessExit,

  judgeAtEnd(judge) {
    // Only a hook is heard in every mode. In a preload it comes after the last file, or after each isolated one.
    addHook('afterAll', () => {
      const report = judge();
      printReport(report);
      if (report) throw bareError('Strict mode has failed the run: see the report above');
    });
    runner.askForExitCode();
    onProcessExit((code) => failAtExit(judge(), code));
  },
};
