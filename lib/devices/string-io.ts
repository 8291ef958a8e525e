import type { Readable, Writable } from 'node:stream';
import { builtin } from '../builtins.ts';
import { COUNT, check, checkOptions, FUNCTION, isChunk, isFunction, PATTERN, STRING } from '../errors.ts';
import { STRING_IO_OPTIONS, type StringIOOptions } from '../options.ts';
import { type Settled, settle } from '../settle.ts';
import { Buffers, toChunk } from './buffers.ts';
import { inputStream } from './input-stream.ts';
import { waitFor } from './wait-for.ts';

type Callback = (io: StringIO) => unknown;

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

  /** @internal */
  constructor(buffers: Buffers) {
    if (!(buffers instanceof Buffers)) throw new TypeError('Cannot construct a StringIO: call StringIO.open()');
    this.#buffers = buffers;
  }

  /** Opens a device that reads from `input`. */
  static open(input?: string, options?: StringIOOptions): StringIO;
  /** Passes a device to `fn`, closes it when `fn` returns, throws or settles, and returns `fn`'s result. */
  static open<T>(input: string, fn: (io: StringIO) => T): Settled<T, Awaited<T>>;
  /** Passes a device to `fn`, closes it when `fn` returns, throws or settles, and returns `fn`'s result. */
  static open<T>(input: string, options: StringIOOptions | undefined, fn: (io: StringIO) => T): Settled<T, Awaited<T>>;
  static open(input = '', options: StringIOOptions | Callback = {}, fn?: Callback): unknown {
    if (isFunction(options)) return StringIO.open(input, {}, options);
    const { capturePrompt = false, encoding } = checkOptions('StringIO.open', options, STRING_IO_OPTIONS);
    const buffers = new Buffers({ input: check('input', input, STRING), capturePrompt, encoding });
    const io = new StringIO(buffers);
    if (fn === undefined) return io;
    const close = (result: unknown): unknown => {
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
    return this.#take('')?.replaceAll('\r\n', '\n') ?? null;
  }

  /** As {@link readLine}. The prompt joins the output if `capturePrompt` is on. */
  gets(prompt = ''): string | null {
    return this.#take(prompt, this.#open.input.indexOf('\n') + 1 || undefined)?.replaceAll('\r\n', '\n') ?? null;
  }

  /** As {@link read}. The prompt joins the output if `capturePrompt` is on. */
  getn(prompt = '', count = 1): string | null {
    const { input, encoding } = this.#open;
    let end = 0;
    for (let left = check('count', count, COUNT); left-- && end < input.length; ) {
      // Bytes of the form 10xxxxxx continue a character.
      do end++;
      while (encoding === 'utf8' && input.charCodeAt(end) >> 6 === 2);
    }
    return this.#take(prompt, end);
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
    this.#open.interactive = false;
    this.#open.notify('input');
  }

  /** Returns the output and empties it. */
  flush(): string {
    return this.#open.flush();
  }

  /** Returns the unread input and the unflushed output, and leaves both in place. */
  contents(): { input: string; output: string } {
    const buffers = this.#open;
    return { input: buffers.peekInput().toString(buffers.encoding), output: buffers.peek() };
  }

  /** Closes the device and returns its {@link contents}. Any later use throws. */
  close(): { input: string; output: string } {
    const { input } = this.contents();
    this.#buffers.close();
    return { input, output: this.#buffers.peek() };
  }

  /** Resolves once the unflushed output matches. After `timeout` ms (default 5000) it rejects, showing the output. */
  waitFor(pattern: string | RegExp, options: { timeout?: number } = {}): Promise<void> {
    const { timeout = 5000 } = checkOptions('waitFor', options, { timeout: COUNT });
    return waitFor(this.#open, check('pattern', pattern, PATTERN), timeout);
  }

  /** A stream of the input, for `readline` and the like. Input that follows its end gets a new stream. */
  get readable(): Readable {
    const buffers = this.#open;
    if (!buffers.readable || (buffers.readable.destroyed && buffers.input)) buffers.readable = inputStream(buffers);
    return buffers.readable;
  }

  /** A stream into the output, for `new Console()` or a logger. */
  get writable(): Writable {
    const buffers = this.#open;
    if (buffers.writable?.writable) return buffers.writable;
    buffers.writable = new (builtin('node:stream').Writable)({
      decodeStrings: false,
      write: (chunk, encoding, done) => {
        try {
          this.write(toChunk(chunk, encoding));
        } catch (error) {
          return done(error as Error);
        }
        done();
      },
    });
    return buffers.writable;
  }

  /** Closes the device if it is still open, for `using`. */
  [Symbol.dispose](): void {
    this.#buffers.close();
  }

  #take(prompt: string, bytes?: number): string | null {
    const buffers = this.#open;
    if (check('prompt', prompt, STRING) && buffers.options.capturePrompt !== false) buffers.write(prompt);
    return buffers.input ? buffers.takeInput(bytes).toString(buffers.encoding) : null;
  }

  get #open(): Buffers {
    if (this.#buffers.closed) throw new Error('Cannot use the device: it is closed');
    return this.#buffers;
  }
}
