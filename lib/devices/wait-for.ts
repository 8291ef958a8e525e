import { timers } from '../builtins.ts';
import { isString, show } from '../errors.ts';
import type { Buffers } from './buffers.ts';

/** Unlike `test`, `search` keeps no state in a global pattern. */
export const matches = (text: string, pattern: string | RegExp): boolean =>
  isString(pattern) ? text.includes(pattern) : text.search(pattern) >= 0;

/** Resolves once the output matches. Rejects on a timeout or when the device closes, showing what did arrive. */
export const waitFor = (buffers: Buffers, pattern: string | RegExp, timeout: number): Promise<void> =>
  new Promise((resolve, reject) => {
    const timer = timers.setTimeout(look, Math.min(timeout, 2 ** 31 - 1), `within ${timeout} ms`);
    let queued = false;
    // One look for a burst of writes keeps the cost linear.
    const unwatch = buffers.watch((change) => {
      if (change === 'flush') look();
      else if (!queued) {
        queued = true;
        void Promise.resolve().then(look);
      }
    });
    look();

    function look(givenUp: unknown = buffers.closed && 'before the device closed'): void {
      queued = false;
      const text = buffers.peek();
      if (matches(text, pattern)) resolve();
      else if (!givenUp) return;
      else reject(new Error(`Expected ${show(pattern)} ${givenUp}, got ${show(text.slice(-4000))}`));
      timer.unref().close();
      unwatch();
    }
  });
