// The pieces in which a device's input is read: keys and lines.
import type { Buffers } from './buffers.ts';
import type { Encoding } from './chunk.ts';
import { characterEnd } from './input.ts';

export const ESCAPE = 0x1b;
const RETURN = 0x0d;
const NEWLINE = 0x0a;

const LONGEST_SEQUENCE = 32;
// After the escape: a control sequence, such as `[1;5A`, or a keypad key, such as `OP`.
const SEQUENCE = /^(\[\[?[0-?]*[ -/]*[@-~]|O[@-~])/;

export const isLineEnding = (byte: number | undefined): boolean => byte === RETURN || byte === NEWLINE;

/** How many bytes the first key takes: one character, an escape sequence, or `\r\n`. */
function keyLength(bytes: Buffer, encoding: Encoding): number {
  if (bytes[0] === RETURN && bytes[1] === NEWLINE) return 2;
  if (bytes[0] !== ESCAPE) return encoding === 'utf8' ? characterEnd(bytes, 0) : 1;
  const sequence = SEQUENCE.exec(bytes.toString('latin1', 1, LONGEST_SEQUENCE));
  return 1 + (sequence?.[0].length ?? 0);
}

/** Removes the first key, or the first `most` bytes of it. In raw mode, any line ending is the Enter key. */
export function takeKey({ input, encoding, isRaw }: Buffers, most = Infinity): Buffer {
  const length = keyLength(input.peek(), encoding);
  const isEnter = isRaw && most > 0 && isLineEnding(input.peek(1)[0]);
  const key = input.take(isEnter ? length : Math.min(length, most));
  return isEnter ? Buffer.of(RETURN) : key;
}

/** What one read of a terminal gives: a key in raw mode, else a line. */
export const takeTyped = (buffers: Buffers, most?: number): Buffer =>
  buffers.isRaw ? takeKey(buffers, most) : buffers.input.takeLine(most);

/** Removes the first line with its ending, `\n`, `\r` or `\r\n`, or as many lines as it takes to pass `least` bytes. */
export function takeLines({ input }: Buffers, least: number): Buffer {
  const bytes = input.peek();
  let ending = least;
  while (ending < bytes.length && !isLineEnding(bytes[ending])) ending++;
  return input.take(ending + keyLength(bytes.subarray(ending), 'latin1'));
}

/** Resolves when a read would not have to wait. */
export async function inputReady(buffers: Buffers): Promise<void> {
  while (buffers.interactive && !buffers.input.length) {
    buffers.starved = true;
    await new Promise<void>((resolve) => {
      const unwatch = buffers.watch(() => resolve(unwatch()));
    });
  }
}

/** A web stream over a device's input, a line or a key at a time. */
export function webInput(buffers: Buffers): ReadableStream<Uint8Array> {
  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    await inputReady(buffers);
    if (buffers.input.length) controller.enqueue(new Uint8Array(takeTyped(buffers)));
    else controller.close();
  }
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}
