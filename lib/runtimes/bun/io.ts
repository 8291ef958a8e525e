import type { Capture, StreamName } from '../../core/capture.ts';
import { emit, isWatched, route } from '../../core/routing.ts';
import type { Chunk } from '../../devices/chunk.ts';
import { inputReady, webInput } from '../../devices/reads.ts';
import { select, streamOf } from '../../hooks/descriptors.ts';
import { answer, hook, hookMethod } from '../../hooks/patcher.ts';
import { followWarning, takersNow } from '../../hooks/warnings.ts';
import { isFunction, isObject, isString } from '../../support/checks.ts';
import { around, type Intercept } from '../../support/patch.ts';
import { Bun } from './api.ts';

type Body = ConstructorParameters<typeof Response>[0];

const chunkOf = (data: unknown): Chunk | undefined =>
  isString(data) ? data : select(data instanceof ArrayBuffer ? new Uint8Array(data) : data);

/** Routes a writer that answers with the number of bytes. */
function counted(stream: StreamName, data: unknown, next: () => unknown): unknown {
  const chunk = chunkOf(data);
  return chunk === undefined ? next() : route(stream, chunk, () => Buffer.byteLength(chunk), next);
}

/** Routes `Bun.write`, which also takes a blob, a response, a stream or a list of parts. */
function write(stream: StreamName | undefined, data: unknown, next: () => unknown): unknown {
  if (!stream || !isWatched(stream)) return next();
  if (chunkOf(data) !== undefined) return Promise.resolve(counted(stream, data, next));
  const body = data instanceof Response ? data : new Response(Array.isArray(data) ? new Blob(data) : (data as Body));
  return body.arrayBuffer().then((bytes) => {
    emit(stream, new Uint8Array(bytes));
    return bytes.byteLength;
  });
}

export function hookOutput(): void {
  const files = new Map<unknown, StreamName>().set(Bun.stdout, 'stdio').set(Bun.stderr, 'stderr');
  hook(Bun, 'write', ([target, data], next) => write(files.get(target) ?? streamOf(target), data, next));
  for (const [file, stream] of files as Map<object, StreamName>) {
    hook(file, 'write', ([data], next) => write(stream, data, next));
    hook(file, 'writer', (_args, createWriter) => {
      const writer = createWriter() as object;
      around(writer, 'write', ([data], next) => counted(stream, data, next));
      return writer;
    });
  }
  hookMethod(console, 'write', (original, self, parts) => {
    let bytes = 0;
    for (const part of parts) bytes += counted('stdio', part, () => original.call(self, part)) as number;
    return bytes;
  });
}

export function hookInput(): void {
  answer(Bun.stdin, 'stream', 'stdin', webInput);
  for (const key of ['text', 'json', 'bytes', 'arrayBuffer']) {
    answer(Bun.stdin, key, 'stdin', (capture) => {
      const response = new Response(webInput(capture));
      return Reflect.get(response, key).call(response);
    });
  }
  answer(console, Symbol.asyncIterator, 'stdin', linesOf);
}

async function* linesOf(capture: Capture): AsyncGenerator<string | undefined> {
  for (await inputReady(capture); capture.input.length; await inputReady(capture)) {
    yield capture.device.readLine()?.replace(/\n$/, '');
  }
}

/** Bun queues a warning out of sight, so it is handed the error that it would make of any overload's arguments. */
export const followWarningArguments: Intercept = (emitWarning, self, args, hook) => {
  const [message, second, third] = args;
  const options: Record<string, unknown> = isObject(second) ? second : { type: second, code: third };
  const { type, code, detail, ctor = args.find(isFunction) } = options;
  const warning = isString(message) ? new Error(message) : (message as Error | undefined);
  if (warning && warning !== message) {
    warning.name = isString(type) && type ? type : 'Warning';
    Object.assign(warning, isString(code) && { code }, isString(detail) && { detail });
    Error.captureStackTrace(warning, isFunction(ctor) ? ctor : hook);
  }
  // A wrapper from before our import may drop the warning.
  const isWrapped = !`${emitWarning}`.includes('[native code]');
  const isThrown = warning?.name === 'DeprecationWarning' && process.throwDeprecation;
  if (!warning || isWrapped || isThrown || !takersNow().length) return emitWarning.apply(self, args);
  return followWarning(warning, () => emitWarning.call(self, warning, ...args.slice(1)));
};
