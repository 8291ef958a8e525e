import type { Readable, Writable } from 'node:stream';
import { captures, type StreamName } from '../core/capture.ts';
import { bypass, real } from '../core/real-streams.ts';
import { isWatched } from '../core/routing.ts';
import { currentScope, within } from '../core/scope.ts';
import { isLauncher } from '../core/test-run.ts';
import { env } from '../support/builtins.ts';
import { callSites, isCalledFrom } from '../support/call-sites.ts';
import { hasRunnerStarted } from '../support/node-test.ts';
import { around, define, type Fn, restore } from '../support/patch.ts';
import { hookMethod } from './patcher.ts';

/** Node's `pipe` writes from a function of this name. */
const isPiping = (write: Fn): boolean => callSites(write, 4).join().includes('ondata (node:');

/**
 * Handles what is piped into a standard stream, the runner's report included. Where that report may already
 * be flowing, it returns a test for whether a call of `write` is part of it.
 */
export function watchPipes(name: StreamName, stream: Writable): ((write: Fn) => boolean) | undefined {
  // A pipe listens for 'unpipe'.
  const reportMayFlow = stream.listenerCount('unpipe') > 0 && hasRunnerStarted();
  const { write } = stream;
  let userSourcesRunning = 0;
  let hasCaptured = false;
  captures.preparations.push(() => {
    hasCaptured = true;
  });

  hookMethod(stream, 'emit', (original, self, args, hook) => {
    const [event, source] = args as [string, Readable];
    if (event !== 'pipe' || !source) return original.apply(self, args);
    // A reporter runs in the scope of whichever test woke it, so it is told by who connects it.
    if (isLauncher() || isCalledFrom(hook, 20, 'node:internal/test_runner/utils')) followReport(source);
    else followUserSource(source);
    return original.apply(self, args);
  });

  function followReport(source: Readable): void {
    protectReport(name);
    around(source, 'emit', (_args, next) => bypass(() => (hasCaptured ? pastWrappers(next) : next())));
  }

  /** A library that wraps `write` may hold the report back, and write it later inside a capture. */
  function pastWrappers(emit: () => unknown): unknown {
    const wrapper = Object.getOwnPropertyDescriptor(stream, 'write');
    if (!wrapper?.configurable) return emit();
    define(stream, 'write', { value: write });
    try {
      return emit();
    } finally {
      restore(stream, 'write', wrapper);
    }
  }

  function followUserSource(source: Readable): void {
    const pipedIn = currentScope();
    if (!pipedIn && !reportMayFlow) return;
    around(source, 'emit', (_args, next) => {
      userSourcesRunning++;
      try {
        return currentScope()?.owner ? next() : within(pipedIn, next);
      } finally {
        userSourcesRunning--;
      }
    });
  }

  if (!reportMayFlow) return undefined;
  protectReport(name);
  // The source of an older pipe is out of reach. Only the stack tells its writes.
  return (hook) => isWatched(name) && !userSourcesRunning && isPiping(hook);
}

/**
 * Under `--test` the report is binary, and shares standard output with the tests. Some text breaks the parser of many
 * versions, and nothing tells which parser is at the other end.
 */
function protectReport(name: StreamName): void {
  if (name === 'stdio' && env('NODE_TEST_CONTEXT') === 'child-v8') real.teeTo.stdio = 'stderr';
}
