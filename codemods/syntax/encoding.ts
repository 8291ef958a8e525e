import { Buffer, isUtf8 } from 'node:buffer';

export interface Decoded {
  text: string;
  /** Gives back the file's bytes for every character that is unchanged. A byte-order mark is a character too. */
  encode(text: string): Buffer;
  /** Whether the bytes are in some code page, and not in a Unicode encoding. */
  isLegacy?: boolean;
}

export function decode(bytes: Buffer): Decoded {
  const start = bytes.toString('hex', 0, 4);
  if (start === 'fffe0000' || start === '0000feff') throw new Error('the file is in UTF-32. Convert it to UTF-8 first');
  // Without a mark, UTF-16 shows in the zero bytes of the ASCII that source code opens with.
  const isLittleEndian = /^(fffe|(?!00)..00(?!00)..00)/.test(start);
  const isBigEndian = /^(feff|00(?!00)..00(?!00)..)/.test(start);
  if (isLittleEndian || isBigEndian) {
    if (bytes.length % 2) throw new Error('the file is in UTF-16 but ends in half a character');
    const inOrder = (buffer: Buffer) => (isBigEndian ? Buffer.from(buffer).swap16() : buffer);
    return { text: inOrder(bytes).toString('utf16le'), encode: (text) => inOrder(Buffer.from(text, 'utf16le')) };
  }
  // Edits add only ASCII, so any code page survives being read as one character for each byte.
  const encoding = isUtf8(bytes) ? 'utf8' : 'latin1';
  return {
    text: bytes.toString(encoding),
    encode: (text) => Buffer.from(text, encoding),
    isLegacy: encoding === 'latin1',
  };
}
