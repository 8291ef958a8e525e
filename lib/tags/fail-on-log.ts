import type { Capture } from '../core/capture.ts';
import { admits, type Level } from '../core/levels.ts';
import { within } from '../core/scope.ts';
import type { TestRun } from '../core/test-run.ts';
import { formatRecord, type LogDevice, type LogRecord } from '../devices/log-device.ts';
import { isExempt } from '../strict/exemptions.ts';
import { linesAsRead } from '../support/as-read.ts';
import { bareError } from '../support/checks.ts';

const MOST = { records: 20, characters: 2000 };

const REMEDY =
  'To expect one, read it with t.devices.logs.flush(), take it with withLog, or exempt it with allowOutput.';

/** Starts to watch a test's log. Returns what gives the error for its unexpected records, if there are any. */
export function auditLog(run: TestRun, capture: Capture, level: Level): () => Error | undefined {
  const unclaimed = new WeakSet<LogRecord>();
  capture.unclaimed = unclaimed;
  // A format of the test's own may hide what must not be shown.
  const textOf = capture.options.format ?? formatRecord;

  const isUnexpected = (record: LogRecord): boolean =>
    unclaimed.has(record) && admits(level, record.level) && !isExempt(record.message) && !isExempt(textOf(record));

  return () => {
    const records = within(run.scope, () => (capture.device as LogDevice).records.filter(isUnexpected));
    if (!records.length) return undefined;
    const listed = records
      .slice(0, MOST.records)
      .flatMap((record) => linesAsRead(textOf(record).slice(0, MOST.characters)));
    const count = records.length === 1 ? 'an unexpected record' : `${records.length} unexpected records`;
    const rest = records.length > MOST.records ? ['and more'] : [];
    return bareError(
      [`failOnLog: '${level}' found ${count}:`, ...listed.map((line) => `| ${line}`), ...rest, REMEDY].join('\n'),
    );
  };
}
