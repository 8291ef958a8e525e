import type { ChildProcess, IOType, SpawnOptions, SpawnSyncOptions, SpawnSyncReturns } from 'node:child_process';
import type { Readable, Writable } from 'node:stream';
import type { Capture, StreamName } from '../../core/capture.ts';
import { real } from '../../core/real-streams.ts';
import { captureOf, emit, inputCapture } from '../../core/routing.ts';
import { currentScope, within } from '../../core/scope.ts';
import { type Chunk, toChunk } from '../../devices/chunk.ts';
import { MAX_BYTES } from '../../devices/output.ts';
import { inputStream } from '../../devices/typist.ts';
import { builtin } from '../../support/builtins.ts';
import { isObject } from '../../support/checks.ts';
import { around, define } from '../../support/patch.ts';
import { slot } from '../../support/registry.ts';
import { descriptorOf, streamOf } from '../descriptors.ts';
import { hook } from '../patcher.ts';
import { type Channel, openInput, openSpool, openStream, release, withinGrace } from './channels.ts';

type Result = SpawnSyncReturns<Chunk | null> & { error?: NodeJS.ErrnoException };
type Pipe = (Readable | Writable) & { unref?(): unknown };

/** Those of a child's inherited streams that have to come past us. One without a channel gets the runtime's pipe. */
interface Diversion<Output> {
  /** The child's new `stdio` option. */
  readonly stdio: (IOType | number)[];
  /** Each diverted output: the child's descriptor, and the stream that it stood for. */
  readonly outputs: { index: number; stream: StreamName; channel: Channel<Output> | undefined }[];
  /** The capture whose input the child reads. */
  readonly source: Capture | undefined;
  /** The descriptors to release once the child has them. */
  readonly given: (number | undefined)[];
}

const STREAM_KEYS = ['stdin', 'stdout', 'stderr'] as const;

/** The captures that only pass their output on to the real streams, which a child may therefore keep. */
export const forwarding = slot('forwarding captures', () => new WeakSet<Capture>());

/** Hooks children that inherit a standard stream. */
export function hookChildren(): void {
  const children = builtin('node:child_process');
  const { spawnSync } = children;

  // `spawn`, `fork` and `exec` all end in this one method.
  hook<[SpawnOptions?], ChildProcess>(children.ChildProcess.prototype, 'spawn', ([options], next, child) => {
    const diversion = options && divert(options, openStream, (source) => !source.interactive);
    if (!diversion) return next();
    options.stdio = diversion.stdio;
    try {
      const result = next();
      connect(child, diversion);
      return result;
    } finally {
      release(...diversion.given);
    }
  });

  // The `exec` forms do not call the exported `spawnSync`, and drop standard error, so they are rebuilt on it.
  for (const name of ['spawnSync', 'execSync', 'execFileSync']) {
    hook(children, name, (given, next) => {
      const options: SpawnSyncOptions | undefined = given.find(isObject);
      // Deno ignores a descriptor for the input of a blocking child.
      const diversion =
        options && divert(options, openSpool, () => options.input === undefined && !process.versions.deno);
      if (!diversion) return next();
      const [command, ...args] = [given[0] as string, ...(given.find(Array.isArray) ?? [])];
      const shell = options.shell || name === 'execSync';
      const result = runBlocking({ ...options, shell }, diversion, (all) => spawnSync(command, args, all));
      return name === 'spawnSync' ? result : outputOrThrow([command, ...args].join(' '), result);
    });
  }
}

function divert<Output>(
  { stdio: option, detached }: SpawnOptions,
  openOutput: () => Channel<Output> | undefined,
  getsCopyOf: (source: Capture) => boolean,
): Diversion<Output> | undefined {
  const entries: unknown = option === 'inherit' ? [0, 1, 2] : option;
  if (real.passing || !Array.isArray(entries)) return undefined;
  const stdio = [...entries];
  const inherited = (index: number): number | undefined =>
    entries[index] === 'inherit' ? index : descriptorOf(entries[index]?.fd ?? entries[index]);
  // A detached child may outlive us, and needs the real streams then.
  const isGuarded = !detached && real.guards.some((guard) => guard.watchesChildren);

  const outputs: Diversion<Output>['outputs'] = [];
  for (const index of [1, 2]) {
    const stream = streamOf(inherited(index));
    const capture = stream && captureOf(stream);
    const isCaptured = capture && !forwarding.has(capture) && !(detached && capture.options.unasked);
    if (stream && (isCaptured || isGuarded)) outputs.push({ index, stream, channel: openOutput() });
  }
  for (const { index, channel } of outputs) stdio[index] = channel?.fd ?? 'pipe';

  // Nothing tells how much a child reads, so given input is copied to it and stays for the program's next question.
  const source = inherited(0) === 0 ? inputCapture() : undefined;
  const input = source && getsCopyOf(source) ? openInput(source.input.peek()) : undefined;
  if (source) stdio[0] = input ?? 'pipe';
  const given = [input, ...outputs.map(({ channel }) => channel?.fd)];
  return source || outputs.length ? { stdio, outputs, source, given } : undefined;
}

function runBlocking(
  options: SpawnSyncOptions,
  { stdio, outputs, source, given }: Diversion<() => Buffer>,
  run: (options: SpawnSyncOptions) => Result,
): Result {
  const input = options.input ?? (stdio[0] === 'pipe' ? source?.input.peek() : undefined);
  const maxBuffer = outputs[0]?.index === 1 ? MAX_BYTES : (options.maxBuffer ?? MAX_BYTES);
  let result: Result;
  let spooled: (Buffer | undefined)[];
  try {
    result = run({ ...options, stdio, input, maxBuffer });
  } finally {
    release(...given);
    spooled = outputs.map(({ channel }) => channel?.output());
  }

  // A child need not read the input that it inherits. Windows reports that as an end of file.
  if (source && ['EPIPE', 'EOF'].includes(`${result.error?.code}`)) delete result.error;
  for (const [at, { index, stream }] of result.output ? outputs.entries() : []) {
    emit(stream, spooled[at] ?? toChunk(result.output[index] ?? '', options.encoding));
    result.output[index] = null;
    result[STREAM_KEYS[index] as 'stdout' | 'stderr'] = null;
  }
  return result;
}

function outputOrThrow(commandLine: string, result: Result): Chunk | null {
  if (!result.error && result.status === 0) return result.stdout;
  const details = result.stderr?.length ? `\n${result.stderr}` : '';
  throw Object.assign(result.error ?? new Error(`Command failed: ${commandLine}${details}`), result);
}

function connect(child: ChildProcess, { outputs, source }: Diversion<Readable>): void {
  const stdin = source && (detach(child, 0) as Writable | undefined);
  if (stdin && source.interactive) inputStream(source).pipe(stdin);
  else stdin?.end(Buffer.from((source as Capture).input.peek()));

  const scope = currentScope();
  const pipes: (Pipe | undefined)[] = [stdin];
  const ends = outputs.map(async ({ index, stream, channel }) => {
    const pipe = channel?.output ?? (detach(child, index) as Readable | undefined);
    pipes.push(pipe);
    // Past `maxBytes` the loop throws and closes the pipe. The capture fails by itself.
    for await (const chunk of pipe ?? []) within(scope, () => emit(stream, chunk));
  });
  const drained = Promise.allSettled(ends);

  function unref(): void {
    for (const pipe of pipes) pipe?.unref?.();
  }
  around(child, 'unref', (_args, next) => {
    unref();
    return next();
  });
  // Inherited output is complete by 'exit', so that waits for the pipes.
  around(child, 'emit', ([event], next) => {
    if (event !== 'exit' && event !== 'close') return next();
    void withinGrace(drained).then(unref).then(next);
    return true;
  });
}

/** Takes a pipe of ours from a child: the program expects `null` for an inherited stream. */
function detach(child: ChildProcess, index: number): Pipe | undefined {
  const pipe: Pipe | null | undefined = child[STREAM_KEYS[index]];
  if (!pipe) return undefined;
  (child.stdio as unknown[])[index] = null;
  define(child, STREAM_KEYS[index], { value: null });
  return pipe.on('error', () => {});
}
