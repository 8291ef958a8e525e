import { slot } from './registry.ts';

export interface Timer {
  close(): unknown;
  unref(): unknown;
}

interface Timers {
  nextTick(callback: () => void): void;
  setImmediate(callback: () => void): void;
  setTimeout(callback: () => void, milliseconds: number): Timer;
}

/** The real timers, taken before a test can fake them. */
export const timers = slot<Timers>('timers', () => ({
  nextTick: process.nextTick.bind(process),
  setImmediate: setImmediate.bind(globalThis),
  setTimeout: setTimeout.bind(globalThis),
}));

/** Runs `fn` with the real `process.nextTick`, on which Node's streams schedule their own work. */
export function withRealTicks(fn: () => void): void {
  const { nextTick } = process;
  process.nextTick = REAL_NEXT_TICK;
  try {
    fn();
  } finally {
    process.nextTick = nextTick;
  }
}

const REAL_NEXT_TICK = process.nextTick;

/** Blocks the thread. */
export function pause(milliseconds = 1): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}
