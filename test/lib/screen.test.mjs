import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { clearScreenDown, cursorTo, emitKeypressEvents } from 'node:readline';
import { PassThrough } from 'node:stream';
import { describe, StringIO, test, testWithParams } from 'capture-tags';
import { keys, screen } from 'capture-tags/cli';
import fc from 'fast-check';
import * as workloads from '../bench/screen.mjs';
import { programs } from '../fixtures/recordings/programs.mjs';

const { Terminal } = createRequire(import.meta.url)('@xterm/headless');

const ESC = '\x1b';
const CSI = '\x1b[';

/** What xterm.js is left showing, scrollback included, in the form that `screen` gives. */
async function xterm(text, columns, rows) {
  const terminal = new Terminal({ cols: columns, rows, convertEol: true, allowProposedApi: true, logLevel: 'off' });
  await new Promise((resolve) => terminal.write(text, resolve));
  const buffer = terminal.buffer.active;
  const lines = Array.from({ length: buffer.length }, (_, row) => buffer.getLine(row).translateToString().trimEnd());
  terminal.dispose();
  const shown = lines.join('\n').trimEnd();
  return shown && `${shown}\n`;
}

/** Declares a test for each case of `[text, what is shown, columns]`. */
function shows(topic, cases) {
  testWithParams(topic, cases, ([text, expected, columns]) => assert.equal(screen(text, { columns }), expected));
}

describe('screen', () => {
  shows('gives plain lines', {
    'none for no text': ['', ''],
    'none for blank text': [' \n\t\n', ''],
    'each ended': ['a\nb', 'a\nb\n'],
    'empty ones kept, but not at the end': ['\na\n\nb\n \n\n', '\na\n\nb\n'],
    'without trailing spaces': [' a  \r\nb\u00a0', ' a\nb\u00a0\n'],
    'without colours': [`${CSI}1;38:2::1:2:3ma${CSI}mb`, 'ab\n'],
    'with the text of a link ended by BEL': [`${ESC}]8;;https://a.test\x07a${ESC}]8;;\x07b`, 'ab\n'],
    'with the text of a link ended by ST': [`${ESC}]8;;https://a.test${ESC}\\a${ESC}]8;;${ESC}\\b`, 'ab\n'],
  });

  shows('moves the cursor', {
    'by carriage return': ['abc\rx', 'xbc\n'],
    'by backspace, not past the left edge': ['a\nbc\b\b\bx', 'a\nxc\n'],
    'by tab, over text': ['a\tb\r\t\tc', 'a       b       c\n'],
    'up, not past the top': [`a\nbc${CSI}9Ax`, 'a x\nbc\n'],
    'down and right': [`a${CSI}2B${CSI}2Cb`, 'a\n\n   b\n'],
    'by one for a count of 0': [`ab${CSI}0Dx`, 'ax\n'],
    'to a row and column': [`a\nbcd${CSI}2;2Hx${CSI};3Hy`, 'a y\nbxd\n'],
    'back to where ESC 7 saved it': [`a${ESC}7b\nc${ESC}8x`, 'ax\nc\n'],
    'back to where CSI s saved it': [`a${CSI}sb\nc${CSI}ux`, 'ax\nc\n'],
    'home if nothing was saved': [`a\nb${ESC}8x`, 'x\nb\n'],
    'by a C1 control': ['ab\x9bDx\x9d0;title\x9cy', 'axy\n'],
  });

  const inTheMiddle = `abc\ndef\nghi${CSI}2;2H`;
  shows('edits', {
    'erasing to the end of the line': [`${inTheMiddle}${CSI}K`, 'abc\nd\nghi\n'],
    'erasing to the start of the line': [`${inTheMiddle}${CSI}1K`, 'abc\n  f\nghi\n'],
    'erasing the line': [`${inTheMiddle}${CSI}2Kx`, 'abc\n x\nghi\n'],
    'erasing down': [`${inTheMiddle}${CSI}J`, 'abc\nd\n'],
    'erasing up': [`${inTheMiddle}${CSI}1J`, '\n  f\nghi\n'],
    'erasing the screen': [`${inTheMiddle}${CSI}2Jx`, '\n x\n'],
    'erasing the scrollback, which is empty': [`${inTheMiddle}${CSI}3J`, 'abc\ndef\nghi\n'],
    'erasing characters': [`${inTheMiddle}${CSI}X`, 'abc\nd f\nghi\n'],
    'inserting characters': [`${inTheMiddle}${CSI}2@`, 'abc\nd  ef\nghi\n'],
    'inserting characters, which pushes others off the edge': [`${inTheMiddle}${CSI}@`, 'abc\nd e\nghi\n', 3],
    'deleting characters': [`${inTheMiddle}${CSI}P`, 'abc\ndf\nghi\n'],
    'inserting lines': [`${inTheMiddle}${CSI}2Lx`, 'abc\nx\n\ndef\nghi\n'],
    'deleting lines': [`${inTheMiddle}${CSI}M`, 'abc\nghi\n'],
  });

  const manyLines = 'old\n'.repeat(5000);
  shows('reaches every line, however many there are', {
    'to go home': [`${manyLines}${CSI}Hn`, `nld\n${manyLines.slice(4)}`],
    'to clear the terminal': [`${manyLines}${CSI}2J${CSI}3J${CSI}Hnew`, 'new\n'],
    'to erase from home': [`${manyLines}${CSI}1;1H${CSI}0Jnew`, 'new\n'],
    'to reset': [`${manyLines}${ESC}cnew`, 'new\n'],
  });

  test("shows only what follows the sequences of Node's console.clear()", () => {
    const device = StringIO.open();
    device.puts('old\nlines');
    cursorTo(device.writable, 0, 0);
    clearScreenDown(device.writable);
    device.puts('new');
    assert.equal(screen(device.flush()), 'new\n');
  });

  shows('has an alternate screen', {
    'shown while it is on': [`main\n${CSI}?1049h${CSI}Hother`, 'other\n'],
    'gone once it is off': [`main${CSI}?1049h${CSI}Hother\n${CSI}?1049l!`, 'main!\n'],
    'empty each time': [`${CSI}?1049hfirst${CSI}?1049l${CSI}?25;1049hx`, 'x\n'],
  });

  shows('wraps', {
    'never without columns': ['x'.repeat(5000), `${'x'.repeat(5000)}\n`],
    'at the last column': ['abcdefg', 'abc\ndef\ng\n', 3],
    'only when another character comes': [`abc${CSI}m\ndef\rx`, 'abc\nxef\n', 3],
    'a wide character whole': ['ab日本', 'ab\n日\n本\n', 3],
    'a wide character that can never fit': ['日a本', '日\na\n本\n', 1],
    'not between a letter and its mark': [`abe${CSI}m\u0301x`, 'abe\u0301\nx\n', 3],
    'not a wide character while wrapping is off': [`${CSI}?7lab日`, 'ab\n', 3],
    'not while wrapping is off': [`${CSI}?7labcde${CSI}?7h\nabcd`, 'abe\nabc\nd\n', 3],
  });

  shows('blanks the rest of a wide character', {
    'when its first half is overwritten': ['日本\rx', 'x 本\n'],
    'when its second half is overwritten': [`日本${CSI}2Gx`, ' x本\n'],
    'when a wide one lands across two': [`日本x${CSI}2G語`, ' 語 x\n'],
    'when wrapping is off and the last column is overwritten': [`${CSI}?7l日本x`, '日 x\n', 4],
    'when half of it is deleted': [`日本\r${CSI}P`, ' 本\n'],
  });

  const widths = {
    'a letter with marks': ['e\u0301\u0323', 1],
    'a letter outside the basic plane': ['𝐀', 1],
    'a symbol': ['✔', 1],
    'a halfwidth kana': ['ｱ', 1],
    'a lone surrogate': ['\ud83d', 1],
    'a fullwidth letter': ['Ａ', 2],
    'a kana with its mark': ['か\u3099', 2],
    'an ideograph outside the basic plane': ['𠮷', 2],
    'a Hangul syllable in parts': ['\u1112\u1161\u11ab', 2],
    'an emoji': ['🚀', 2],
    'a symbol made an emoji': ['⚠\ufe0f', 2],
    'a keycap': ['1\ufe0f\u20e3', 2],
    'an emoji with a skin tone': ['☝🏽', 2],
    'a family': ['👨\u200d👩\u200d👧', 2],
    'a joined emoji with selectors': ['🏳\ufe0f\u200d⚧\ufe0f', 2],
    'a flag': ['🇳🇴', 2],
    'a flag of tags': ['🏴\u{e0067}\u{e0062}\u{e0073}\u{e0063}\u{e0074}\u{e007f}', 2],
  };
  testWithParams('keeps a character whole, in its columns', widths, ([character, width]) => {
    assert.equal(screen(`${character.repeat(2)}${CSI}6G|`), `${character.repeat(2)}${' '.repeat(5 - 2 * width)}|\n`);
    assert.equal(screen(`${character}|\rx`), `${'x'.padEnd(width)}|\n`);
  });

  shows('keeps marks', {
    'that follow a wide character after a colour': [`か${CSI}m\u3099${CSI}3G|`, 'か\u3099|\n'],
    'that follow nothing': ['\u0301a', '\u0301a\n'],
    'in any number': [`e${'\u0301'.repeat(1000)}`, `e${'\u0301'.repeat(1000)}\n`],
  });

  shows('drops', {
    'unknown controls': ['a\0\x07\x0e\x7fb', 'ab\n'],
    'unknown sequences': [`a${CSI}?25l${CSI}>1u${CSI}2 q${CSI}1 A${ESC}(B${ESC}=b`, 'ab\n'],
    'strings, which BEL does not end unless they are OSC': [`a${ESC}Pq\x07x${ESC}\\${ESC}_Gx${ESC}\\b`, 'ab\n'],
    'a sequence cut off by another': [`a${CSI}3${ESC}]0;title${CSI}Cb`, 'a b\n'],
    'a sequence that is cancelled': [`a${CSI}3\x18b`, 'ab\n'],
  });

  test('drops a sequence wherever the end of the text cuts it off', () => {
    for (const sequence of [`${CSI}?1;31m`, `${ESC}]8;;https://a.test${ESC}\\`, `${ESC}Pq${ESC}\\`, `${ESC}(B`]) {
      for (let end = 1; end < sequence.length; end++) assert.equal(screen(`a${sequence.slice(0, end)}`), 'a\n');
    }
  });

  shows('limits gaps', {
    'to one blank for an absurd move right': [`a${CSI}999999999Cb`, 'a b\n'],
    'to one line for an absurd move down': [`a${CSI}${'9'.repeat(400)}Eb`, 'a\n\nb\n'],
    'to one blank for an absurd insertion': [`ab\b${CSI}999999999@`, 'a b\n'],
    'to the width of the terminal': [`a${CSI}999999999Cb`, 'a   b\n', 5],
    'but not those of line feeds': [`${'\n'.repeat(60_000)}a`, `${'\n'.repeat(60_000)}a\n`],
    'but not those of tabs': [`${'\t'.repeat(10_000)}a`, `${' '.repeat(80_000)}a\n`],
  });

  testWithParams('gives a result in proportion to the text', { ...workloads }, (workload) => {
    const text = workload(0.2);
    assert.ok(screen(text).length <= 50_000 + 18 * text.length);
  });

  // Each is a list of parts, which are repeated in turn.
  const absurd = {
    'a length beyond the limit': ['x'.repeat(2000)],
    'erasures in a huge line': ['0123456789', `${CSI}1Kx`],
    'erasures of many lines': ['line\n', `${CSI}1Jx`],
    'insertions in a huge line': ['0123456789', `\r${CSI}@x`],
    'deletions in a huge line': ['日本語', `\r${CSI}P`],
    'insertions of lines': ['line\n', `${CSI}H${CSI}Lx`],
    'deletions of lines': ['line\nline\n', `${CSI}H${CSI}M`],
    'absurd insertions': [`x\r${CSI}999999999@${CSI}999999999L`],
    'far moves on many lines': [`${CSI}9999Cx\n`],
    'alternate screens far down': ['line\n', `${CSI}?1049hx${CSI}?1049l`],
    'a staircase': [`x${CSI}B`],
  };
  testWithParams('refuses text that would take too much time or memory', absurd, (parts) => {
    const text = parts.map((part) => part.repeat(30_000)).join('');
    assert.throws(() => screen(text), { name: 'RangeError', message: /over 50 million cells. Pass a part of it/ });
  });

  test('edits a long line exactly as an array of its characters is edited', () => {
    const edit = fc.record({
      at: fc.nat(2000),
      count: fc.integer({ min: 1, max: 9 }),
      word: fc.stringMatching(/^\w*$/),
    });
    const agrees = (edits) => {
      const expected = Array(10_000).fill('.');
      let text = expected.join('');
      for (const { at, count, word } of edits) {
        text += `${CSI}${at + 1}G${CSI}${count}P${CSI}${word.length + 1}@${word}`;
        expected.splice(at, count, ...word, ' ');
      }
      assert.equal(screen(text), `${expected.join('')}\n`);
    };
    fc.assert(fc.property(fc.array(edit, { minLength: 300, maxLength: 500 }), agrees), { seed: 1, numRuns: 10 });
  });

  test('refuses wrong arguments', () => {
    assert.throws(() => screen(), { name: 'TypeError', message: /text for screen: got undefined, expected a string/ });
    assert.throws(() => screen('', 80), /options for screen: got 80, expected an object/);
    assert.throws(() => screen('', { rows: 24 }), /option for screen: got 'rows', expected 'columns'/);
    for (const columns of [0, -1, 1.5, Number.NaN, '80', null]) {
      assert.throws(() => screen('', { columns }), /columns for screen: got .*, expected a whole number above 0/);
    }
  });
});

describe('screen agrees with xterm.js', () => {
  testWithParams('on a recording, before each of its sequences', Object.keys(programs), async (name) => {
    const file = new URL(`../fixtures/recordings/${name}.json`, import.meta.url);
    const { output, columns } = JSON.parse(readFileSync(file, 'utf8'));
    const pieces = output.split(ESC);
    assert.ok(pieces.length > 10);
    for (let count = 1; count <= pieces.length; count++) {
      const text = pieces.slice(0, count).join(ESC);
      assert.equal(screen(text, { columns }), await xterm(text, columns, 50), JSON.stringify(text));
    }
    assert.equal(screen(output, { columns }), await xterm(output, columns, 24));
  });

  const number = fc.constantFrom('', 0, 1, 2, 3, 5);
  const csi = (finals, parameter) =>
    fc.tuple(parameter, fc.constantFrom(...finals)).map((parts) => CSI + parts.join(''));
  // xterm.js knows the widths of Unicode 6, so there are no emoji here.
  const word = fc.string({ unit: fc.constantFrom(...'abcdef ─日本', 'e\u0301'), minLength: 1, maxLength: 8 });
  const piece = fc.oneof(
    { arbitrary: word, weight: 6 },
    { arbitrary: fc.constantFrom(...'\n\n\r\b\t\v\f\x07\x85'), weight: 3 },
    { arbitrary: csi('ABCDEFGHIZ`adeXP@LMST', number), weight: 5 },
    csi(
      'Hf',
      fc.tuple(number, number).map((pair) => pair.join(';')),
    ),
    csi('JKKm', number),
    csi('hl', fc.constantFrom('?7', '?25', '?47', '?1047', '?1048', '?1049')),
    fc.constantFrom(...['7', '8', '[s', '[u', 'D', 'E', 'M', 'c', '(B'].map((rest) => ESC + rest)),
    fc.constantFrom(`${ESC}]0;title\x07`, `${ESC}]8;;a${ESC}\\`, `${ESC}Pa${ESC}\\`, `${CSI}1\r;2H`, `${CSI}2${CSI}m`),
  );
  const text = fc.array(piece, { maxLength: 40, size: 'max' }).map((pieces) => pieces.join(''));
  // Enough that no text reaches the bottom, nor the right edge when it should not wrap.
  const ROOM = 400;

  test('on random text that wraps', async () => {
    const agrees = async (text, columns) => {
      // With wrapping off, xterm.js leaves a wide character in the last columns whole after overwriting half of it.
      fc.pre(!(text.includes(`${CSI}?7l`) && /[日本]/.test(text)));
      assert.equal(screen(text, { columns }), await xterm(text, columns, ROOM));
    };
    await fc.assert(fc.asyncProperty(text, fc.integer({ min: 2, max: 20 }), agrees), { seed: 1, numRuns: 1000 });
  });

  test('on random text that does not wrap', async () => {
    const agrees = async (text) => assert.equal(screen(text), await xterm(text, ROOM, ROOM));
    await fc.assert(fc.asyncProperty(text, agrees), { seed: 2, numRuns: 200 });
  });
});

describe('keys', () => {
  async function keypress(sequence) {
    const input = new PassThrough();
    emitKeypressEvents(input, { escapeCodeTimeout: 1 });
    const pressed = once(input, 'keypress');
    input.write(sequence);
    const [, key] = await pressed;
    assert.equal(key.sequence, sequence);
    return key;
  }

  const names = [
    'enter',
    'tab',
    'escape',
    'backspace',
    'delete',
    'space',
    'up',
    'down',
    'left',
    'right',
    'home',
    'end',
  ];
  testWithParams('has a key that readline knows by its name', names, async (name) => {
    const key = await keypress(keys[name]);
    assert.equal(key.name, name === 'enter' ? 'return' : name);
    assert.equal(key.ctrl, false);
  });

  test('holds Ctrl with a letter of either case', async () => {
    // With h, i, j and m a terminal sends the same as for backspace, tab, line feed and enter.
    for (const letter of 'abcdefgklnopqrstuvwxyz') {
      const { name, ctrl } = await keypress(keys.ctrl(letter));
      assert.deepEqual({ name, ctrl }, { name: letter, ctrl: true });
      assert.equal(keys.ctrl(letter.toUpperCase()), keys.ctrl(letter));
    }
    assert.deepEqual([...'hijm'].map(keys.ctrl), ['\b', '\t', '\n', '\r']);
  });

  test('refuses Ctrl with anything but a letter', () => {
    for (const wrong of [undefined, '', 'ab', '1', 'é', 'c\n', 3, ['c']]) {
      assert.throws(() => keys.ctrl(wrong), {
        name: 'TypeError',
        message: /letter for keys.ctrl: got .*, expected one letter from 'a' to 'z'/,
      });
    }
  });

  test('cannot be changed by one test for another', () => {
    assert.throws(() => Object.assign(keys, { enter: '\n' }), TypeError);
  });
});
