// The preload that fails a run on output that no capture took.
import { builtin } from './builtins.ts';
import { runtime } from './install.ts';
import { around, type Loose } from './patch.ts';
import { print } from './routing.ts';
import { freeDiagnostics } from './runtimes/diagnostics.ts';
import { state } from './scope.ts';
import { currentCulprit, NO_TEST, trackBun, trackDeno, trackNode } from './strict/culprit.ts';
import { allows, isExempt, messagesOf } from './strict/exemptions.ts';
import { onlyWarns } from './strict/mode.ts';
import { Offences } from './strict/offences.ts';
import { currentPlace, markOrigin } from './strict/place.ts';

const { Deno, Bun } = globalThis as Loose;
const GUARDED = 'CAPTURE_TAGS_GUARDED';

// Workers and forks inherit the preload, but what they print is for the test's process to judge.
const isHelper = !builtin('node:worker_threads').isMainThread || (process.send && runtime.env(GUARDED));
const flags = process.execArgv.join(' ');
const onlyStartsTests = /(^| )--test( |$)/.test(flags) && !/isolation[= ]none/.test(flags);

if (!state.strict && !isHelper && !onlyStartsTests) guard();

function guard(): void {
  const warnOnly = onlyWarns(runtime.env('CAPTURE_TAGS_STRICT'));
  const offences = new Offences();
  const ledger = state.guard;
  state.strict = true;
  if (!Deno) process.env[GUARDED] = '1';

  state.guard = (stream, chunk, stray) => {
    // What is reported here is not for the reporter to report again.
    ledger?.(stream, chunk, false);
    for (const text of stray ? messagesOf(chunk) : []) {
      if (text && !isExempt(text))
        offences.add({ stream, text, place: currentPlace(Bun?.main), culprit: currentCulprit() });
    }
  };

  markOrigin(builtin('node:child_process').ChildProcess.prototype, 'spawn');
  markOrigin(builtin('node:stream').Readable.prototype, 'pipe');
  markOrigin(process, 'emitWarning');
  // Bun drops the frame of a function that ends in `return console.log()`, as `() => console.log()` does.
  if (Bun) for (const timer of ['setTimeout', 'setInterval', 'setImmediate']) markOrigin(globalThis, timer);
  if (Deno) trackDeno(Deno);
  else if (Bun) trackBun();
  else trackNode();
  if (Deno || Bun) builtin('node:test').beforeEach(freeDiagnostics);

  /** Prints the report, and says whether the run has to fail. */
  function close(): boolean {
    // Imports print before a test file can call `configure`.
    offences.excuse((text, culprits) => `${culprits}` === NO_TEST && allows(state.defaults.allowOutput, text));
    const report = offences.report('stray output', warnOnly);
    if (report) print('stderr', report);
    return report !== '' && !warnOnly;
  }

  if (Deno) {
    (globalThis as Loose).addEventListener('unload', () => {
      if (close()) throw new Error('The run printed output that no capture took: see the report of capture-tags');
    });
    return;
  }
  const onExit = (code: number): void => {
    if (close() && !code) process.exitCode ||= 1;
  };
  if (Bun) process.on('exit', onExit);
  else {
    // After every 'exit' listener, as those may print too. Bun does not call `emit`.
    around(process, 'emit', ([event, code], next) => {
      const result = next();
      if (event === 'exit') onExit(code);
      return result;
    });
  }
}
