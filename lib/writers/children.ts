import type { Socket } from 'node:net';
import { builtin, timers } from '../builtins.ts';
import type { Capture } from '../capture.ts';
import { MAX_BYTES, toChunk } from '../devices/buffers.ts';
import { isObject } from '../errors.ts';
import { around, define, type Loose } from '../patch.ts';
import { captureOf, emit, isWatched } from '../routing.ts';
import { currentScope, type StreamName, within } from '../scope.ts';
import { streamOf } from './fs.ts';

const GRACE_MS = 250;

/** A child's stdio with the inherited streams turned into pipes. */
interface Diversion {
  stdio: unknown[];
  /** The stream that each diverted output stood for, by the child's descriptor. */
  outputs: StreamName[];
  /** The capture whose input the child reads. */
  source?: Capture;
}

/** Diverts the entries of a `stdio` option that lead to a captured stream, if there are any. */
function divert(option: Loose): Diversion | undefined {
  const outputs: StreamName[] = [];
  let source: Capture | undefined;
  const stdio = (option === 'inherit' ? [0, 1, 2] : option)?.map?.((entry: Loose, index: number) => {
    const fd = entry === 'inherit' ? index : (entry?.fd ?? entry);
    const stream = streamOf(fd);
    if (!index && fd === 0) source = captureOf('stdio');
    if (index && index < 3 && stream && isWatched(stream)) outputs[index] = stream;
    return (index ? outputs[index] : source) ? 'pipe' : entry;
  });
  return source || outputs.length ? { stdio, outputs, source } : undefined;
}

/** Hooks children that inherit a standard stream. */
export function hookChildren(): void {
  const children = builtin('node:child_process');
  const { spawnSync } = children;

  // `spawn`, `fork` and `exec` all end in this one method.
  around(children.ChildProcess.prototype, 'spawn', ([options], next, child) => {
    const diversion = divert(options?.stdio);
    if (diversion) options.stdio = diversion.stdio;
    const result = next();
    if (diversion) connect(child, diversion);
    return result;
  });

  // The `exec` forms do not call the exported `spawnSync`, and drop standard error, so they are rebuilt on it.
  for (const name of ['spawnSync', 'execSync', 'execFileSync']) {
    around(children, name, (given, next) => {
      const options = given.find(isObject);
      const diversion = divert(options?.stdio);
      if (!options || !diversion) return next();
      const { stdio, outputs, source } = diversion;
      const args = given.find(Array.isArray) ?? [];
      const result: Loose = spawnSync(given[0], args, {
        ...options,
        stdio: stdio as Loose,
        shell: options.shell || name === 'execSync',
        input: options.input ?? source?.peekInput(),
        maxBuffer: outputs[1] ? MAX_BYTES : (options.maxBuffer ?? MAX_BYTES),
      });
      // A child need not read the input that it inherits.
      if (source && result.error?.code === 'EPIPE') delete result.error;
      outputs.forEach((stream, index) => {
        if (!result.output) return;
        emit(stream, toChunk(result.output[index] ?? '', options.encoding));
        result.output[index] = result[KEYS[index]] = null;
      });
      if (name === 'spawnSync') return result;
      if (!result.error && result.status === 0) return result.stdout;
      const message = `Command failed: ${[given[0], ...args].join(' ')}${result.stderr?.length ? `\n${result.stderr}` : ''}`;
      throw Object.assign(result.error ?? new Error(message), result);
    });
  }
}

const KEYS = ['stdin', 'stdout', 'stderr'];

/** Connects a running child's pipes, and hides them: the program expects `null` for an inherited stream. */
function connect(child: Loose, { outputs, source }: Diversion): void {
  const scope = currentScope();
  const pipes: Socket[] = [];
  const unref = (): void => pipes.forEach((pipe) => void pipe.unref?.());
  function detach(index: number): Socket | undefined {
    const pipe = child[KEYS[index]]?.on('error', () => {});
    if (!pipe) return undefined;
    child.stdio[index] = null;
    define(child, KEYS[index], { value: null });
    pipes.push(pipe);
    return pipe;
  }

  const stdin = source && detach(0);
  // Nothing tells how much a child reads, so given input is copied to it and stays for the program's next question.
  if (source?.interactive && stdin) source.device.readable.pipe(stdin);
  else stdin?.end(source?.peekInput() as Buffer);

  const ends = outputs.map(async (stream, index) => {
    // Past `maxBytes` the loop throws and closes the pipe. The capture fails by itself.
    for await (const chunk of detach(index) ?? []) within(scope, () => emit(stream, chunk));
  });
  const drained = Promise.allSettled(ends);

  // Inherited output is complete by 'exit', so that waits for the pipes, unless a grandchild keeps them open.
  around(child, 'emit', ([event], next) => {
    if (event !== 'exit' && event !== 'close') return next();
    const complete = new Promise((resolve) => {
      // On a busy loop the timer comes before the read that is due, and the immediate after it.
      const timer = timers.setTimeout(timers.setImmediate, GRACE_MS, resolve);
      void drained.then(() => resolve(timer.close()));
    });
    return complete.then(unref).then(next);
  });
  around(child, 'unref', (_args, next) => {
    unref();
    return next();
  });
}
