// How text fills columns.

/** What stands in the second column of a wide character. */
export const SECOND_HALF = '';

/** What takes no column: combining marks, format characters, and the vowels and finals of Hangul. */
const MARK = String.raw`[\p{Mn}\p{Me}\p{Cf}\u1160-\u11ff\ud7b0-\ud7ff]`;
const FLAG = String.raw`\p{Regional_Indicator}{2}`;
const PICTURE = String.raw`\p{Extended_Pictographic}[\ufe0f\p{Emoji_Modifier}]?`;

// The repeats are bounded because engines keep a stack for them. What is beyond starts another character.
export const CHARACTER = new RegExp(`(?:${FLAG}|${PICTURE}(?:\u200d${PICTURE}){0,15}|.)${MARK}{0,255}`, 'gsu');
const LEADING_MARKS = new RegExp(`^${MARK}{0,255}`, 'u');

/** An emoji by default, or by what follows it: the emoji selector, a skin tone or a joiner. */
const EMOJI = /^(?:\p{Emoji_Presentation}|\p{Emoji}\ufe0f|\p{Extended_Pictographic}[\u200d\p{Emoji_Modifier}])/u;

/** The rest of what Unicode 17 calls East Asian Wide or Fullwidth, for which JavaScript has no property. */
const WIDE_RANGES = [
  [0x1100, 0x115f],
  [0x2329, 0x232a],
  [0x2630, 0x2637],
  [0x268a, 0x268f],
  [0x2e80, 0x303e],
  [0x3041, 0x3247],
  [0x3250, 0xa4c6],
  [0xa960, 0xa97c],
  [0xac00, 0xd7a3],
  [0xf900, 0xfaff],
  [0xfe10, 0xfe19],
  [0xfe30, 0xfe6b],
  [0xff01, 0xff60],
  [0xffe0, 0xffe6],
  [0x16fe0, 0x1b2fb],
  [0x1d300, 0x1d376],
  [0x1f200, 0x1f265],
  [0x20000, 0x3fffd],
];

/** The marks at the start of a text, which belong to a character that was printed earlier. */
export const leadingMarks = (text: string): string => LEADING_MARKS.exec(text)?.[0] ?? '';

export function isWide(character: string): boolean {
  const code = character.codePointAt(0) ?? 0;
  return EMOJI.test(character) || WIDE_RANGES.some(([first, last]) => first <= code && code <= last);
}
