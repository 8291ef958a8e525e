// biome-ignore-all lint/suspicious/noControlCharactersInRegex: control characters are what this file parses

/** A control character or an escape sequence, named like `\r`, `ESC 7`, `CSI A` or `CSI ?h`. */
export interface Control {
  name: string;
  /** The numbers of a CSI sequence. One that was left out is 0. */
  parameters: number[];
}

/** The controls that act in the middle of a sequence. The others, ESC, CAN and SUB, cut it off. */
const PASSING = /[\0-\x17\x19\x1c-\x1f\x7f]/g;

// Every ending is optional, so a sequence that is cut off matches too, and nothing is scanned twice.
// What ends a string, BEL or `ESC \`, is left to be a control of its own, which does nothing.
const TEXT = /([^\0-\x1f\x7f]+)/;
const OSC_STRING = /\x1b\][^\x07\x18\x1a\x1b]*/;
const OTHER_STRING = /\x1b[PX^_][^\x18\x1a\x1b]*/;
const CSI_SEQUENCE = /\x1b(\[[\0-\x17\x19\x1c-?\x7f]*[@-~]?)/;
const OTHER_SEQUENCE = /\x1b([\0-\x17\x19\x1c-/\x7f]*[0-~]?)/;
const CONTROL_CHARACTER = /([\0-\x1f\x7f])/;
const FORMS = [TEXT, OSC_STRING, OTHER_STRING, CSI_SEQUENCE, OTHER_SEQUENCE, CONTROL_CHARACTER];
const TOKEN = new RegExp(FORMS.map((form) => form.source).join('|'), 'g');

const WELL_FORMED_CSI = /^\[(\??)([\d:;]*)([@-~])$/;

/** Larger numbers are cut down to this, so that sums of them stay finite. */
const MAX_PARAMETER = 1e9;

/** Splits output into printable text and controls. Strings, such as titles and the targets of links, are dropped. */
export function* parse(output: string): Generator<string | Control> {
  for (const [, text, csi, other, character] of withoutC1(output).matchAll(TOKEN)) {
    const sequence = csi ?? other;
    if (text) yield text;
    if (character) yield { name: character, parameters: [] };
    if (sequence) {
      for (const [name] of sequence.matchAll(PASSING)) yield { name, parameters: [] };
      yield readSequence(sequence.replace(PASSING, ''));
    }
  }
}

/** Each C1 control is short for ESC and one more character. */
function withoutC1(output: string): string {
  const spellOut = (control: string): string => `\x1b${String.fromCharCode(control.charCodeAt(0) - 0x40)}`;
  // In slices, because `replace` holds all its matches at once.
  return output.replace(/.{1,10000}/gs, (slice) => slice.replace(/[\x80-\x9f]/g, spellOut));
}

function readSequence(afterEscape: string): Control {
  const csi = WELL_FORMED_CSI.exec(afterEscape);
  if (!csi) return { name: `ESC ${afterEscape}`, parameters: [] };
  const [, marker, numbers, final] = csi;
  return { name: `CSI ${marker}${final}`, parameters: numbers.split(';').map(readParameter) };
}

const readParameter = (digits: string): number => Math.min(Number.parseInt(digits, 10) || 0, MAX_PARAMETER);
