// Texts for `screen`. Each workload is a function of a factor, and the length of its text is in proportion to that.
const CSI = '\x1b[';
const STEPS = 50_000;

/** A workload of parts in turn, each repeated once per step. A part in an array is written only once. */
const repeating =
  (...parts) =>
  (factor) =>
    parts.map((part) => (Array.isArray(part) ? part.join('') : part.repeat(STEPS * factor))).join('');

export const plainLines = repeating('a line of ordinary output\n');
export const colouredLines = repeating(`${CSI}32mok${CSI}39m a test ${CSI}2m(3 ms)${CSI}22m\n`);
export const wideLines = repeating('日本語 e\u0301 👩\u200d💻\n');
export const spinner = repeating(`${CSI}1G${CSI}0K${CSI}36m⠋${CSI}39m Working`);
export const redrawnFrames = repeating(`${CSI}2K${CSI}1A${CSI}2K${CSI}Gfirst\nsecond`);

// The rest are hostile: each takes quadratic time or unbounded memory if written the obvious way.
export const hugeLine = repeating('0123456789'.repeat(4));
export const hugeGap = repeating(' '.repeat(40), ['x']);
export const hugeCharacter = repeating(['e'], '\u0301'.repeat(10), `${CSI}m\u0301`);
export const hugeEmoji = repeating('👩\u200d'.repeat(10));
export const unterminatedStrings = repeating('\x1b]8;;https://example.com/');
export const hugeParameters = repeating([CSI], '9999999999', ';1', ['Hx']);
export const absurdMovesDown = repeating(`${CSI}999999999Ex`);
export const absurdMovesRight = repeating(`${CSI}999999999Cx`);
