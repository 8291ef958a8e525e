// No runtime lets `process.exitCode` be hooked, so it is read and put back whenever a call starts or ends.
import { runs } from '../core/test-run.ts';
import { slot } from '../support/registry.ts';
import { timers } from '../support/timers.ts';

type Code = typeof process.exitCode;

const { Deno } = globalThis as { Deno?: { exitCode: number } };

const shared = slot('exit codes', () => ({
  /** The calls that wait for a promise. While there are any, the property is theirs. */
  waiting: new Set<ExitCode>(),
  /** What the property held before them. */
  ofProcess: undefined as Code,
}));

const read = (): Code => process.exitCode || Deno?.exitCode || process.exitCode;

function write(code: Code): void {
  process.exitCode = code;
  // Bun ignores `undefined`, and Deno keeps a second code.
  if (!code && process.exitCode) process.exitCode = 0;
  if (Deno) Deno.exitCode = Number(code ?? 0);
}

/** Runs `fn` with the property at `code`, and returns what it left there. */
export function lend(code: Code, fn: () => void): Code {
  const before = read();
  write(code);
  try {
    fn();
    return read();
  } finally {
    write(before);
  }
}

// Node 20 sets the property as it reports a failed test, which must not count for a program, nor be undone.
runs.aroundReport = (report) => {
  if (shared.waiting.size) shared.ofProcess = lend(shared.ofProcess, report);
  else report();
};

/** The exit code of one call. */
export class ExitCode {
  #code: Code;
  #isAmbiguous = false;
  #isInSyncPart = false;

  /** Runs the part of the program that nothing can overlap. */
  runSyncPart(fn: () => void): void {
    this.#isInSyncPart = true;
    try {
      this.#code = lend(undefined, fn);
    } finally {
      this.#isInSyncPart = false;
    }
  }

  /** Leaves the property to the program, which goes on later, and to any others that do. */
  startWaiting(): void {
    const { waiting } = shared;
    if (!waiting.size) shared.ofProcess = read();
    const code = waiting.size ? read() || this.#code : this.#code;
    waiting.add(this);
    write(code);
    ExitCode.#noteOverlap();
  }

  /** What the program has left in the property, or nothing if that may be another's. */
  peek(): number | undefined {
    if (this.#isInSyncPart) return Number(read() ?? 0);
    if (!shared.waiting.has(this)) return Number(this.#code ?? 0);
    ExitCode.#noteOverlap();
    return this.#isAmbiguous ? undefined : Number(read() ?? 0);
  }

  release(): void {
    if (!shared.waiting.has(this)) return;
    ExitCode.#noteOverlap();
    shared.waiting.delete(this);
    if (!shared.waiting.size) write(shared.ofProcess);
  }

  static #noteOverlap(): void {
    if (shared.waiting.size < 2 || !read()) return;
    for (const each of shared.waiting) each.#isAmbiguous = true;
    write(undefined);
  }
}

/** A program that has caught its exit may still set the property, up to the turn after `ended`. This undoes that. */
export function ignoreChanges(ended: Promise<unknown>): void {
  const code = shared.waiting.size ? shared.ofProcess : read();
  const undo = (): void => void (shared.waiting.size || code || write(code));
  void ended.then(() => timers.setImmediate(undo));
}
