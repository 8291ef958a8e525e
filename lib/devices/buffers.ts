import type { StringDecoder } from 'node:string_decoder';
import { builtin } from '../support/builtins.ts';
import { invalid, isString } from '../support/checks.ts';
import { stripAnsi } from '../support/text.ts';
import type { Chunk, Encoding } from './chunk.ts';
import { Input } from './input.ts';
import { MAX_BYTES, Output, type Twin } from './output.ts';

export interface BufferOptions {
  input?: string | undefined;
  capturePrompt?: boolean | undefined;
  encoding?: 'unicode' | 'latin1' | undefined;
  interactive?: boolean | undefined;
  stripAnsi?: boolean | undefined;
  maxBytes?: number | undefined;
  /** Set where the text of several devices is to be read in the order written. */
  keepsOrder?: boolean;
}

export type Change =
  /** Input came or ended. */
  | 'input'
  | 'output'
  /** Another device on the same screen took output. */
  | 'shown'
  /** The output is about to be read, */
  | 'read'
  /** or to be emptied. */
  | 'flush'
  | 'close';

/** `text` is what an `'output'` change added. */
export type Watcher = (change: Change, text: string) => void;

/** The input and the output of a device, as the hooks see them. */
export class Buffers {
  readonly options: BufferOptions;
  readonly encoding: Encoding;
  readonly maxBytes: number;
  readonly input = new Input();
  readonly output: Output;
  /** Whether more input may come, so that a reader waits instead of seeing the end. */
  interactive: boolean;
  /** Whether the program has put its terminal in raw mode. */
  isRaw = false;
  /** Whether the test has given or ended the input. */
  wasFed = false;
  /** Runs when it does so for the first time. */
  onFirstInput: (() => void) | undefined;
  closed = false;
  /** The error for running past `maxBytes`, kept because the program may swallow it. */
  overflow: Error | undefined;
  #isStarved = false;
  #watchers: Set<Watcher> | undefined;
  #decoder: StringDecoder | undefined;

  constructor(options: BufferOptions) {
    this.options = options;
    this.encoding = options.encoding === 'latin1' ? 'latin1' : 'utf8';
    this.maxBytes = options.maxBytes ?? MAX_BYTES;
    this.output = new Output(this.encoding, options);
    this.interactive = options.interactive ?? false;
    if (options.input) this.feed(options.input);
  }

  /** Whether the program has asked for input that it did not get. */
  get starved(): boolean {
    return this.#isStarved;
  }

  set starved(isStarved: boolean) {
    const hasBegun = isStarved && !this.#isStarved;
    this.#isStarved = isStarved;
    if (hasBegun) this.onStarved();
  }

  feed(text: string): void {
    if (this.encoding === 'latin1' && /[^\0-\xff]/.test(text)) throw invalid('input', text, 'latin1 text');
    this.input.append(Buffer.from(text, this.encoding));
    this.#noteInput();
  }

  endInput(): void {
    this.interactive = false;
    this.#noteInput();
  }

  write(chunk: Chunk, twin?: Twin): void {
    // The first write past the limit is kept for a failure to show. A program that goes on adds nothing.
    if (this.overflow) throw this.overflow;
    this.append(isString(chunk) && !this.#decoder ? chunk : this.#decode(chunk), twin);
    if (this.output.exceeds(this.maxBytes)) this.refuseMore();
  }

  refuseMore(): never {
    this.overflow = new RangeError(
      `Cannot capture more than maxBytes (${this.maxBytes} bytes): call flush() or raise it`,
    );
    throw this.overflow;
  }

  /** The unflushed output. */
  peek(): string {
    const text = this.output.toString();
    return this.options.stripAnsi ? stripAnsi(text) : text;
  }

  flush(): string {
    this.notify('read');
    this.notify('flush');
    const text = this.peek();
    this.output.flush();
    return text;
  }

  close(): void {
    if (this.closed) return;
    this.notify('read');
    if (this.#decoder) this.append(this.#decode(''));
    this.closed = true;
    this.interactive = false;
    this.notify('close');
  }

  /** Calls `watcher` on every change, until the returned function is called. */
  watch(watcher: Watcher): () => void {
    this.#watchers ??= new Set();
    this.#watchers.add(watcher);
    return () => this.#watchers?.delete(watcher);
  }

  notify(change: Change, text = ''): void {
    if (this.#watchers) for (const watcher of this.#watchers) watcher(change, text);
  }

  protected onStarved(): void {}

  protected append(text: string, twin?: Twin): void {
    this.output.append(text, twin);
    this.notify('output', text);
  }

  #noteInput(): void {
    const isFirst = !this.wasFed;
    this.wasFed = true;
    this.starved = false;
    if (isFirst) this.onFirstInput?.();
    this.notify('input');
  }

  /** A decoder holds the start of a character between writes of bytes. Text ends its work. */
  #decode(chunk: Chunk): string {
    const decoder = this.#decoder ?? new (builtin('node:string_decoder').StringDecoder)(this.encoding);
    this.#decoder = isString(chunk) ? undefined : decoder;
    return isString(chunk) ? decoder.end() + chunk : decoder.write(chunk);
  }
}
