import process from 'node:process';

const INTERVAL = 100;

let task: string | undefined;
let shownAt = 0;

/** Says on a terminal what the command is doing. Without a text, clears that line. */
export function showProgress(text?: string): void {
  task = text;
  if (text === undefined && process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  noteProgress();
}

/** Keeps the line's clock going. The work never waits, so no timer could: whatever may take long calls this. */
export function noteProgress(): void {
  if (task === undefined || !process.stderr.isTTY || Date.now() - shownAt < INTERVAL) return;
  shownAt = Date.now();
  process.stderr.write(`\r${task} (${Math.round(process.uptime())} s)\x1b[K`);
}
