import { watchReadline } from '../devices/input-stream.ts';
import { around, type Loose, redirect } from '../patch.ts';
import { captureOf } from '../routing.ts';
import { bypass } from '../scope.ts';

const METHODS = 'on once off removeListener listenerCount emit read pause resume pipe setEncoding setRawMode';

function scopedStdin(): Loose {
  const capture = captureOf('stdio');
  const stdin: Loose = capture?.device.readable;
  if (!stdin || stdin.fd === 0) return stdin;
  const self = (): unknown => stdin;
  const setRawMode = (isRaw: boolean): unknown => Object.assign(stdin, { isRaw });
  return Object.assign(stdin, {
    fd: 0,
    isTTY: Boolean(capture?.options.tty),
    isRaw: false,
    setRawMode,
    ref: self,
    unref: self,
  });
}

/** Gives each stdio capture a `process.stdin` of its own. */
export function hookStdin(): void {
  redirect(process, 'stdin', () => {
    const stdin = scopedStdin();
    return stdin && { stdin };
  });
}

let forwarding = false;

/**
 * Makes the real stream, as `import { stdin }` holds it, hand its methods over to a capture's. Reaching the
 * stream opens it, so this waits for the first capture that has input.
 */
export function forwardRealStdin(): void {
  if (forwarding) return;
  forwarding = true;
  watchReadline();
  const real = bypass(() => process.stdin);
  for (const key of [...METHODS.split(' '), Symbol.asyncIterator]) {
    around(real, key, (args, next) => {
      const stdin = scopedStdin();
      return stdin ? stdin[key](...args) : next();
    });
  }
}
