import type { Readable, Writable } from 'node:stream';
import type { StringDecoder } from 'node:string_decoder';
import { builtin } from '../builtins.ts';
import { check, isString } from '../errors.ts';
import type { IoOptions } from '../options.ts';

export type Chunk = string | Uint8Array;

/** Applies the encoding argument of a `write` call. Text in UTF-8 stays text. */
export const toChunk = (data: Chunk, encoding: unknown): Chunk =>
  isString(data) && isString(encoding) && !/^(utf-?8|buffer|)$/i.test(encoding)
    ? Buffer.from(data, encoding as BufferEncoding)
    : data;

export const MAX_BYTES = 2 ** 28;
const BATCH = 8192;

/**
 * The input and the output of a device, as the hooks see them. One is made for every capture, so most
 * fields start unset, and none is a `#` field: those cost a quarter of the time to open and close one.
 */
export class Buffers {
  readonly options: IoOptions;
  /** The unread input, one byte per character: readers take it by line, by code point or by byte. */
  input = '';
  /** Whether more input may come, so that a reader waits instead of seeing the end. */
  interactive: boolean | undefined;
  closed: boolean | undefined;
  /** The error for running past `maxBytes`, kept because the program may swallow it. */
  overflow: Error | undefined;
  /** The streams of the device, once they are asked for. */
  readable: Readable | undefined;
  writable: Writable | undefined;
  private watchers: Set<(change: Change) => void> | undefined;
  private text = '';
  /** The latest writes, which are not yet part of `text` and `bytes`. */
  private tail = '';
  private bytes = 0;
  private decoder: StringDecoder | undefined;

  constructor(options: IoOptions) {
    this.options = options;
    this.interactive = options.interactive;
    if (options.input) this.feed(options.input);
  }

  get encoding(): 'latin1' | 'utf8' {
    return this.options.encoding === 'latin1' ? 'latin1' : 'utf8';
  }

  feed(text: string): void {
    if (this.encoding === 'latin1') check('input', text, ['latin1 text', () => !/[^\0-\xff]/.test(text)]);
    this.input += Buffer.from(text, this.encoding).toString('latin1');
    this.notify('input');
  }

  /** The first `count` bytes of the input, by default all. */
  peekInput(count?: number): Buffer {
    return Buffer.from(this.input.slice(0, count), 'latin1');
  }

  takeInput(count?: number): Buffer {
    const bytes = this.peekInput(count);
    this.input = this.input.slice(bytes.length);
    return bytes;
  }

  write(chunk: Chunk): void {
    this.tail += isString(chunk) && !this.decoder ? chunk : this.decode(chunk);
    const limit = this.options.maxBytes ?? MAX_BYTES;
    // A UTF-16 unit takes at most three bytes.
    if (this.tail.length > BATCH || this.bytes + this.tail.length * 3 > limit) this.fold(limit);
    this.notify('output');
  }

  /** The unflushed output, as it was written. */
  gather(): string {
    if (this.text) this.fold(Infinity);
    return this.text || this.tail;
  }

  peek(): string {
    const text = this.gather();
    return this.options.stripAnsi ? builtin('node:util').stripVTControlCharacters(text) : text;
  }

  flush(): string {
    this.notify('flush');
    const text = this.peek();
    this.text = '';
    this.tail = '';
    this.bytes = 0;
    return text;
  }

  close(): void {
    if (this.decoder) this.tail += this.decode('');
    this.closed = true;
    this.interactive = false;
    this.notify('flush');
  }

  /** Calls `watcher` on every change, until the returned function is called. */
  watch(watcher: (change: Change) => void): () => void {
    this.watchers ??= new Set();
    this.watchers.add(watcher);
    return () => this.watchers?.delete(watcher);
  }

  notify(change: Change): void {
    if (this.watchers) for (const watcher of this.watchers) watcher(change);
  }

  private decode(chunk: Chunk): string {
    const decoder = this.decoder ?? new (builtin('node:string_decoder').StringDecoder)(this.encoding);
    this.decoder = isString(chunk) ? undefined : decoder;
    return isString(chunk) ? decoder.end() + chunk : decoder.write(chunk);
  }

  /** Moves the tail to the text. Counting its bytes makes the engine join it, which frees an object per write. */
  private fold(limit: number): void {
    this.bytes += Buffer.byteLength(this.tail, this.encoding);
    // The first write past the limit is kept for a failure to show. A program that goes on adds nothing.
    if (!this.overflow) this.text += this.tail;
    this.tail = '';
    if (this.bytes <= limit) return;
    this.overflow ??= new RangeError(`Cannot capture more than maxBytes (${limit} bytes): call flush() or raise it`);
    throw this.overflow;
  }
}

/** Input came or ended, output came, or the output is about to go. */
type Change = 'input' | 'output' | 'flush';
