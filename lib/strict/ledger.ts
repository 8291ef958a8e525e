import type { StreamName } from '../core/capture.ts';
import { real } from '../core/real-streams.ts';
import { settings } from '../core/settings.ts';
import { builtin } from '../support/builtins.ts';
import { isString } from '../support/checks.ts';
import { slot } from '../support/registry.ts';
import { isExempt, messagesOf } from './exemptions.ts';

/**
 * The reporter runs in the runner's process and sees only bytes. Through this variable it names a folder,
 * where each test process notes what its JavaScript printed and what it allows, one JSON value per line.
 */
export const LEDGER_VARIABLE = 'CAPTURE_TAGS_LEDGER';

export type LedgerEntry =
  | { stream: StreamName; text: string; excused: boolean }
  | { allow: true | (string | [source: string, flags: string])[] };

/** `isAllReported` is set under strict mode: what that reports is not for the reporter to report again. */
export const ledger = slot('ledger', () => ({ isAllReported: false }));

/** Starts this process's ledger, if the reporter runs in its parent and no other copy has. */
export function keepLedger(): void {
  if (process.versions.deno || settings.onAllow) return;
  const [, pid, folder] = /^(\d+):(.*)/.exec(process.env[LEDGER_VARIABLE] ?? '') ?? [];
  if (Number(pid) !== process.ppid) return;
  const { openSync, writeSync } = builtin('node:fs');
  // The id of a process that has ended may come again.
  const fd = openSync(`${folder}/${process.pid}-${process.hrtime.bigint()}`, 'w');
  const note = (entry: LedgerEntry | string): unknown => writeSync(fd, `${JSON.stringify(entry)}\n`);
  note(process.argv[1]);

  real.guards.push({
    watchesChildren: true,
    see(stream, chunk, kind) {
      const isExcused = (text: string): boolean => kind === 'on purpose' || ledger.isAllReported || isExempt(text);
      for (const text of messagesOf(chunk)) note({ stream, text, excused: isExcused(text) });
    },
  });
  settings.onAllow = (allow) => note({ allow: allow === true || allow.map(asData) });
}

const asData = (pattern: string | RegExp): string | [string, string] =>
  isString(pattern) ? pattern : [pattern.source, pattern.flags];
