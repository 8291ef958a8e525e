import { real } from '../../core/real-streams.ts';
import { hookConsole } from '../../hooks/console.ts';
import { type Dialect, traceText } from '../../hooks/formatter.ts';
import { hookPrompts } from '../../hooks/prompts.ts';
import { hookStdin } from '../../hooks/stdin.ts';
import { hookWarnings } from '../../hooks/warnings.ts';
import { callSites } from '../../support/call-sites.ts';
import { bareError } from '../../support/checks.ts';
import { pause, type Timer, timers } from '../../support/timers.ts';
import { hookNodeApi, type Runtime, writeFully } from '../common.ts';
import { Deno, onUnload } from './api.ts';
import { createFormatter } from './formatter.ts';
import { hookConsoleSize, hookInput, hookOutput, keepScopeInChildren } from './io.ts';
import { runner } from './runner.ts';

const dialect: Dialect = {
  createFormatter,
  // Open groups do not indent a trace.
  trace({ args, standIn, print }) {
    let message = '';
    createFormatter((text) => {
      message = text.slice(0, -1);
    }).log(...args);
    print(`${traceText(message, standIn)}\n`, 'stderr');
  },
  stderr: ['warn', 'error', 'trace', 'assert'],
  // Deno prints `t.diagnostic` with `console.log`.
  isReport: ([first], standIn) => first === 'DIAGNOSTIC:' && `${callSites(standIn, 1)}`.includes('.diagnostic ('),
};

let reports = 0;

export const runtime: Runtime = {
  install() {
    takeRealTimers();
    hookConsole(console, dialect);
    hookNodeApi(
      { stdio: process.stdout, stderr: process.stderr },
      { stdio: () => Deno.stdout.writeSync, stderr: () => Deno.stderr.writeSync },
    );
    hookWarnings();
    const writeError = Deno.stderr.writeSync.bind(Deno.stderr);
    real.writeReport = (text) => {
      reports++;
      writeFully(Buffer.from(text), writeError);
    };
    hookStdin(() => true);
    hookOutput('stdio', Deno.stdout);
    hookOutput('stderr', Deno.stderr);
    hookInput(Deno.stdin);
    hookPrompts();
    hookConsoleSize();
    keepScopeInChildren();
    runner.follow();
  },

  runner,

  onExit(listener) {
    onUnload(() => {
      const before = reports;
      listener(Deno.exitCode);
      // Another thread passes a test's output on, and an exit does not wait for it.
      if (reports > before) pause(100);
    });
  },

  judgeAtEnd(judge) {
    onUnload(() => {
      // Some of Deno's reporters drop what is printed.
      const report = judge();
      if (report) throw bareError(report.trim());
    });
  },
};

/** Deno's timer functions obey a mock even when they were saved before it. Their classes do not. */
function takeRealTimers(): void {
  const immediate = setImmediate(() => {});
  const Immediate = immediate.constructor as new (callback: () => void) => unknown;
  const Timeout = setTimeout(() => {}).close().constructor as new (...args: unknown[]) => Timer;
  clearImmediate(immediate);
  timers.setImmediate = (callback) => void new Immediate(callback);
  // The arguments after the delay are those for the callback, whether it repeats, and whether it holds the process.
  timers.setTimeout = (callback, milliseconds) => new Timeout(callback, milliseconds, [], false, true);
}
