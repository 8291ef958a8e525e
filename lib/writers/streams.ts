import { toChunk } from '../devices/buffers.ts';
import { isChunk, isFunction } from '../errors.ts';
import { captureOf, pass, write } from '../routing.ts';
import { bypass, type StreamName, state } from '../scope.ts';
import { keep, STREAMS } from './keep.ts';
import { keepAlive, watchPipes } from './pipes.ts';
import { hookTerminal } from './terminal.ts';

/** Hooks `process.stdout` or `process.stderr`. */
export function hookStream(name: StreamName): void {
  const stream = STREAMS[name];
  const isReport = watchPipes(stream);
  state.real[name] = stream.write.bind(stream);
  keepAlive(name, stream);
  hookTerminal(name, stream);

  keep(
    stream,
    'write',
    (original) =>
      function hook(...args) {
        const chunk = args[0];
        const capture = captureOf(name);
        if (!(capture || state.guard) || !isChunk(chunk)) return original.apply(this, args);
        if (isReport?.(hook)) return bypass(original.bind(this, ...args));
        if (!capture) return pass(name, toChunk(chunk, args[1]), original.bind(this, ...args));
        write(capture, args.length > 1 ? toChunk(chunk, args[1]) : chunk);
        const done = args.length > 1 && args.find(isFunction);
        if (done) process.nextTick(done, null);
        return true;
      },
  );
}
