import { builtin } from './builtins.ts';
import { runtime as own } from './runtimes/current.ts';
import type { Runtime } from './runtimes/runtime.ts';
import { state } from './scope.ts';
import { hookChildren } from './writers/children.ts';
import { hookConsole } from './writers/console.ts';
import { hookFs } from './writers/fs.ts';
import { repair } from './writers/keep.ts';
import { forwardRealStdin, hookStdin } from './writers/stdin.ts';
import { hookStream } from './writers/streams.ts';
import { hookWarnings } from './writers/warnings.ts';

// The hooks go in once per process, however many copies of the package are loaded.
if (!state.runtime) {
  state.runtime = own;
  state.tee = own.env('CAPTURE_TAGS_TEE') === '1';
  state.onOpen = (capture) => {
    repair(capture);
    if (capture.input || capture.interactive) forwardRealStdin();
    own.onOpen?.();
  };
  hookStream('stdio');
  hookStream('stderr');
  hookConsole(own.dialect);
  hookFs();
  hookChildren();
  hookWarnings();
  // Named imports see the hooks from here on. This comes before stdin's, which it would pin to a scope.
  builtin('node:module').syncBuiltinESMExports();
  hookStdin();
  own.install();
}

export const runtime: Runtime = state.runtime;
