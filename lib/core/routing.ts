import type { Chunk } from '../devices/chunk.ts';
import { formatRecord, type LogDevice, type LogRecord, withoutAnsi } from '../devices/log-device.ts';
import { check, STRING } from '../support/checks.ts';
import { type Capture, captures, type StreamName, sharedCaptures } from './capture.ts';
import { admits } from './levels.ts';
import { bypass, pass, print, real, tee } from './real-streams.ts';
import { currentScope, type Scope } from './scope.ts';
import { settings } from './settings.ts';

/** The capture that takes this stream's output now: the newest shared one that may, else the innermost open one. */
export function captureOf(stream: StreamName, scope = currentScope()): Capture | undefined {
  if (real.passing) return undefined;
  let capture = stream === 'stdio' ? scope?.stdio : scope?.stderr;
  while (capture && !capture.isRunning) capture = capture.outer;
  if (!captures.shared.length) return capture;
  return sharedCaptures(scope?.owner, scope?.test).find(({ name }) => name === stream) ?? capture;
}

/** The capture that stands for standard input now. */
export function inputCapture(): Capture | undefined {
  const capture = captureOf('stdio');
  return capture?.options.unasked && !capture.wasFed ? undefined : capture;
}

export const NO_CAPTURES: Capture[] = [];

/** The captures that take a log record now: the shared ones that may, and every open one around the code. */
export function logCaptures(scope: Scope | undefined): Capture[] {
  if (!scope?.logs && !captures.shared.length) return NO_CAPTURES;
  const logs = sharedCaptures(scope?.owner, scope?.test).filter(({ name }) => name === 'logs');
  for (let capture = scope?.logs; capture; capture = capture.outer) if (capture.open) logs.push(capture);
  return logs;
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
    if (capture.unclaimed && answersFor(capture, logs, twin ? [twin, ...takers] : takers)) capture.unclaimed.add(own);
    if (!shownIn || (capture.isTag && !shownIn.isTag)) shownIn = capture;
  }
  return settings.tee || takers.some((capture) => capture.tee);
}

/** Whether a record is for the test of this capture to answer for: not a subtest's, and not taken by a callback. */
function answersFor(capture: Capture, logs: Capture[], takers: Capture[]): boolean {
  const scope = currentScope();
  const hasOptedOut = scope?.test?.isRunning && scope.tags?.failOnLog === false;
  return !hasOptedOut && logs.find(({ isTag }) => isTag) === capture && takers.every(({ isTag }) => isTag);
}

function textOf(entry: LogRecord, { options: { format } }: Capture): string {
  if (!format) return formatRecord(entry);
  const text = bypass(() => format(entry));
  return check('result of format', text, STRING);
}

/** Writes to a stream's capture. */
export function write(capture: Capture, chunk: Chunk): void {
  // What a logger's transports print under the flag is shown as a record already.
  capture.write(chunk, capture.options.unasked ? recordedIn(currentScope()) : undefined);
  if (capture.tee && !capture.muted) tee(capture.name as StreamName, chunk);
}

const recordedIn = (scope: Scope | undefined): Capture | undefined => (scope?.logged ? scope.logs : undefined);

/** The routing of every writer: `taken` gives the result if we take the chunk, `original` if we do not. */
export function route<T>(stream: StreamName, chunk: Chunk, taken: () => T, original: () => T): T {
  const capture = captureOf(stream);
  if (capture) write(capture, chunk);
  else if (isMovedTee(stream)) tee(stream, chunk);
  else return pass(stream, chunk, original, taken);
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
