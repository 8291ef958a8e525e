import type { Writable } from 'node:stream';
import { callSites } from '../call-sites.ts';
import type { Capture } from '../capture.ts';
import { isFunction } from '../errors.ts';
import { around, type Hook, redirect } from '../patch.ts';
import { captureOf } from '../routing.ts';
import { bypass, currentScope, type StreamName, within } from '../scope.ts';

const calledFrom = (fn: Hook, depth: number, frame: RegExp): boolean => frame.test(callSites(fn, depth).join());

/**
 * Handles what is piped into a standard stream, the runner's report included. Where that report may already
 * be flowing, it returns a test for whether a call of `write` is part of it.
 */
export function watchPipes(stream: Writable): ((write: Hook) => boolean) | undefined {
  // A pipe listens for 'unpipe', and Node's runner for 'beforeExit' once it has started.
  const reportMayFlow = stream.listenerCount('unpipe') && process.listenerCount('beforeExit');
  let inUserSource = 0;

  stream.on('pipe', function onPipe(source) {
    // A reporter runs in the scope of whichever test woke it, so it is told by who connects it.
    const isReport = calledFrom(onPipe, 20, /:internal\/test_runner\/utils/);
    const pipedIn = currentScope();
    around(source, 'emit', (_args, next) => {
      if (isReport) return bypass(next);
      inUserSource++;
      try {
        return currentScope()?.owner ? next() : within(pipedIn, next);
      } finally {
        inUserSource--;
      }
    });
  });

  // The source of an older pipe is out of reach. Its writes come from the `ondata` of Node's `pipe`.
  return reportMayFlow ? (write) => !inUserSource && calledFrom(write, 4, /ondata \(node:/) : undefined;
}

/** Ending or destroying the stream in a capture, as `pipeline` does, is seen only by that capture's listeners. */
export function keepAlive(name: StreamName, stream: Writable): void {
  const owners = new WeakMap<object, Capture | undefined>();
  // A capture that has closed still counts: a pipeline may outlive it.
  const owner = (): Capture | undefined => captureOf(name) ?? currentScope()?.[name];
  stream.on('newListener', (_event, listener) => {
    // Concurrent tests add up their listeners, which is no leak.
    if (owners.set(listener, owner()).get(listener)) stream.setMaxListeners(0);
  });

  // After a failed pipeline Node marks the stream, and would then leave the next one waiting.
  redirect(stream, Symbol.for('nodejs.stream.destroyed'), () => owner() && {});

  function finish(capture: Capture, outcome: string, error?: Error): void {
    for (const event of [outcome, 'close', 'finish', 'error', 'end']) {
      for (const listener of stream.listeners(event) as Hook[]) {
        if (owners.get(listener) !== capture) continue;
        stream.off(event, listener);
        if (event === outcome || event === 'close') listener.call(stream, event === 'error' ? error : undefined);
      }
    }
  }

  for (const key of ['end', 'destroy']) {
    around(stream, key, (args, next) => {
      const capture = owner();
      if (!capture) return next();
      const [first] = args;
      if (key === 'destroy') process.nextTick(finish, capture, first ? 'error' : 'close', first);
      else {
        stream.write(isFunction(first) ? '' : (first ?? ''), args[1], args.find(isFunction));
        process.nextTick(finish, capture, 'finish');
      }
      return stream;
    });
  }
}
