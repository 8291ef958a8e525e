import { builtin } from '../builtins.ts';
import type { Capture } from '../capture.ts';
import { type Loose, redirect } from '../patch.ts';
import { captureOf } from '../routing.ts';
import type { StreamName } from '../scope.ts';

const METHODS = 'cursorTo moveCursor clearLine clearScreenDown getWindowSize getColorDepth hasColors'.split(' ');
const terminals = new WeakMap<Capture, Loose>();

/** What a capture's stream says of itself: as a terminal does if it has `tty`. A test may assign to it. */
export function terminalOf(capture: Capture): Loose {
  const { tty } = capture.options;
  if (!terminals.has(capture)) {
    const { columns = 80, rows = 24 } = tty || ({} as Loose);
    terminals.set(
      capture,
      tty ? { __proto__: builtin('node:tty').WriteStream.prototype, isTTY: true, columns, rows } : {},
    );
  }
  return terminals.get(capture);
}

/** Makes a captured stream answer as its `tty` option says, whatever the real stream is. */
export function hookTerminal(name: StreamName, stream: object): void {
  // The methods of a real terminal can stay: they work through `write`, `columns` and `rows`.
  for (const key of ['isTTY', 'columns', 'rows', ...METHODS.filter((method) => !(method in stream))]) {
    redirect(stream, key, () => {
      const capture = captureOf(name);
      return capture && terminalOf(capture);
    });
  }
}
