import { HISTORY_BYTES } from '../devices/output.ts';
import { linesAsRead } from '../support/as-read.ts';
import { captures as all, type Capture } from './capture.ts';

interface Passage {
  time: number;
  label: string;
  capture: Capture;
  text: string;
}

/**
 * What the captures took since they were last shown, as one timeline, or nothing. The margin keeps a line from
 * reading as a result.
 */
export function replay(captures: Iterable<Capture>): string {
  let report = '';
  for (const { label, text } of passagesOf([...captures])) {
    const lines = linesAsRead(text);
    if (lines.length) report += `captured ${label}:\n| ${lines.join('\n| ')}\n`;
  }
  return report;
}

/** As {@link replay}, with what `quiet` has held back. */
export const replayFailure = (captures: Iterable<Capture>): string =>
  replay(all.held ? [...captures, all.held] : captures);

/** The stretches of the timeline, each written to one capture. */
function passagesOf(captures: Capture[]): Passage[] {
  const timeline = captures.flatMap((capture) => endOf(capture, captures));
  const passages: Passage[] = [];
  for (const entry of timeline.sort((a, b) => a.time - b.time)) {
    const last = passages.at(-1);
    if (last?.capture === entry.capture) last.text += entry.text;
    else passages.push(entry);
  }
  return passages;
}

/** The last 64 KiB that a capture took, without the console lines that one of the `others` shows. */
function endOf(capture: Capture, others: object[]): Passage[] {
  const own = capture.output.takeHistory().filter(({ twin }) => !(twin && others.includes(twin)));
  const end: { time: number; text: string }[] = [];
  let room = HISTORY_BYTES;
  for (const { time, text } of own.reverse()) {
    const bytes = Buffer.from(text.slice(-HISTORY_BYTES - 1));
    if (room > 0) end.push({ time, text: bytes.subarray(-room).toString() });
    room -= bytes.length;
    if (room < 0) break;
  }
  const label = `${capture.heading}${room < 0 ? ', the last 64 KiB' : ''}`;
  return end.reverse().map((stretch) => ({ ...stretch, label, capture }));
}

// A test may expect any number of throws, and only its last ones can explain a failure.
const MOST_KEPT = 20;

/** Keeps the capture of a callback that threw among those that a failure shows. The throw may well be expected. */
export function keepForReplay(capture: Capture, captures: Set<Capture>): void {
  const failed = [...captures.add(capture)].filter(({ open, isTag }) => !open && !isTag);
  if (failed.length > MOST_KEPT) captures.delete(failed[0]);
}
