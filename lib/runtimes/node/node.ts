import type { Writable } from 'node:stream';
import type { StreamName } from '../../core/capture.ts';
import { real } from '../../core/real-streams.ts';
import { route } from '../../core/routing.ts';
import { type Chunk, toChunk } from '../../devices/chunk.ts';
import { hookConsole } from '../../hooks/console.ts';
import { hook } from '../../hooks/patcher.ts';
import { hookStdin } from '../../hooks/stdin.ts';
import { type StreamConsole, streamDialect } from '../../hooks/stream-console.ts';
import { hookIsatty } from '../../hooks/terminal.ts';
import { hookWarnings } from '../../hooks/warnings.ts';
import { builtin } from '../../support/builtins.ts';
import { around } from '../../support/patch.ts';
import { failAtExit, hookNodeApi, isExiting, onProcessExit, type Runtime } from '../common.ts';
import { isOpen, openUnnoticed } from './opening.ts';
import { runner } from './runner.ts';

export const runtime: Runtime = {
  install() {
    const streams = openUnnoticed();
    const nodeConsole = builtin('node:console') as unknown as StreamConsole;
    hookConsole(nodeConsole, streamDialect(nodeConsole, 'kept'));
    // A frozen console cannot be hooked. Another in its place is, with the rest of the API.
    if (Object.isFrozen(console)) {
      const { Console } = builtin('node:console');
      globalThis.console = Object.assign(new Console(streams.stdio, streams.stderr), { Console });
    }
    hookNodeApi(streams);
    hookWarnings();
    hookSavedWrite('stdio', streams.stdio);
    hookSavedWrite('stderr', streams.stderr);
    hookIsatty();
    // Named imports see the hooks from here on.
    builtin('node:module').syncBuiltinESMExports();
    hookStdin(() => isOpen(0));
  },

  runner,

  onExit: onProcessExit,

  // After every 'exit' listener, as those may print too.
  judgeAtEnd(judge) {
    around(process, 'emit', ([event, code], next) => {
      const result = next();
      if (event === 'exit' && isExiting()) failAtExit(judge(), code);
      return result;
    });
  },
};

/** A `write` that was saved before our import skips its hook, but still ends in `_write`. */
function hookSavedWrite(name: StreamName, stream: Writable & { _writableState?: { bufferProcessing: boolean } }): void {
  hook<[Chunk, string, () => void]>(stream, '_write', ([chunk, encoding, done], next) => {
    // What comes out of the stream's buffer was routed on its way in, in another scope.
    if (real.passing || stream._writableState?.bufferProcessing) return next();
    return route(name, toChunk(chunk, encoding), done, next);
  });
}
