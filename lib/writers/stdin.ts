import { type Loose, redirect } from '../patch.ts';
import { captureOf } from '../routing.ts';

/** Gives each stdio capture a `process.stdin` of its own. */
export function hookStdin(): void {
  redirect(process, 'stdin', () => {
    const capture = captureOf('stdio');
    if (!capture) return undefined;
    const stdin: Loose = capture.device.readable;
    const self = (): unknown => stdin;
    const setRawMode = (isRaw: boolean): unknown => Object.assign(stdin, { isRaw });
    if (stdin.fd !== 0)
      Object.assign(stdin, {
        fd: 0,
        isTTY: capture.options.tty ? true : undefined,
        isRaw: false,
        setRawMode,
        ref: self,
        unref: self,
      });
    return { stdin };
  });
}
