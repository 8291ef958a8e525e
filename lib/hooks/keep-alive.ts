import type { Writable } from 'node:stream';
import type { Capture, StreamName } from '../core/capture.ts';
import { captureOf } from '../core/routing.ts';
import { currentScope } from '../core/scope.ts';
import { isFunction } from '../support/checks.ts';
import { define, type Fn } from '../support/patch.ts';
import { timers } from '../support/timers.ts';
import { hook, layerOf } from './patcher.ts';

type Outcome = 'finish' | 'close' | 'error';

/** What `pipeline` and `finished` listen for. */
const ENDINGS = ['close', 'finish', 'error', 'end'];
/** After a failed pipeline Node marks the stream with this, and would then leave the next pipeline waiting. */
const DESTROYED = Symbol.for('nodejs.stream.destroyed');

/** Ending or destroying the stream in a capture, as `pipeline` does, is seen only by that capture's listeners. */
export function keepAlive(name: StreamName, stream: Writable & { _maxListeners?: number | undefined }): void {
  const owners = new WeakMap<object, Capture | undefined>();
  // A capture that has closed still counts: a pipeline may outlive it.
  const owner = (): Capture | undefined => captureOf(name) ?? currentScope()?.[name];

  for (const key of ['on', 'addListener', 'prependListener']) {
    hook<[string, Fn & { listener?: Fn }]>(stream, key, ([, listener], next) => {
      const capture = owner();
      // `once` wraps its listener.
      if (isFunction(listener)) owners.set(listener.listener ?? listener, capture);
      return capture ? withoutListenerLimit(next) : next();
    });
  }

  /** Concurrent tests add up their listeners, which is no leak. */
  function withoutListenerLimit(add: () => unknown): unknown {
    const limit = stream._maxListeners;
    stream._maxListeners = 0;
    try {
      return add();
    } finally {
      stream._maxListeners = limit;
    }
  }

  function finish(capture: Capture, outcome: Outcome, error?: unknown): void {
    for (const event of [outcome, ...ENDINGS]) {
      for (const listener of stream.listeners(event) as Fn[]) {
        if (owners.get(listener) !== capture) continue;
        stream.off(event, listener);
        if (event === outcome || event === 'close') listener.call(stream, event === 'error' ? error : undefined);
      }
    }
  }

  hook(stream, 'end', (args, next) => {
    const capture = owner();
    if (!capture) return next();
    const [chunk, encoding] = args.filter((arg) => !isFunction(arg));
    stream.write(chunk ?? '', encoding as BufferEncoding, args.find(isFunction));
    timers.nextTick(() => finish(capture, 'finish'));
    return stream;
  });

  hook(stream, 'destroy', ([error], next) => {
    const capture = owner();
    if (!capture) return next();
    timers.nextTick(() => finish(capture, error ? 'error' : 'close', error));
    return stream;
  });

  let isDestroyed: unknown;
  define(layerOf(stream), DESTROYED, {
    get: () => isDestroyed,
    set(value) {
      if (!owner()) isDestroyed = value;
    },
  });
}
