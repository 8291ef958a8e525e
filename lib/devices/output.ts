import { slot } from '../support/registry.ts';
import type { Encoding } from './chunk.ts';

export const MAX_BYTES = 2 ** 28;
/** How much of its text a device remembers for a failure to show. */
export const HISTORY_BYTES = 2 ** 16;

/** Joining copies the text, so it waits until the pieces themselves would cost real memory. */
const MOST_PIECES = 2 ** 18;
/** Old text is forgotten a stretch at a time, so that none has to be copied. */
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
  /** The unflushed text: its start, which has been measured, and the writes since. */
  #measured = '';
  #bytes = 0;
  #pieces: string[] = [];
  /** Where each stretch of the unflushed text starts, if the order is kept. */
  readonly #starts: { time: number; at: number }[] | undefined;
  readonly #history: Stretch[] = [];
  #historyLength = 0;
  /** The stretch that still grows. */
  #open: Stretch | undefined;

  constructor(encoding: Encoding, { keepsOrder }: { keepsOrder?: boolean }) {
    this.#encoding = encoding;
    this.#starts = keepsOrder ? [] : undefined;
  }

  append(text: string, twin?: Twin): void {
    if (!twin?.isTag) this.#remember(text, twin);
    this.length += text.length;
    if (this.#pieces.push(text) === MOST_PIECES) this.#measure();
  }

  exceeds(limit: number): boolean {
    // A UTF-16 unit takes at most three bytes, so most writes need no measuring.
    if (this.#bytes + 3 * (this.length - this.#measured.length) > limit) this.#measure();
    const memory = this.#bytes + (this.#starts?.length ?? 0) * STRETCH_BYTES;
    return this.#bytes > limit || memory > Math.max(limit, MAX_BYTES);
  }

  toString(): string {
    // Reading again after a few writes must not join the older pieces again.
    if (this.#pieces.length > 1) this.#pieces = [this.#pieces.join('')];
    return this.#measured + (this.#pieces[0] ?? '');
  }

  flush(): void {
    this.length = 0;
    this.#measured = '';
    this.#bytes = 0;
    this.#pieces = [];
    this.#starts?.splice(0);
    this.#open = undefined;
  }

  /** The unflushed text, of an output that keeps the order. */
  unflushed(): { time: number; text: string }[] {
    const text = this.toString();
    return (this.#starts ?? []).map(({ time, at }, index, all) => ({ time, text: text.slice(at, all[index + 1]?.at) }));
  }

  /** Empties the history, and returns it. If any was forgotten, it is longer than `HISTORY_BYTES`. */
  takeHistory(): Stretch[] {
    this.#open = undefined;
    this.#historyLength = 0;
    return this.#history.splice(0);
  }

  #measure(): void {
    const text = this.#pieces.splice(0).join('');
    this.#measured += text;
    this.#bytes += Buffer.byteLength(text, this.#encoding);
  }

  #remember(text: string, twin: Twin | undefined): void {
    const open = this.#open;
    this.#historyLength += text.length;
    if (open?.time === clock.time && open.twin === twin && open.text.length < STRETCH_LENGTH) {
      open.text += text;
      return;
    }
    // A second copy of a line is no new event, so the stretch of its twin goes on.
    if (!twin) clock.time++;
    this.#open = { time: clock.time, twin, text };
    this.#history.push(this.#open);
    this.#starts?.push({ time: clock.time, at: this.length });
    if (this.#historyLength > 2 * HISTORY_BYTES) this.#forgetOldest();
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
