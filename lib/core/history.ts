import { slot } from '../support/registry.ts';

export const HISTORY_BYTES = 2 ** 16;
/** Old text goes a stretch at a time, so that none has to be copied. */
const STRETCH_LENGTH = 2 ** 14;

/** Text that one device took while no other took any. */
interface Stretch {
  /** Orders the stretches of all devices. */
  readonly time: number;
  text: string;
  /** Another history that holds the same console lines. */
  readonly alsoIn: History | undefined;
}

export interface Entry {
  time: number;
  text: string;
}

const clock = slot('clock', () => ({ time: 0 }));

/** The end of all that a capture took, flushed or not, for a failure to show. */
export class History {
  #stretches: Stretch[] = [];
  #last: Stretch | undefined;
  #length = 0;

  add(text: string, alsoIn?: History): void {
    const last = this.#last;
    this.#length += text.length;
    if (last?.time === clock.time && last.alsoIn === alsoIn && last.text.length < STRETCH_LENGTH) {
      last.text += text;
      return;
    }
    this.#last = { time: ++clock.time, text, alsoIn };
    this.#stretches.push(this.#last);
    if (this.#length > 2 * HISTORY_BYTES) this.#forgetOldest();
  }

  /** Empties the history, and returns its last 64 KiB, without what one of the `others` shows. */
  take(others: ReadonlySet<History>): { entries: Entry[]; isCut: boolean } {
    const own = this.#stretches.filter(({ text, alsoIn }) => text && !(alsoIn && others.has(alsoIn)));
    this.#stretches = [];
    this.#last = undefined;
    this.#length = 0;

    const entries: Entry[] = [];
    let room = HISTORY_BYTES;
    for (const { time, text } of own.reverse()) {
      const bytes = Buffer.from(text.slice(-HISTORY_BYTES - 1));
      if (room > 0) entries.push({ time, text: bytes.subarray(-room).toString() });
      room -= bytes.length;
    }
    return { entries, isCut: room < 0 };
  }

  /** Leaves just more than a failure shows, by which `take` knows that it cuts. */
  #forgetOldest(): void {
    let count = 0;
    for (const { text } of this.#stretches) {
      if (this.#length - text.length <= HISTORY_BYTES) break;
      this.#length -= text.length;
      count++;
    }
    this.#stretches.splice(0, count);
  }
}
