// How text fills columns.
import { lazyPattern } from '../../support/text.ts';

/** What stands in the second column of a wide character. */
export const SECOND_HALF = '';

/** What takes no column: combining marks, format characters, and the vowels and finals of Hangul. */
const MARK = String.raw`[\p{Mn}\p{Me}\p{Cf}\u1160-\u11ff\ud7b0-\ud7ff]`;
const FLAG = String.raw`\p{Regional_Indicator}{2}`;
const PICTURE = String.raw`\p{Extended_Pictographic}[\ufe0f\p{Emoji_Modifier}]?`;

// The repeats are bounded because engines keep a stack for them. What is beyond starts another character.
const CHARACTER = lazyPattern(`(?:${FLAG}|${PICTURE}(?:\u200d${PICTURE}){0,15}|.)${MARK}{0,255}`, 'gsu');
const LEADING_MARKS = lazyPattern(`^${MARK}{0,255}`, 'u');

/** An emoji by default, or by what follows it: the emoji selector, a skin tone or a joiner. */
const EMOJI = String.raw`\p{Emoji_Presentation}|\p{Emoji}\ufe0f|\p{Extended_Pictographic}[\u200d\p{Emoji_Modifier}]`;

// The rest of what Unicode 17 calls East Asian Wide or Fullwidth, for which JavaScript has no property.
const WIDE_SCRIPTS = String.raw`\u1100-\u115f\u2e80-\u303e\u3041-\u3247\u3250-\ua4c6\ua960-\ua97c\uac00-\ud7a3\uf900-\ufaff`;
const WIDE_FORMS = String.raw`\u2329\u232a\u2630-\u2637\u268a-\u268f\ufe10-\ufe19\ufe30-\ufe6b\uff01-\uff60\uffe0-\uffe6`;
const WIDE_ASTRAL = String.raw`\u{16fe0}-\u{1b2fb}\u{1d300}-\u{1d376}\u{1f200}-\u{1f265}\u{20000}-\u{3fffd}`;
const WIDE = lazyPattern(`^(?:${EMOJI}|[${WIDE_SCRIPTS}${WIDE_FORMS}${WIDE_ASTRAL}])`, 'u');

export const charactersOf = (text: string): Iterable<RegExpMatchArray> => text.matchAll(CHARACTER());

/** The marks at the start of a text, which belong to a character that was printed earlier. */
export const leadingMarks = (text: string): string => LEADING_MARKS().exec(text)?.[0] ?? '';

export const isWide = (character: string): boolean => WIDE().test(character);
