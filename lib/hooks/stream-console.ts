import type { Writable } from 'node:stream';
import { captures } from '../core/capture.ts';
import { builtin } from '../support/builtins.ts';
import { otherRunner } from '../support/other-runners.ts';
import { hookConsole } from './console.ts';
import { type Dialect, type Formatter, type Print, traceText } from './formatter.ts';
import { isHook } from './patcher.ts';

/** An instance of `Console` from `node:console`, as Node's global console is. */
export type StreamConsole = Formatter & { _stdout?: Writable; _stderr?: Writable };

/** The dialect of a console that writes to streams. Text for a test runner's own streams goes to captures alone. */
export function streamDialect(target: StreamConsole, streams: 'kept' | 'skipped'): Dialect {
  return {
    createFormatter: (print) => createFormatter(target, print),
    trace: ({ args, standIn }) => target.error(traceText(builtin('node:util').format(...args), standIn)),
    stderr: ['warn', 'error', 'trace', 'assert'],
    streamOf(name) {
      if (streams === 'skipped') return undefined;
      // There is no public way to ask a console for its streams.
      return name === 'stdio' ? target._stdout : target._stderr;
    },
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
  const hooked = new WeakSet<object>();
  let seen: unknown;

  function look(streams: 'kept' | 'skipped'): void {
    const target = globalThis.console as unknown as StreamConsole;
    seen = target;
    // A plain object of a test's spies is left to the test.
    if (!target?._stdout || isHook(target.table) || hooked.has(target)) return;
    hooked.add(target);
    hookConsole(target, streamDialect(target, streams));
  }

  if (globalThis.console !== builtin('node:console')) look('skipped');
  seen = globalThis.console;
  captures.preparations.push(() => {
    if (globalThis.console !== seen) look(otherRunner() ? 'skipped' : 'kept');
  });
}
