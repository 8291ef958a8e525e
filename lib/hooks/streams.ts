import type { Writable } from 'node:stream';
import type { StreamName } from '../core/capture.ts';
import { bypass, real } from '../core/real-streams.ts';
import { captureOf, route, write } from '../core/routing.ts';
import { isChunk, toChunk } from '../devices/chunk.ts';
import { isFunction } from '../support/checks.ts';
import { timers } from '../support/timers.ts';
import { keepAlive } from './keep-alive.ts';
import { hookMethod, isHook } from './patcher.ts';
import { watchPipes } from './pipes.ts';
import { hookTerminal } from './terminal.ts';

/** Hooks `process.stdout` or `process.stderr`. `writerBelow` gives the hooked function that its `write` ends in. */
export function hookStream(name: StreamName, stream: Writable, writerBelow?: () => unknown): void {
  hookMethod(stream, 'write', (original, self, args, hook) => {
    const data = args[0];
    if (real.passing || !isChunk(data)) return original.apply(self, args);
    if (isReport?.(hook)) return bypass(() => original.apply(self, args));
    // A test's stub of that function has to see the text. If it calls through, the text is routed there.
    if (writerBelow && !isHook(writerBelow())) return original.apply(self, args);
    const capture = captureOf(name);
    if (capture && args.length === 1) {
      write(capture, data);
      return true;
    }
    return route(
      name,
      toChunk(data, args[1]),
      () => callBack(args),
      () => original.apply(self, args),
    );
  });
  const isReport = watchPipes(name, stream);
  keepAlive(name, stream);
  hookTerminal(name, stream);
}

function callBack(args: unknown[]): true {
  const done = args.find(isFunction);
  if (done) timers.nextTick(() => done(null));
  return true;
}
