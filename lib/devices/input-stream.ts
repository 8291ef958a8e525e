import type { Interface } from 'node:readline';
import type { Readable } from 'node:stream';
import { builtin, MARK, timers } from '../builtins.ts';
import { around } from '../patch.ts';
import type { Buffers } from './buffers.ts';

let watchingReadline = false;

/** Makes each readline interface announce itself to its input: every constructor calls `setPrompt`. */
export function watchReadline(): void {
  if (watchingReadline) return;
  watchingReadline = true;
  around(Object.getPrototypeOf(builtin('node:readline').Interface.prototype), 'setPrompt', (_args, next, rl) => {
    rl.input?.emit?.(MARK, rl);
    return next();
  });
}

/**
 * A stream over a device's input. Readline drops a line that arrives while no question is open, so the
 * stream hands over one line per turn of the event loop, and only while a reader waits for one.
 */
export function inputStream(buffers: Buffers): Readable {
  const { snapshot } = builtin('node:async_hooks').AsyncLocalStorage;
  const interfaces = new Set<Interface>();
  const stream = new (builtin('node:stream').Readable)({ read: wake });
  const listeners = (event: string): number => stream.listenerCount(event);
  let inReaderScope = snapshot();
  let scheduled = false;
  let asked = false;
  // A 'close' listener waits for the end, unless it was there at the last question. An interface starts with two.
  let closeListeners: number;
  // A prompt that reads key by key never says that it waits. It shows it by drawing itself.
  let drawn = true;

  function isWaiting(): unknown {
    if (!stream.readableFlowing)
      return !stream.readableLength && (stream.readableFlowing === null || listeners('readable'));
    if (!interfaces.size) return listeners('data') + listeners('end');
    // An interface listens for keys itself on a terminal.
    const waits = (rl: Interface): unknown =>
      rl.listenerCount('line') ||
      (listeners('keypress') > +rl.terminal ? drawn : !buffers.input && rl.listenerCount('close') > closeListeners);
    return asked || [...interfaces].some(waits);
  }

  function handOver(): void {
    scheduled = false;
    if (stream.destroyed || !isWaiting()) return;
    if (!buffers.input) return void (buffers.interactive || stream.push(null));
    // Readline does not answer a question with a last line that has no ending.
    if (asked && !buffers.interactive && !/[\r\n]/.test(buffers.input)) buffers.input += '\n';
    const [line, ending] = /[^\r\n]*(\r?\n|\r)?/.exec(buffers.input) as string[];
    if (ending) asked = false;
    stream.push(buffers.takeInput(line.length));
    if (ending) drawn = false;
    wake();
  }

  function wake(): void {
    if (!scheduled) timers.setImmediate(() => inReaderScope(handOver));
    scheduled = true;
  }

  function onReader(): void {
    inReaderScope = snapshot();
    wake();
  }

  function onReadline(rl: Interface): void {
    if (interfaces.has(rl)) return;
    interfaces.add(rl);
    closeListeners = 2;
    drawn = true;
    rl.on('newListener', onReader).on('close', () => {
      interfaces.delete(rl);
      asked = false;
    });
    around(rl, 'question', (_args, next) => {
      asked = true;
      closeListeners = rl.listenerCount('close');
      onReader();
      return next();
    });
  }

  const unwatch = buffers.watch((change) => {
    if (change === 'output' && drawn) return;
    drawn ||= change !== 'flush';
    if (stream.readableFlowing !== null) wake();
  });
  watchReadline();
  return stream
    .on(MARK, onReadline)
    .on('resume', wake)
    .on('close', unwatch)
    .on('newListener', (event) => /^(data|readable|keypress)$/.test(String(event)) && onReader());
}
