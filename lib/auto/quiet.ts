import { Capture, captures, type StreamName } from '../core/capture.ts';
import { bypass, printReport, real } from '../core/real-streams.ts';
import { replayFailure } from '../core/replay.ts';
import { currentScope } from '../core/scope.ts';
import { settings } from '../core/settings.ts';
import { isLauncher, runs } from '../core/test-run.ts';
import { showAtExit } from '../core/unfinished.ts';
import type { Chunk } from '../devices/chunk.ts';
import { install } from '../runtimes/install.ts';
import { mayRunTests } from '../runtimes/preload.ts';
import { isString } from '../support/checks.ts';
import { timers } from '../support/timers.ts';

/** How long a process that looks as if it will run tests may take to declare one. */
const PATIENCE_MS = 2000;

/** Holds back what imports, `before`, `after` and their servers print, for the next failure to show. */
export function holdBackStrayOutput(): void {
  const { runner, onExit } = install();
  const held = new Capture('stdio', {}, { isTag: true });
  /** What was held back before the first test, to be printed as it came if there is none. */
  const early: [StreamName, Chunk][] = [];
  let isPatient = true;

  function stopWaiting(): void {
    isPatient = false;
    if (runner.isTesting() || !early.length) return;
    held.output.takeHistory();
    for (const [stream, chunk] of early.splice(0)) bypass(() => real.write(stream, chunk));
  }

  function isHolding(): boolean {
    const scope = currentScope();
    // A running test has opted out of capturing, if its output comes here.
    const isMeantToShow =
      settings.tee || real.isWarning || isLauncher() || scope?.logged === 'tee' || scope?.test?.isRunning;
    return !isMeantToShow && (runner.isTesting() || runs.hasLauncher || (isPatient && mayRunTests()));
  }

  function holdsBack(stream: StreamName, chunk: Chunk): boolean {
    if (!isHolding()) return false;
    held.write(chunk);
    held.output.flush();
    if (runner.isTesting()) return true;
    if (!early.length) timers.setTimeout(stopWaiting, PATIENCE_MS).unref();
    early.push([stream, isString(chunk) ? chunk : Buffer.from(chunk)]);
    return true;
  }

  captures.held = held;
  runs.onLaunch.push(stopWaiting);
  real.guards.push({
    get watchesChildren() {
      return isHolding();
    },
    holdsBack,
  });
  runner.askForExitCode();
  onExit((code) => {
    stopWaiting();
    showAtExit(code);
    // No failure can follow, so what the listeners after this one print would never be shown.
    settings.tee ||= Boolean(code);
  });
  if (process.versions.deno) showOnUncaughtErrors();
}

/** Deno ends a file without an 'unload' event when an error is thrown outside its tests. */
function showOnUncaughtErrors(): void {
  const show = (): unknown => runs.unfinished.size || printReport(replayFailure([]));
  for (const type of ['error', 'unhandledrejection'])
    (globalThis as unknown as EventTarget).addEventListener(type, show);
}
