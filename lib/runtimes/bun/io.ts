import type { Capture, StreamName } from '../../core/capture.ts';
import { emit, isWatched, route } from '../../core/routing.ts';
import type { Chunk } from '../../devices/chunk.ts';
import { inputReady, webInput } from '../../devices/reads.ts';
import { select, streamOf } from '../../hooks/descriptors.ts';
import { answer, hook, hookMethod } from '../../hooks/patcher.ts';
import { isString } from '../../support/checks.ts';
import { around } from '../../support/patch.ts';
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
