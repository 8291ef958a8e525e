import type { Chunk } from '../devices/chunk.ts';
import { isString } from '../support/checks.ts';
import { slot } from '../support/registry.ts';
import type { StreamName } from './capture.ts';

/** Watches the real streams, for strict mode, the reporter or `quiet`. */
export interface Guard {
  /** Whether the output of a child that inherits a stream has to come past it. */
  readonly watchesChildren: boolean;
  /** Told of all that is bound for a real stream. We print on purpose for `tee` and for a failure. */
  see?(stream: StreamName, chunk: Chunk, kind: 'stray' | 'on purpose'): void;
  /** Says whether it has taken stray output, which is then not printed. */
  holdsBack?(stream: StreamName, chunk: Chunk): boolean;
}

interface RealStreams {
  /** While true, every hook passes straight through. */
  passing: boolean;
  /** While true, the runtime prints a process warning that no capture takes. */
  isWarning: boolean;
  readonly guards: Guard[];
  /** Where `tee` prints each stream. */
  readonly teeTo: Record<StreamName, StreamName>;
  /** The runtime's writers. */
  write(stream: StreamName, chunk: Chunk): void;
  /** Returns only when the text has left the process, which may be about to end. */
  writeReport(text: string): void;
}

export const real = slot<RealStreams>('real streams', () => ({
  passing: false,
  isWarning: false,
  guards: [],
  teeTo: { stdio: 'stdio', stderr: 'stderr' },
  write() {},
  writeReport() {},
}));

/** Runs `fn` with the hooks passing straight through. */
export function bypass<T>(fn: () => T): T {
  const { passing } = real;
  real.passing = true;
  try {
    return fn();
  } finally {
    real.passing = passing;
  }
}

/** Tells the guards of output, and says whether it goes on to the real stream. */
function clears(stream: StreamName, chunk: Chunk, kind: 'stray' | 'on purpose'): boolean {
  for (const guard of real.guards) guard.see?.(stream, chunk, kind);
  return kind === 'on purpose' || !real.guards.some((guard) => guard.holdsBack?.(stream, chunk));
}

export function print(stream: StreamName, chunk: Chunk, kind: 'stray' | 'on purpose'): void {
  // The real stream may hold on to bytes that the writer goes on to reuse.
  if (clears(stream, chunk, kind)) bypass(() => real.write(stream, isString(chunk) ? chunk : Buffer.from(chunk)));
}

export const tee = (stream: StreamName, chunk: Chunk): void => print(real.teeTo[stream], chunk, 'on purpose');

/** Prints a report of ours on standard error. */
export function printReport(text: string): void {
  if (text && clears('stderr', text, 'on purpose')) bypass(() => real.writeReport(text));
}

/** Lets output that no capture took go its way, by calling `original`. If a guard holds it back, `taken` answers. */
export function pass<T>(stream: StreamName, chunk: Chunk, original: () => T, taken?: () => T): T {
  if (real.passing || !real.guards.length) return original();
  return clears(stream, chunk, 'stray') ? bypass(original) : (taken?.() as T);
}
