import type { Interface } from 'node:readline';
import type { Readable } from 'node:stream';
import { builtin } from '../support/builtins.ts';
import { around } from '../support/patch.ts';
import { slot } from '../support/registry.ts';

/** What a program is ready to take from its input now. */
export type Demand =
  /** Whatever comes: it reads the stream as it would a pipe. */
  | 'data'
  /** Lines, which readline alone reads, and cuts out of whatever comes. */
  | 'lines'
  /** The answer to a `question` of readline. */
  | 'answer'
  /** Keys. It does not say when it is done with one answer and ready for the next. */
  | 'keys'
  /** Only the end of the input. */
  | 'end'
  | 'nothing';

export type InputStream = Readable & { isRaw?: boolean; setRawMode?(isRaw: boolean): unknown };

/** The event by which a readline interface tells its input that it exists. */
const ANNOUNCEMENT = Symbol.for('capture-tags.readline');

/** Readline listens to its input all the time, and drops what nobody has asked for. So we have to know it. */
export function watchReadline(): void {
  slot('readline', () => {
    // Every constructor of an interface calls `setPrompt`, on the class that both flavours extend.
    const prototype = Object.getPrototypeOf(builtin('node:readline').Interface.prototype);
    around(prototype, 'setPrompt', (_args, next, self: { input?: Partial<Readable> }) => {
      if (self.input?.listenerCount?.(ANNOUNCEMENT)) self.input.emit?.(ANNOUNCEMENT, self);
      return next();
    });
  });
}

/** Follows who reads a stream. */
export class Readers {
  readonly #stream: InputStream;
  readonly #onChange: (isNewPrompt: boolean) => void;
  readonly #interfaces = new Set<Interface>();
  /** What an interface was last asked for, by a `question` or by a new 'close' listener. */
  #request: 'answer' | 'end' | 'nothing' = 'nothing';
  /** The 'data' listener that turns bytes into 'keypress' events. It stays behind when those are no longer read. */
  #keyDecoder: unknown;

  constructor(stream: InputStream, onChange: (isNewPrompt: boolean) => void) {
    this.#stream = stream;
    this.#onChange = onChange;
    watchReadline();
    stream.on(ANNOUNCEMENT, (rl: Interface) => this.#follow(rl));
    stream.on('newListener', (event: string, listener: { name: string }) => {
      if (event === 'data' && listener.name === 'onData' && decodesKeys(stream)) this.#keyDecoder ??= listener;
      if (['data', 'readable', 'keypress'].includes(event)) onChange(false);
    });
  }

  get usesReadline(): boolean {
    return this.#interfaces.size > 0;
  }

  get demand(): Demand {
    const stream = this.#stream;
    if (!this.#isReading()) return 'nothing';
    const interfaces = [...this.#interfaces];
    if (this.#request === 'answer') return 'answer';
    if (interfaces.some((rl) => rl.listenerCount('line'))) return stream.listenerCount('data') > 1 ? 'data' : 'lines';
    // On a terminal, an interface listens for keys itself.
    if (stream.listenerCount('keypress') > interfaces.filter((rl) => rl.terminal).length) return 'keys';
    if (interfaces.length) return this.#request;
    const hasListener = stream.listeners('data').some((listener) => listener !== this.#keyDecoder);
    if (stream.readableFlowing && !hasListener && !stream.listenerCount('end')) return 'nothing';
    return stream.isRaw ? 'keys' : 'data';
  }

  /** Notes that a whole line was typed. */
  answered(): void {
    if (this.#request === 'answer') this.#request = 'nothing';
  }

  /** Whether the stream flows, or is read by hand and has been emptied. */
  #isReading(): boolean {
    const stream = this.#stream;
    if (stream.readableFlowing) return true;
    const isReadByHand = stream.readableFlowing === null || stream.listenerCount('readable') > 0;
    return isReadByHand && !stream.readableLength;
  }

  #follow(rl: Interface): void {
    if (this.#interfaces.has(rl)) return;
    this.#interfaces.add(rl);
    this.#request = 'nothing';
    rl.on('close', () => {
      this.#interfaces.delete(rl);
      this.#request = 'nothing';
    });
    rl.on('newListener', (event: string, listener: { name: string }) => {
      // The constructor goes on to add a 'close' listener of its own, which asks for nothing.
      const awaitsEnd = event === 'close' && !listener.name.startsWith('onSelfClose');
      if (awaitsEnd && this.#request === 'nothing') this.#request = 'end';
      this.#onChange(false);
    });
    around(rl, 'question', (_args, next) => {
      this.#request = 'answer';
      this.#onChange(false);
      return next();
    });
    this.#onChange(true);
  }
}

/** `emitKeypressEvents` keeps its state on the stream, under a symbol of this description. */
const decodesKeys = (stream: object): boolean =>
  Object.getOwnPropertySymbols(stream).some(({ description }) => description === 'keypress-decoder');
