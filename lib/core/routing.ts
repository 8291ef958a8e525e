import type { Chunk } from '../devices/chunk.ts';
import { formatRecord, type LogDevice, type LogRecord, withoutAnsi } from '../devices/log-device.ts';
import { check, STRING } from '../support/checks.ts';
import { type Capture, captures, type DeviceName, type Owner, type StreamName } from './capture.ts';
import { admits } from './levels.ts';
import { bypass, pass, print, real, tee } from './real-streams.ts';
import { currentScope, type Scope } from './scope.ts';
import { settings } from './settings.ts';

/** Shared captures take what belongs to nobody, or to a test or capture around them: never an unrelated test's. */
function sharedCaptures(name: DeviceName, scope: Scope | undefined): Capture[] {
  if (!captures.shared.length) return captures.shared;
  return captures.shared.filter((capture) => capture.name === name && isInside(capture, scope?.owner));
}

function isInside(inner: Owner | undefined, outer: Owner | undefined): boolean {
  return inner === outer || (inner !== undefined && isInside(inner.outerOwner, outer));
}

/** The capture that takes this stream's output now: the innermost open one, else the newest shared one. */
export function captureOf(stream: StreamName, scope = currentScope()): Capture | undefined {
  if (real.passing) return undefined;
  let capture = stream === 'stdio' ? scope?.stdio : scope?.stderr;
  while (capture && !capture.open && !capture.muted) capture = capture.outer;
  return capture ?? sharedCaptures(stream, scope)[0];
}

/** The capture that stands for standard input now. */
export function inputCapture(): Capture | undefined {
  const capture = captureOf('stdio');
  return capture?.options.unasked && !capture.wasFed ? undefined : capture;
}

/** The captures that take a log record now: every open one around the code, else the shared ones. */
export function logCaptures(scope: Scope | undefined): Capture[] {
  if (!scope?.logs) return sharedCaptures('logs', scope);
  const open: Capture[] = [];
  for (let capture = scope.logs as Capture | undefined; capture; capture = capture.outer)
    if (capture.open) open.push(capture);
  return open.length ? open : sharedCaptures('logs', scope);
}

/**
 * Gives a record to the log captures that admit it, and says whether it has to be printed as well.
 * `twin` holds the same console line as stream text.
 */
export function record(entry: LogRecord, logs: Capture[], twin?: Capture): boolean {
  const takers = logs.filter(({ options }) => admits(options.level, entry.level));
  // A failure shows a line once, from the innermost capture that it shows. A test answers for its own tags.
  let shownIn = twin;
  for (const capture of takers) {
    const own = capture.options.stripAnsi ? withoutAnsi(entry) : entry;
    (capture.device as LogDevice).add(own, textOf(own, capture), shownIn);
    if (!shownIn || (capture.isTag && !shownIn.isTag)) shownIn = capture;
  }
  return settings.tee || takers.some((capture) => capture.tee);
}

function textOf(entry: LogRecord, { options: { format } }: Capture): string {
  if (!format) return formatRecord(entry);
  const text = bypass(() => format(entry));
  return check('result of format', text, STRING);
}

/** Writes to a stream's capture. */
export function write(capture: Capture, chunk: Chunk): void {
  capture.write(chunk);
  if (capture.tee && !capture.muted) tee(capture.name as StreamName, chunk);
}

/** The routing of every writer: `taken` gives the result if we take the chunk, `original` if we do not. */
export function route<T>(stream: StreamName, chunk: Chunk, taken: () => T, original: () => T): T {
  const capture = captureOf(stream);
  if (capture) write(capture, chunk);
  else if (isMovedTee(stream)) tee(stream, chunk);
  else return pass(stream, chunk, original);
  return taken();
}

/** Whether this is a logger's transport printing for `tee`, where that has to go to another stream. */
const isMovedTee = (stream: StreamName): boolean =>
  real.teeTo[stream] !== stream && !real.passing && currentScope()?.logged === 'tee';

/** Routes a chunk that has no original writer to fall back on. */
export function emit(stream: StreamName, chunk: Chunk): void {
  const capture = captureOf(stream);
  if (capture) write(capture, chunk);
  else print(stream, chunk, 'stray');
}

/** Whether a writer has to divert this stream's output through JavaScript. */
export const isWatched = (stream: StreamName): boolean => captureOf(stream) !== undefined || real.guards.length > 0;
