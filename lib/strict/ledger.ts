import { builtin } from '../builtins.ts';
import { isString } from '../errors.ts';
import { type StreamName, state } from '../scope.ts';
import { isExempt, messagesOf } from './exemptions.ts';

/**
 * The reporter runs in the runner's process and sees only bytes. Through this variable it names a folder,
 * where each test process notes what its JavaScript printed and what it allows, one JSON value per line.
 */
export const LEDGER_VARIABLE = 'CAPTURE_TAGS_LEDGER';

export type LedgerEntry =
  | { stream: StreamName; text: string; excused: boolean }
  | { allow: true | (string | [source: string, flags: string])[] };

/** Starts this process's ledger, if the reporter runs in its parent and no other copy has. */
export function keepLedger(): void {
  const [, pid, folder] = /^(\d+):(.*)/.exec(process.env[LEDGER_VARIABLE] ?? '') ?? [];
  if (+pid !== process.ppid || state.onAllow) return;
  const { openSync, writeSync } = builtin('node:fs');
  const fd = openSync(`${folder}/${process.pid}`, 'w');
  const note = (entry: LedgerEntry | string): unknown => writeSync(fd, `${JSON.stringify(entry)}\n`);
  note(process.argv[1]);

  state.guard = (stream, chunk, stray) => {
    for (const text of messagesOf(chunk)) note({ stream, text, excused: !stray || isExempt(text) });
  };
  state.onAllow = (allow) =>
    note({
      allow: allow === true || allow.map((pattern) => (isString(pattern) ? pattern : [pattern.source, pattern.flags])),
    });
}
