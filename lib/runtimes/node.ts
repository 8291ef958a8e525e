import { builtin } from '../builtins.ts';
import { callSites } from '../call-sites.ts';
import { toChunk } from '../devices/buffers.ts';
import { around, type Loose } from '../patch.ts';
import { route } from '../routing.ts';
import type { StreamName } from '../scope.ts';
import { STREAMS } from '../writers/keep.ts';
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
    if (!filename) return undefined;
    const { runInThisContext } = builtin('node:vm');
    const lineOffset = site.getLineNumber() - 1;
    const column = site.getColumnNumber() - 1;
    // Coverage would count the script as part of the user's file. It skips a source URL that is a plain path,
    // and with one the engine ignores offsets, so the call is moved into place. Such a URL has no spaces.
    const path = process.env.NODE_V8_COVERAGE && lineOffset && /^(?:file:\/\/)?(\/[^\s%?]+)$/.exec(filename)?.[1];
    return path
      ? runInThisContext(`(f,_,a)=>${'\n'.repeat(lineOffset)}${' '.repeat(column)}f(...a)//# sourceURL=${path}`)
      : runInThisContext('(f,_,a)=>f(...a)', { filename, lineOffset, columnOffset: column - 9 });
  },
};
