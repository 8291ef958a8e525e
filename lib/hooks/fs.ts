import { print } from '../core/real-streams.ts';
import { captureOf, inputCapture, route } from '../core/routing.ts';
import { type Chunk, toChunk } from '../devices/chunk.ts';
import { takeKey } from '../devices/reads.ts';
import { builtin } from '../support/builtins.ts';
import { isFunction, isObject, isString } from '../support/checks.ts';
import type { Fn } from '../support/patch.ts';
import { timers } from '../support/timers.ts';
import { aliases, descriptorOf, select, streamOf } from './descriptors.ts';
import { hook } from './patcher.ts';

/** What a function writes, from its arguments after the target. Nothing for bad ones: the original throws. */
type ChunkOf = (...args: unknown[]) => Chunk | undefined;

const encodingOf = (options: unknown): unknown => (isObject(options) ? options.encoding : options);

const ofFile: ChunkOf = (data, options) => (isString(data) ? toChunk(data, encodingOf(options)) : select(data));

const WRITERS: Record<string, ChunkOf> = {
  write: (data, first, second) => (isString(data) ? toChunk(data, second) : select(data, first, second)),
  writev(views) {
    const parts = Array.isArray(views) ? views.map((view) => select(view)) : [undefined];
    return parts.includes(undefined) ? undefined : Buffer.concat(parts as Buffer[]);
  },
  writeFile: ofFile,
  appendFile: ofFile,
};

// Sonic-boom (pino's) and fs.WriteStream hold lines back while a write is under way, then send them from its
// callback, in the first writer's scope. They are known by that callback, and their captured writes finish at once.
const BATCHER = /\._writingBuf\b|this\.bytesWritten ?\+=/;

/** Hooks the functions of `node:fs` on the standard streams. */
export function hookFs(): void {
  const fs = builtin('node:fs');
  for (const [name, chunkOf] of Object.entries(WRITERS)) hookWriter(fs, name, chunkOf);
  hookDescriptors(fs);
  hookReading(fs);
}

function hookWriter(fs: object, name: string, chunkOf: ChunkOf): void {
  const resultOf = (chunk: Chunk): number | undefined => (chunkOf === ofFile ? undefined : Buffer.byteLength(chunk));

  function send(args: unknown[], next: () => unknown, taken: (chunk: Chunk) => unknown): unknown {
    const stream = streamOf(args[0]);
    const chunk = stream && chunkOf(...args.slice(1));
    if (!stream || chunk === undefined) return next();
    if (!aliases.get(args[0])?.isNull || captureOf(stream)) return route(stream, chunk, () => taken(chunk), next);
    print(stream, chunk, 'stray');
    return taken(chunk);
  }

  hook(fs, `${name}Sync`, (args, next) => send(args, next, resultOf));
  hook(fs, name, (args, next) => {
    const callback = args.at(-1);
    if (!isFunction(callback)) return next();
    return send(args, next, (chunk) => {
      const finish = (): unknown => callback(null, resultOf(chunk), args[1]);
      if (name === 'write' && BATCHER.test(`${callback}`)) finish();
      else timers.nextTick(finish);
    });
  });
}

/** A write stream opens a descriptor of its own on `/dev/stdout`, and closes any that it has, even 1, when it ends. */
function hookDescriptors(fs: object): void {
  /** Points the arguments at the null device if need be, and returns what notes the new descriptor. */
  function prepare(args: unknown[]): (opened: unknown) => unknown {
    const stream = streamOf(args[0]);
    const alias = stream && { fd: descriptorOf(args[0]) as number, isNull: captureOf(stream) !== undefined };
    if (alias?.isNull) args[0] = '/dev/null';
    return (opened) => {
      if (alias) aliases.set(opened, alias);
      // The number may have been an alias that was closed behind our back.
      else aliases.delete(opened);
      return opened;
    };
  }

  hook(fs, 'openSync', (args, next) => prepare(args)(next()));
  hook(fs, 'open', (args, next) => {
    const callback = args.at(-1);
    if (!isFunction(callback) || !streamOf(args[0])) return next();
    const note = prepare(args);
    args[args.length - 1] = (error: unknown, fd: number) => (error ? callback(error) : callback(error, note(fd)));
    return next();
  });
  for (const key of ['close', 'closeSync']) {
    hook<[number, Fn?]>(fs, key, ([fd, callback], next) => {
      aliases.delete(fd);
      const stream = streamOf(fd);
      if (!stream || !captureOf(stream)) return next();
      if (callback) timers.nextTick(() => callback(null));
    });
  }
}

function hookReading(fs: object): void {
  hook(fs, 'readSync', ([fd, view, first, second], next) => {
    const capture = fd === 0 ? inputCapture() : undefined;
    const target = capture && select(view, first, second);
    if (!capture || !target) return next();
    const bytes = capture.isRaw ? takeKey(capture, target.length) : capture.input.take(target.length);
    return bytes.copy(target);
  });
  hook(fs, 'readFileSync', ([target, options], next) => {
    const capture = descriptorOf(target) === 0 ? inputCapture() : undefined;
    if (!capture) return next();
    const encoding = encodingOf(options);
    const bytes = capture.input.take();
    return isString(encoding) ? bytes.toString(encoding as BufferEncoding) : bytes;
  });
}
