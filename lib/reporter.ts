import { mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import type { StreamName } from './core/capture.ts';
import { allows } from './strict/exemptions.ts';
import { LEDGER_VARIABLE, type LedgerEntry } from './strict/ledger.ts';
import { Offences, onlyWarns } from './strict/offences.ts';
import { unlessThrown } from './support/settle.ts';

/** A `node:test` event, as far as the reporter reads it. */
interface RunnerEvent {
  type: string;
  data?: unknown;
}

// The runner loads its reporters before it starts the test files, which inherit this.
const folder = mkdtempSync(join(tmpdir(), 'capture-tags-'));
process.env[LEDGER_VARIABLE] = `${process.pid}:${folder}`;
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

/**
 * A `node:test` reporter that fails the run on output that reached a test file's real streams, also from
 * outside JavaScript. It prints nothing for a clean run, so use it beside another reporter.
 *
 * @example
 * ```sh
 * node --test --test-reporter=spec --test-reporter-destination=stdout \
 *   --test-reporter=capture-tags/reporter --test-reporter-destination=stderr
 * ```
 */
export default async function* reporter(events: AsyncIterable<RunnerEvent>): AsyncGenerator<string> {
  const warnOnly = onlyWarns();
  const printed = new Map<string, Record<StreamName, string>>();
  for await (const { type, data } of events) {
    if (type !== 'test:stdout' && type !== 'test:stderr') continue;
    const { file, message } = data as { file: string; message: string };
    const streams = printed.get(file) ?? { stdio: '', stderr: '' };
    streams[type === 'test:stdout' ? 'stdio' : 'stderr'] += message;
    printed.set(file, streams);
  }

  const ledgers = readLedgers();
  const offences = new Offences();
  for (const [file, streams] of printed) {
    for (const stream of ['stdio', 'stderr'] as const) {
      for (const text of strayLines(streams[stream], stream, ledgers.get(realPath(file)) ?? [])) {
        offences.add({ stream, text, place: `of ${relative('', file)}` });
      }
    }
  }
  const report = offences.takeReport('output reached the real streams', warnOnly);
  if (!report) return;
  if (!warnOnly) process.exitCode ||= 1;
  yield report;
}

const realPath = (file: string): string => unlessThrown(() => realpathSync(file)) ?? file;

/** The entries of each ledger, by its first line: the test file. */
function readLedgers(): Map<string, LedgerEntry[]> {
  return new Map(
    readdirSync(folder).map((name) => {
      // What follows the last line ending is empty, or was cut off by a kill.
      const [file, ...entries] = readFileSync(join(folder, name), 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));
      return [realPath(file), entries];
    }),
  );
}

/**
 * What is left of a stream's text once the excused writes are taken out. Lines that JavaScript did not write
 * belong to no known test, so any `allowOutput` of the file exempts them.
 */
function strayLines(printed: string, stream: StreamName, ledger: LedgerEntry[]): string[] {
  const strays: string[] = [];
  const allowed: (string | RegExp)[] = [];
  // The runner reads standard error by line, and loses the endings.
  let rest = printed.replaceAll('\r', '\n');
  let unknown = '';
  for (const entry of ledger) {
    if ('allow' in entry) {
      const patterns = entry.allow === true ? [''] : entry.allow;
      allowed.push(...patterns.map((each) => (Array.isArray(each) ? new RegExp(...each) : each)));
    } else if (entry.stream === stream) {
      if (!entry.excused && entry.text) strays.push(entry.text);
      for (const piece of entry.text.split(/[\r\n\u2028\u2029\ufffd]+/).filter(Boolean)) {
        const at = rest.indexOf(piece);
        if (at < 0) continue;
        unknown += rest.slice(0, at);
        rest = rest.slice(at + piece.length);
      }
    }
  }
  const lines = (unknown + rest).split('\n').filter((line) => /[^\s\ufffd]/.test(line));
  return [...strays, ...lines.filter((line) => !allows(allowed, line))];
}
