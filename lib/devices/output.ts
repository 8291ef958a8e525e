import { slot } from '../support/registry.ts';
import type { Encoding } from './chunk.ts';

export const MAX_BYTES = 2 ** 28;
/** How much of its text a device remembers for a failure to show. */
export const HISTORY_BYTES = 2 ** 16;

/** Old text is measured and forgotten a stretch at a time, so that none has to be copied. */
const STRETCH_LENGTH = 2 ** 14;
/** About what a stretch takes in memory, beside its text. */
const STRETCH_BYTES = 100;

/** Another capture that holds the same console line. A failure always shows the line there if that is a tag's. */
export interface Twin {
  readonly isTag: boolean;
}

/** Text that one device took while no other took any. */
export interface Stretch {
  /** Orders the stretches of all devices. */
  readonly time: number;
  readonly twin: Twin | undefined;
  text: string;
}

const clock = slot('clock', () => ({ time: 0 }));

/** What a device has taken: the unflushed text, and when its end came, flushed or not. */
export class Output {
  /** The size of the unflushed text in UTF-16 units. */
  length = 0;
  readonly #encoding: Encoding;
  /** Whether to remember when all of the unflushed text came, and not only its end. */
  readonly #keepsOrder: boolean;
  /** The stretch that still grows. */
  #open: Stretch | undefined;
  /** The unflushed text before that stretch, and its size. */
  #text = '';
  #bytes = 0;
  #history: Stretch[] = [];
  #historyLength = 0;
  /** How many of the last stretches of the history are unflushed, where the order is kept. */
  #ordered = 0;

  constructor(encoding: Encoding, { keepsOrder = false }: { keepsOrder?: boolean }) {
    this.#encoding = encoding;
    this.#keepsOrder = keepsOrder;
  }

  append(text: string, twin?: Twin): void {
    const open = this.#open;
    this.length += text.length;
    if (open?.time === clock.time && open.twin === twin && open.text.length < STRETCH_LENGTH) {
      open.text += text;
      return;
    }
    this.#endStretch();
    // A second copy of a line is no new event, so the stretch of its twin goes on.
    if (!twin) clock.time++;
    this.#open = { time: clock.time, twin, text };
  }

  exceeds(limit: number): boolean {
    // A UTF-16 unit takes at most three bytes, so most writes need no measuring.
    if (this.#bytes + 3 * (this.#open?.text.length ?? 0) > limit) this.#endStretch();
    const memory = this.#bytes + this.#ordered * STRETCH_BYTES;
    return this.#bytes > limit || memory > Math.max(limit, MAX_BYTES);
  }

  toString(): string {
    return this.#text + (this.#open?.text ?? '');
  }

  flush(): void {
    this.#endStretch();
    this.#text = '';
    this.#bytes = 0;
    this.#ordered = 0;
    this.length = 0;
  }

  /** The unflushed text, of an output that keeps the order. */
  unflushed(): Stretch[] {
    this.#endStretch();
    return this.#history.slice(this.#history.length - this.#ordered);
  }

  /** Empties the history, and returns it. If any was forgotten, it is longer than `HISTORY_BYTES`. */
  takeHistory(): Stretch[] {
    this.#endStretch();
    this.#historyLength = 0;
    this.#ordered = 0;
    return this.#history.splice(0);
  }

  #endStretch(): void {
    const stretch = this.#open;
    if (!stretch) return;
    this.#open = undefined;
    // Measuring also makes the engine join the pieces of the text, which would cost more memory than the text.
    this.#bytes += Buffer.byteLength(stretch.text, this.#encoding);
    this.#text += stretch.text;
    if (stretch.twin?.isTag) return;
    this.#history.push(stretch);
    this.#historyLength += stretch.text.length;
    if (this.#keepsOrder) this.#ordered++;
    if (this.#historyLength > 2 * HISTORY_BYTES && this.#ordered < 2) this.#forgetOldest();
  }

  #forgetOldest(): void {
    let count = 0;
    for (const { text } of this.#history) {
      if (this.#historyLength - text.length <= HISTORY_BYTES) break;
      this.#historyLength -= text.length;
      count++;
    }
    this.#history.splice(0, count);
  }
}
