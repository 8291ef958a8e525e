import type { Capture } from './capture.ts';
import type { Chunk } from './devices/buffers.ts';
import { formatRecord, type LogDevice } from './devices/log-device.ts';
import { check, isString, STRING } from './errors.ts';
import { admits, type LogRecord } from './levels.ts';
import { bypass, currentScope, type DeviceName, type Owner, type Scope, type StreamName, state } from './scope.ts';

/** Shared captures take what belongs to nobody, or to a test or capture around them: never an unrelated test's. */
const sharedCaptures = (name: DeviceName, scope: Scope | undefined): Capture[] =>
  state.shared.filter((capture) => {
    let owner: Owner | undefined = capture;
    while (owner && owner !== scope?.owner) owner = owner.outerOwner;
    return capture.name === name && owner === scope?.owner;
  });

/** The capture that takes this stream's output now: the innermost open one, else the newest shared one. */
export function captureOf(stream: StreamName, scope = currentScope()): Capture | undefined {
  if (state.passing) return undefined;
  let capture = stream === 'stdio' ? scope?.stdio : scope?.stderr;
  while (capture && !capture.open) capture = capture.outer;
  return capture ?? sharedCaptures(stream, scope)[0];
}

/** The captures that take a log record now: every open one around the code, else the shared ones. */
export function logCaptures(scope: Scope | undefined): Capture[] {
  const captures: Capture[] = [];
  for (let capture = scope?.logs; capture; capture = capture.outer) if (capture.open) captures.push(capture);
  return captures.length ? captures : sharedCaptures('logs', scope);
}

/**
 * Gives a record to the log captures that admit it, and says whether one of them has `tee`.
 * `twin` holds the same console line as stream text.
 */
export function record(entry: LogRecord, captures: Capture[], twin?: Capture): boolean {
  const takers = captures.filter(({ options }) => admits(options.level, entry.level));
  // A failure shows a line once. That falls to its twin or the innermost capture, and to the nearest tag
  // where the first is another test's, or is a callback's that succeeds.
  const first = twin ?? takers[0];
  const tag = takers.find(({ tagOf }) => tagOf);
  for (const capture of takers) {
    const { format = formatRecord } = capture.options;
    const text = check(
      'result of format',
      bypass(() => format(entry)),
      STRING,
    );
    capture.write(text);
    (capture.device as LogDevice).records.push(entry);
    if (capture !== first && (capture !== tag || first.tagOf === tag.tagOf)) continue;
    if (capture === first || first.tagOf) capture.remember(text);
    else {
      first.deferred ??= [];
      first.deferred.push(() => capture.remember(text));
    }
  }
  return takers.some(({ tee }) => tee);
}

/** Writes to a stream's capture. */
export function write(capture: Capture, chunk: Chunk): void {
  capture.write(chunk);
  if (capture.tee) print(capture.name as StreamName, chunk);
}

/** Prints on the real stream: on purpose, unless it is `stray`. */
export function print(stream: StreamName, chunk: Chunk, stray = false): void {
  state.guard?.(stream, chunk, stray);
  // The real stream may hold on to bytes that the writer goes on to reuse.
  bypass(() => state.real[stream](isString(chunk) ? chunk : Buffer.from(chunk)));
}

/** Lets output that no capture took go its way, by calling `original`, after telling the guard. */
export function pass<T>(stream: StreamName, chunk: Chunk, original: () => T): T {
  if (state.passing || !state.guard) return original();
  state.guard(stream, chunk, true);
  return bypass(original);
}

/** The routing of every writer: `taken` gives the result if a capture takes the chunk, `original` if none does. */
export function route<T>(stream: StreamName, chunk: Chunk, taken: () => T, original: () => T): T {
  const capture = captureOf(stream);
  if (!capture) return pass(stream, chunk, original);
  write(capture, chunk);
  return taken();
}

/** Routes a chunk that has no original writer to fall back on. */
export function emit(stream: StreamName, chunk: Chunk): void {
  const capture = captureOf(stream);
  if (capture) write(capture, chunk);
  else print(stream, chunk, true);
}

/** Whether a writer has to divert this stream's output through JavaScript. */
export const isWatched = (stream: StreamName): unknown => captureOf(stream) ?? state.guard;
