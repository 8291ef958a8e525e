import { builtin } from '../builtins.ts';
import { type Chunk, toChunk } from '../devices/buffers.ts';
import { isFunction, isObject, isString } from '../errors.ts';
import { around, type Hook, type Loose } from '../patch.ts';
import { captureOf, route } from '../routing.ts';
import type { StreamName } from '../scope.ts';

const isTarget = (target: unknown, fd: number, name: string): boolean => target === fd || target === `/dev/std${name}`;

/** The stream that a descriptor or a device path stands for. */
export const streamOf = (target: unknown): StreamName | undefined =>
  isTarget(target, 1, 'out') ? 'stdio' : isTarget(target, 2, 'err') ? 'stderr' : undefined;

/** The bytes of a view that `(offset, length)` or `({ offset, length })` selects, unless they are out of range. */
export function select(view: unknown, first?: Loose, second?: Loose): Buffer | undefined {
  if (!ArrayBuffer.isView(view)) return undefined;
  const [offset, length] = isObject(first) ? [first.offset, first.length] : [first, second];
  const start = +offset || 0;
  const end = typeof length === 'number' ? start + length : view.byteLength;
  const inRange = start >= 0 && start <= end && end <= view.byteLength;
  return inRange ? Buffer.from(view.buffer, view.byteOffset + start, end - start) : undefined;
}

const fileChunk: Hook = (data, options) =>
  isString(data) ? toChunk(data, options?.encoding ?? options) : select(data);

/** What each function writes, from its arguments after the target. Nothing for bad ones: the original throws. */
const WRITERS: Record<string, Hook> = {
  write: (data, first, second) => (isString(data) ? toChunk(data, second) : select(data, first, second)),
  writev: (views) =>
    views?.every?.(ArrayBuffer.isView) ? Buffer.concat(views.map((view: unknown) => select(view))) : undefined,
  writeFile: fileChunk,
  appendFile: fileChunk,
};

// Sonic-boom (pino's) and fs.WriteStream hold lines back while a write is under way, then send them from its
// callback, in the first writer's scope. They are known by that callback, and their writes finish at once.
const BATCHER = /\._writingBuf\b|this\.bytesWritten ?\+=/;

/** Hooks the functions of `node:fs` on descriptors 0, 1 and 2. */
export function hookFs(): void {
  const fs = builtin('node:fs');

  for (const [name, chunkOf] of Object.entries(WRITERS)) {
    for (const key of [name, `${name}Sync`]) {
      around(fs, key, (args, next) => {
        const stream = streamOf(args[0]);
        const callback = key === name && args.at(-1);
        const chunk: Chunk | undefined = stream && chunkOf(...args.slice(1));
        if (!stream || chunk === undefined || (key === name && !isFunction(callback))) return next();
        if (key === 'write' && BATCHER.test(callback)) return writeAtOnce(args[0], chunk, callback);
        const written = chunkOf === fileChunk ? undefined : Buffer.byteLength(chunk);
        return route(
          stream,
          chunk,
          () => (callback ? process.nextTick(callback, null, written, args[1]) : written),
          next,
        );
      });
    }
  }

  function writeAtOnce(fd: number, chunk: Chunk, callback: Hook): void {
    let outcome: unknown[];
    try {
      outcome = [null, fs.writeSync(fd, Buffer.from(chunk)), chunk];
    } catch (error) {
      process.nextTick(callback, error);
      return;
    }
    callback(...outcome);
  }

  // A write stream on descriptor 1 closes it when it ends.
  around(fs, 'close', ([fd, callback], next) => {
    const stream = streamOf(fd);
    return stream && captureOf(stream) ? callback && process.nextTick(callback, null) : next();
  });

  around(fs, 'readSync', ([fd, view, first, second], next) => {
    const capture = fd === 0 && captureOf('stdio');
    const target = capture && select(view, first, second);
    return target ? capture.takeInput(target.length).copy(target) : next();
  });
  around(fs, 'readFileSync', ([target, options], next) => {
    const bytes = isTarget(target, 0, 'in') && captureOf('stdio')?.takeInput();
    const encoding = options?.encoding ?? options;
    return !bytes ? next() : isString(encoding) ? bytes.toString(encoding as BufferEncoding) : bytes;
  });
}
