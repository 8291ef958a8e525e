import type { StreamName } from '../core/capture.ts';
import { linesAsRead } from '../support/as-read.ts';
import { env } from '../support/builtins.ts';
import { bareError, check, oneOf } from '../support/checks.ts';
import { escapeText } from '../support/text.ts';

/** One piece of stray output. */
export interface Offence {
  stream: StreamName;
  text: string;
  /** Where it came from: a file and line, or a test file. Offences from one place are folded. */
  place: string;
  /** Who printed it, as a phrase. */
  culprit?: string;
}

interface Folded {
  count: number;
  texts: Set<string>;
  culprits: Set<string>;
  /** Whether some text or culprit was left out. */
  more: boolean;
}

const MOST = { places: 200, placesInError: 10, texts: 5, culprits: 10, characters: 2000 };

/** Whether `CAPTURE_TAGS_STRICT` asks for a report that does not fail the run. */
export const onlyWarns = (): boolean =>
  check('CAPTURE_TAGS_STRICT', env('CAPTURE_TAGS_STRICT') || 'error', oneOf('error', '1', 'warn')) === 'warn';

/** Collects offences in bounded memory, and writes the closing report. */
export class Offences {
  readonly #folded = new Map<string, Folded>();
  #unlisted = 0;

  add({ stream, text, place, culprit }: Offence): void {
    const heading = `${stream === 'stdio' ? 'stdout' : stream} ${place}`;
    if (!this.#folded.has(heading) && this.#folded.size < MOST.places) {
      this.#folded.set(heading, { count: 0, texts: new Set(), culprits: new Set(), more: false });
    }
    const folded = this.#folded.get(heading);
    if (!folded) {
      this.#unlisted++;
      return;
    }
    folded.count++;
    const keep = (kept: Set<string>, value: string, most: number): void => {
      if (kept.size < most) kept.add(value);
      else folded.more ||= !kept.has(value);
    };
    // A slice would keep the whole text alive, so the start is copied.
    keep(
      folded.texts,
      text.length > MOST.characters ? `${Buffer.from(text.slice(0, MOST.characters))}...` : text,
      MOST.texts,
    );
    if (culprit) keep(folded.culprits, culprit, MOST.culprits);
  }

  /** Drops the places that `isExcused` accepts with all their texts and culprits. */
  excuse(isExcused: (text: string, culprits: string[]) => boolean): void {
    for (const [heading, { texts, culprits, more }] of this.#folded) {
      if (!more && [...texts].every((text) => isExcused(text, [...culprits]))) this.#folded.delete(heading);
    }
  }

  /** The start of the report as an error, for a runner's list of failures, or nothing for a clean run. */
  toError(): Error | undefined {
    if (!this.#folded.size) return undefined;
    const lines = [...this.#folded].slice(0, MOST.placesInError).map(([heading, { texts, culprits }]) => {
      const [text] = texts;
      const [culprit] = culprits;
      return `${oneLine(`${heading}, ${culprit}`)}: ${`"${shownLines(text).join('\\n').slice(0, 200)}"`}`;
    });
    if (this.#folded.size > lines.length) lines.push('and more');
    return bareError(['Strict mode found stray output, which no capture took:', ...lines].join('\n  '));
  }

  /** The report on what has been added since the last one, or nothing for a clean run. */
  takeReport(title: string, warnOnly: boolean): string {
    if (!this.#folded.size && !this.#unlisted) return '';
    const lines = [`capture-tags: ${title}${warnOnly ? ' (a warning only)' : ''}`];
    for (const [heading, { count, texts, culprits, more }] of this.#folded) {
      lines.push(`${oneLine(heading)}${count > 1 ? ` (${count} times)` : ''}`);
      for (const culprit of culprits) lines.push(`  ${oneLine(culprit)}`);
      for (const text of texts) lines.push(...shownLines(text).map((line) => `  | ${line}`));
      if (more) lines.push('  and more');
    }
    if (this.#unlisted) lines.push(`and ${this.#unlisted} more from other places`);
    lines.push('Capture it with a tag or captureIo, or exempt it with allowOutput.');
    this.#folded.clear();
    this.#unlisted = 0;
    return `\n${lines.join('\n')}\n`;
  }
}

/** A write that leaves nothing to read, as one that only hides the cursor, is shown as it is written. */
function shownLines(text: string): string[] {
  const lines = linesAsRead(text);
  return lines.length ? lines : [escapeText(text)];
}

const oneLine = (text: string): string => escapeText(text).replaceAll('\n', '\\n');
