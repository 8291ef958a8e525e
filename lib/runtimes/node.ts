import { builtin } from '../builtins.ts';
import { callSites } from '../call-sites.ts';
import { toChunk } from '../devices/buffers.ts';
import { around, type Loose } from '../patch.ts';
import { route } from '../routing.ts';
import type { StreamName } from '../scope.ts';
import { STREAMS } from '../writers/keep.ts';
import { onTestClass } from './node-tests.ts';
import type { Runtime } from './runtime.ts';

export const runtime: Runtime = {
  dialect: {
    create: (write): Loose =>
      new console.Console({ stdout: { write } as Loose, colorMode: false, ignoreErrors: false }),
    stderr: /^(warn|error|trace|assert)$/,
    usesStreams: true,
  },

  install() {
    // A `write` that was saved before our import skips its hook, but still ends in `_write`.
    for (const [name, stream] of Object.entries<Loose>(STREAMS)) {
      around(stream, '_write', ([chunk, encoding, done], next) =>
        // What comes out of the stream's buffer was routed on its way in, in another scope.
        stream._writableState.bufferProcessing
          ? next()
          : route(name as StreamName, toChunk(chunk, encoding), done, next),
      );
    }
  },

  env: (name) => process.env[name],

  // A test is the async resource of its function, up to the first await.
  inStockTest: () => builtin('node:async_hooks').executionAsyncResource().constructor?.name === 'Test',

  callerOf(api) {
    if (!relocating) relocate();
    const [site] = callSites(api, 1);
    const place = site?.getFileName() ? [site.getLineNumber(), site.getColumnNumber(), site.getFileName()] : undefined;
    return (declare, self, args) => {
      location = place;
      try {
        return Reflect.apply(declare, self, args);
      } finally {
        location = undefined;
      }
    };
  },
};

let relocating = false;
let location: unknown[] | undefined;

/**
 * The runner notes the line that called it, which is ours, in the last argument of these. This puts the user's
 * there.
 */
function relocate(): void {
  relocating = true;
  onTestClass((prototype) => {
    for (const key of ['createSubtest', 'createHook']) {
      around(prototype, key, (args, next) => {
        if (location && args.at(-1)?.loc) args.at(-1).loc = location;
        location = undefined;
        return next();
      });
    }
  });
  // The runner's root shows the class. If that is made already, an empty hook does, which appears in no report.
  if (process.listenerCount('beforeExit')) builtin('node:test').before(() => {});
}
