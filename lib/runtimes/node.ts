import { builtin } from '../builtins.ts';
import { callSites } from '../call-sites.ts';
import { toChunk } from '../devices/buffers.ts';
import { around, type Loose } from '../patch.ts';
import { route } from '../routing.ts';
import type { StreamName } from '../scope.ts';
import { STREAMS } from '../writers/streams.ts';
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

  // The runner takes a test's location from the frame that called it, so that frame is compiled to order.
  callerOf(api) {
    const [site]: Loose[] = callSites(api, 1);
    const filename = site?.getFileName();
    const place = filename && {
      filename,
      lineOffset: site.getLineNumber() - 1,
      columnOffset: site.getColumnNumber() - 8,
    };
    return place && builtin('node:vm').runInThisContext('(f,a)=>f(...a)', place);
  },
};
