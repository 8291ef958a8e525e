import type { Writable } from 'node:stream';
import { captures } from '../core/capture.ts';
import { builtin } from '../support/builtins.ts';
import { otherRunner } from '../support/other-runners.ts';
import { hookConsole } from './console.ts';
import { type Dialect, type Formatter, type Print, traceText } from './formatter.ts';
import { isHook } from './patcher.ts';

/** An instance of `Console` from `node:console`, as Node's global console is. */
export type StreamConsole = Formatter & { _stdout?: Writable; _stderr?: Writable };

/** There is no public way to ask a console for its streams. */
const STREAM_KEYS = { stdio: '_stdout', stderr: '_stderr' } as const;

/** The dialect of a console that writes to streams. Text for a test runner's own streams goes to captures alone. */
export function streamDialect(target: StreamConsole, streams: 'kept' | 'skipped'): Dialect {
  return {
    createFormatter: (print) => createFormatter(target, print),
    trace: ({ args, standIn }) => target.error(traceText(builtin('node:util').format(...args), standIn)),
    stderr: ['warn', 'error', 'trace', 'assert'],
    streamOf: (name) => (streams === 'kept' ? target[STREAM_KEYS[name]] : undefined),
  };
}

function createFormatter(target: StreamConsole, print: Print): Formatter {
  const sink = (name: 'stdio' | 'stderr'): Writable => ({ write: (text: string) => print(text, name) }) as never;
  const options = { stdout: sink('stdio'), stderr: sink('stderr'), colorMode: false, ignoreErrors: false };
  const own = new (builtin('node:console').Console)(options);
  const formatter = { ...own } as Formatter;
  // `table`, `count` and the like print through these, where a spy sees them.
  own.log = (...args) => target.log(...args);
  own.warn = (...args) => target.warn(...args);
  return formatter;
}

/** Hooks each `Console` that is put in the global's place, when the next capture opens. */
export function followGlobalConsole(): void {
  // Asking the runtime's own console for its stream would open that.
  const seen = new WeakSet<object>([builtin('node:console')]);

  function look(streams?: 'skipped'): void {
    const target = globalThis.console as unknown as StreamConsole;
    // A plain object of a test's spies is left to the test.
    if (seen.has(target) || !target?._stdout) return;
    seen.add(target);
    if (isHook(target.table)) return;
    hookConsole(target, streamDialect(target, streams ?? (otherRunner() ? 'skipped' : 'kept')));
  }

  // One that is there before our import is a test runner's.
  look('skipped');
  captures.preparations.push(() => look());
}
