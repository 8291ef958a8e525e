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
// Appending to one string keeps a heap object per write alive, so past the first few, writes are joined in batches.
const BATCH = 4096;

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
  private parts: string[] | undefined;
  private length = 0;
  private bytes: number | undefined;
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
    const text = isString(chunk) && !this.decoder ? chunk : this.decode(chunk);
    const limit = this.options.maxBytes ?? MAX_BYTES;
    this.length += text.length;
    // A UTF-16 unit takes at most three bytes, so bytes are only counted near the limit.
    if (this.length * 3 > limit) this.count(text, limit);
    if (this.parts) {
      if (this.parts.push(text) >= BATCH) this.text += this.parts.splice(0).join('');
    } else {
      this.text += text;
      if (this.length > BATCH) this.parts = [];
    }
    this.notify('output');
  }

  /** The unflushed output, as it was written. */
  gather(): string {
    if (this.parts) this.text += this.parts.join('');
    this.parts = undefined;
    return this.text;
  }

  peek(): string {
    const text = this.gather();
    return this.options.stripAnsi ? builtin('node:util').stripVTControlCharacters(text) : text;
  }

  flush(): string {
    this.notify('flush');
    const text = this.peek();
    this.text = '';
    this.length = 0;
    this.bytes = undefined;
    return text;
  }

  close(): void {
    if (this.decoder) this.text = this.gather() + this.decode('');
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

  private count(text: string, limit: number): void {
    this.bytes ??= Buffer.byteLength(this.gather(), this.encoding);
    this.bytes += Buffer.byteLength(text, this.encoding);
    if (this.bytes <= limit) return;
    this.overflow ??= new RangeError(`Cannot capture more than maxBytes (${limit} bytes): call flush() or raise it`);
    throw this.overflow;
  }
}

/** Input came or ended, output came, or the output is about to go. */
type Change = 'input' | 'output' | 'flush';
