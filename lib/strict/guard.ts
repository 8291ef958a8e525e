import { printReport, real } from '../core/real-streams.ts';
import { adoption } from '../core/runner.ts';
import { currentScope } from '../core/scope.ts';
import { settings } from '../core/settings.ts';
import { isLauncher, type TestRun } from '../core/test-run.ts';
import { install } from '../runtimes/install.ts';
import { mayRunTests } from '../runtimes/preload.ts';
import { bareError } from '../support/checks.ts';
import { quote } from '../support/text.ts';
import { allows, isExempt, messagesOf } from './exemptions.ts';
import { keepLedger, ledger } from './ledger.ts';
import { Offences, onlyWarns } from './offences.ts';
import { currentPlace, markOrigins } from './place.ts';

const NO_TEST = 'outside any test';
const UNCHECKED = 'strict mode could not check this run, for the reason that is given above';

/** Collects stray output, and reports it when the tests are over. A process that runs none is not judged. */
export function guard(): void {
  const warnOnly = onlyWarns();
  const { runner, judgeAtEnd } = install();
  const offences = new Offences();

  keepLedger();
  ledger.isAllReported = true;
  markOrigins();
  real.guards.push({
    get watchesChildren() {
      return mayRunTests();
    },
    see(stream, chunk, kind) {
      for (const text of kind === 'stray' && !isLauncher() ? messagesOf(chunk) : []) {
        if (text && !isExempt(text)) offences.add({ stream, text, place: currentPlace(), culprit: currentCulprit() });
      }
    },
  });

  /** Imports print before a test file can call `configure`. */
  function excuseImports(): void {
    offences.excuse((text, culprits) => `${culprits}` === NO_TEST && allows(settings.defaults.allowOutput, text));
  }

  runner.addLastVerdict?.('prints nothing outside a capture', () => {
    excuseImports();
    if (warnOnly || !runner.isTesting()) return undefined;
    return offences.toError() ?? (adoption.hasSteppedAside ? bareError(UNCHECKED) : undefined);
  });

  let hasToldOfTrouble = false;
  judgeAtEnd(() => {
    if (!runner.isTesting()) return false;
    excuseImports();
    const trouble = adoption.hasSteppedAside && !hasToldOfTrouble ? `capture-tags: ${UNCHECKED}\n` : '';
    const report = offences.takeReport('stray output', warnOnly) + trouble;
    hasToldOfTrouble ||= trouble !== '';
    printReport(report);
    return report !== '' && !warnOnly;
  });
}

/** Who is printing, as a phrase. Async work keeps the test that started it. */
function currentCulprit(): string {
  const test = install().runner.testOf(undefined);
  const hook = currentScope()?.hook;
  if (!test && !hook) return NO_TEST;
  const subject = subjectOf(test);
  if (test?.ended && !hook) return `late, after ${subject} had ended`;
  return hook ? `in the ${hook} hook of ${subject}` : `in ${subject}`;
}

function subjectOf(test: TestRun | undefined): string {
  // Deno and Bun 1.3 call a `beforeEach` hook before they tell which test comes.
  if (test?.name === undefined) return test?.kind === 'test' ? 'a test' : 'the file';
  return `${test.kind === 'suite' ? 'suite' : 'test'} ${quote(test.name)}`;
}
