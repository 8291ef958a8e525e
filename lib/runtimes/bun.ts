import { builtin } from '../builtins.ts';
import type { Chunk } from '../devices/buffers.ts';
import { isString } from '../errors.ts';
import { around, type Loose, patch } from '../patch.ts';
import { emit, isWatched, route } from '../routing.ts';
import { runningContext } from '../running-context.ts';
import type { StreamName } from '../scope.ts';
import { select, streamOf } from '../writers/fs.ts';
import { answer } from './answer.ts';
import { Bun, bunDialect } from './bun-console.ts';
import { freeDiagnostics } from './diagnostics.ts';
import { hookPrompts } from './prompts.ts';
import type { Runtime } from './runtime.ts';
import { inputReady, webInput } from './web-input.ts';

const chunkOf = (data: unknown): Chunk | undefined =>
  isString(data) ? data : select(data instanceof ArrayBuffer ? new Uint8Array(data) : data);

/** Routes a writer that answers with the number of bytes. */
function counted(stream: StreamName, data: unknown, next: () => number): number {
  const chunk = chunkOf(data);
  return chunk === undefined ? next() : route(stream, chunk, () => Buffer.byteLength(chunk), next);
}

/** Routes `Bun.write`, which also takes a blob, a response, a stream or a list of parts. */
function write(stream: StreamName | undefined, data: Loose, next: () => Loose): unknown {
  if (!stream || !isWatched(stream)) return next();
  if (chunkOf(data) !== undefined) return Promise.resolve(counted(stream, data, next));
  const body = data instanceof Response ? data : new Response(Array.isArray(data) ? new Blob(data) : data);
  return body.arrayBuffer().then((bytes) => {
    emit(stream, new Uint8Array(bytes));
    return bytes.byteLength;
  });
}

function hookOutput(): void {
  const files = new Map<object, StreamName>().set(Bun.stdout, 'stdio').set(Bun.stderr, 'stderr');
  around(Bun, 'write', ([target, data], next) => write(files.get(target) ?? streamOf(target), data, next));
  for (const [file, stream] of files) {
    around(file, 'write', ([data], next) => write(stream, data, next));
    around(file, 'writer', (_args, writer) => {
      const sink = writer();
      around(sink, 'write', ([data], next) => counted(stream, data, next));
      return sink;
    });
  }
  patch(
    console,
    'write',
    (original) =>
      (...parts) =>
        parts.reduce((sum, part) => sum + counted('stdio', part, () => original.call(console, part)), 0),
  );
}

function hookInput(): void {
  for (const key of ['stream', 'text', 'json', 'bytes', 'arrayBuffer']) {
    answer(Bun.stdin, key, 'stdio', (capture) =>
      key === 'stream' ? webInput(capture) : (new Response(webInput(capture)) as Loose)[key](),
    );
  }
  answer(console, Symbol.asyncIterator, 'stdio', async function* lines(capture): AsyncGenerator<string | undefined> {
    for (await inputReady(capture); capture.input; await inputReady(capture)) {
      yield capture.device.readLine()?.replace(/\n$/, '');
    }
  });
}

export const runtime: Runtime = {
  dialect: bunDialect,

  install() {
    hookOutput();
    hookInput();
    hookPrompts();
  },

  onOpen: freeDiagnostics,

  env: (name) => process.env[name],

  // Only a test's context has `plan`.
  inStockTest: () => Boolean(runningContext()?.plan),

  // Bun never aborts a test's signal.
  onTestEnd(context, listener) {
    context.after?.(listener);
    // After Bun's own timeout or an uncaught error, `after` hooks do not run.
    try {
      (builtin('bun:test') as Loose).onTestFinished(listener);
    } catch {
      // Bun refuses outside a test and, in some versions, in a concurrent one. Only a timeout goes unseen then.
    }
  },
};
