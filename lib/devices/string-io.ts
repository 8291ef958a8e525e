import type { Readable, Writable } from 'node:stream';
import { builtin } from '../support/builtins.ts';
import { BOOLEAN, COUNT, check, checkOptions, FUNCTION, isObject, oneOf, PATTERN, STRING } from '../support/checks.ts';
import { type Settled, settle } from '../support/settle.ts';
import { Buffers } from './buffers.ts';
import { isChunk, toChunk } from './chunk.ts';
import { characterEnd } from './input.ts';
import { inputStream } from './typist.ts';
import { waitFor } from './wait-for.ts';

/** Options of `StringIO.open`. */
export interface StringIOOptions {
  /** Whether the prompt of `gets` and `getn` joins the output. Default: false. */
  capturePrompt?: boolean | undefined;
  /** How bytes and text convert: UTF-8 (`'unicode'`, the default), or one byte per character. */
  encoding?: 'unicode' | 'latin1' | undefined;
}

/** @internal */
export const STRING_IO_OPTIONS = { capturePrompt: BOOLEAN, encoding: oneOf('unicode', 'latin1') };

type Callback = (io: StringIO) => unknown;

/** Each loaded copy of the package has its own class. This marks the devices of them all. */
const MARK = Symbol.for('capture-tags.StringIO');

/**
 * An in-memory device: an input to read from and an output to write to.
 *
 * @example
 * ```js
 * const io = StringIO.open('Ada\n');
 * io.write(`Hello, ${io.gets('Name? ')}`);
 * assert.equal(io.flush(), 'Hello, Ada\n');
 * ```
 */
export class StringIO {
  readonly #buffers: Buffers;
  #writable: Writable | undefined;

  /** @internal */
  constructor(buffers: Buffers) {
    if (!(buffers instanceof Buffers)) throw new TypeError('Cannot construct a StringIO: call StringIO.open()');
    this.#buffers = buffers;
  }

  /** @internal */
  static [Symbol.hasInstance](value: unknown): boolean {
    return isObject(value) && MARK in value;
  }

  /** @internal */
  get [MARK](): true {
    return true;
  }

  /** Opens a device that reads from `input`. */
  static open(input?: string, options?: StringIOOptions): StringIO;
  /** Passes a device to `fn`, closes it when `fn` returns, throws or settles, and returns `fn`'s result. */
  static open<T>(input: string, fn: (io: StringIO) => T): Settled<T, Awaited<T>>;
  /** Passes a device to `fn`, closes it when `fn` returns, throws or settles, and returns `fn`'s result. */
  static open<T>(input: string, options: StringIOOptions | undefined, fn: (io: StringIO) => T): Settled<T, Awaited<T>>;
  static open(input = '', options: StringIOOptions | Callback = {}, fn?: Callback): unknown {
    if (typeof options === 'function') return StringIO.open(input, {}, options);
    const { capturePrompt = false, encoding } = checkOptions('StringIO.open', options, STRING_IO_OPTIONS);
    const buffers = new Buffers({ input: check('input', input, STRING), capturePrompt, encoding });
    const io = new StringIO(buffers);
    if (fn === undefined) return io;
    const close = (result?: unknown): unknown => {
      buffers.close();
      return result;
    };
    return settle(() => check('callback', fn, FUNCTION)(io), close, close);
  }

  /** Appends to the output. A character that is split over two writes survives. */
  write(data: string | Uint8Array): void {
    this.#open.write(check('output', data, ['a string or bytes', isChunk]));
  }

  /** Appends `text` and a newline to the output. */
  puts(text = ''): void {
    this.write(`${check('output', text, STRING)}\n`);
  }

  /** Reads `count` code points, or `null` at the end. */
  read(count: number): string | null {
    return this.getn('', count);
  }

  /** Reads a line with its ending, `\r\n` turned into `\n`, or `null` at the end. */
  readLine(): string | null {
    return this.gets();
  }

  /** Reads the rest of the input, `\r\n` turned into `\n`, or `null` at the end. */
  readAll(): string | null {
    return unixEndings(this.#take('', () => this.#open.input.take()));
  }

  /** As {@link readLine}. The prompt joins the output if `capturePrompt` is on. */
  gets(prompt = ''): string | null {
    return unixEndings(this.#take(prompt, () => this.#open.input.takeLine()));
  }

  /** As {@link read}. The prompt joins the output if `capturePrompt` is on. */
  getn(prompt = '', count = 1): string | null {
    const { input, encoding } = this.#open;
    const bytes = input.peek();
    let end = 0;
    for (let left = check('count', count, COUNT); left > 0 && end < bytes.length; left--) {
      end = encoding === 'utf8' ? characterEnd(bytes, end) : end + 1;
    }
    return this.#take(prompt, () => input.take(end));
  }

  /** Appends to the input, also after a read has answered `null`. */
  inputWrite(text: string): void {
    this.#open.feed(check('input', text, STRING));
  }

  /** Appends `text` and a newline to the input. */
  inputPuts(text = ''): void {
    this.inputWrite(`${check('input', text, STRING)}\n`);
  }

  /** Ends an interactive input: readers see its end once they have drained it. */
  endInput(): void {
    this.#open.endInput();
  }

  /** Returns the output and empties it. */
  flush(): string {
    return this.#open.flush();
  }

  /** Returns the unread input and the unflushed output, and leaves both in place. */
  contents(): { input: string; output: string } {
    const buffers = this.#open;
    buffers.notify('read');
    return { input: buffers.input.peek().toString(buffers.encoding), output: buffers.peek() };
  }

  /** Closes the device and returns its {@link contents}. Any later use throws. */
  close(): { input: string; output: string } {
    const { input } = this.contents();
    this.#buffers.close();
    return { input, output: this.#buffers.peek() };
  }

  /** Resolves once the unflushed output matches. After `timeout` ms (default 5000) it rejects, showing the output. */
  waitFor(pattern: string | RegExp, options: { timeout?: number | undefined } = {}): Promise<void> {
    const { timeout = 5000 } = checkOptions('waitFor', options, { timeout: COUNT });
    return waitFor(this.#open, check('pattern', pattern, PATTERN), timeout);
  }

  /** A stream of the input, for `readline` and the like. Input that follows its end gets a new stream. */
  get readable(): Readable {
    return inputStream(this.#open);
  }

  /** A stream into the output, for `new Console()` or a logger. */
  get writable(): Writable {
    const buffers = this.#open;
    if (this.#writable?.writable) return this.#writable;
    this.#writable = new (builtin('node:stream').Writable)({
      decodeStrings: false,
      write: (chunk, encoding, done) => {
        try {
          if (buffers.closed) throw closedError();
          buffers.write(toChunk(chunk, encoding));
        } catch (error) {
          return done(error as Error);
        }
        done();
      },
    });
    return this.#writable;
  }

  /** Closes the device if it is still open, for `using`. */
  [Symbol.dispose](): void {
    this.#buffers.close();
  }

  #take(prompt: string, takeBytes: () => Buffer): string | null {
    const buffers = this.#open;
    if (check('prompt', prompt, STRING) && buffers.options.capturePrompt !== false) buffers.write(prompt);
    return buffers.input.length ? takeBytes().toString(buffers.encoding) : null;
  }

  get #open(): Buffers {
    if (this.#buffers.closed) throw closedError();
    return this.#buffers;
  }
}

const closedError = (): Error => new Error('Cannot use the device: it is closed');

const unixEndings = (text: string | null): string | null => text?.replaceAll('\r\n', '\n') ?? null;
