import { builtin } from '../support/builtins.ts';
import { around } from '../support/patch.ts';
import { slot } from '../support/registry.ts';
import { type Timer, timers, withRealTicks } from '../support/timers.ts';
import type { Buffers, Change } from './buffers.ts';
import { type Demand, type InputStream, Readers } from './readers.ts';
import { ESCAPE, isLineEnding, takeKey, takeLines } from './reads.ts';

/** Longer than a frame of the common spinners, which swallow the keys that they get. */
const NEW_PROMPT_MS = 150;
/** Longer than the 300 ms for which a prompt checks an answer before it draws a spinner. */
const SAME_PROMPT_MS = 450;
/** For a program that draws nothing, or never stops. */
const PATIENCE_MS = 3000;

/** A program that takes this many lines in a row reads data, and holds no conversation. */
const LONGEST_CONVERSATION = 1000;
/** What one read of a pipe gives. */
const BLOCK_BYTES = 65_536;
/** The end of an input goes line by line again, as answers may follow the data. */
const LAST_BYTES = 1024;

const streams = slot('input streams', () => new WeakMap<Buffers, InputStream>());

/** The stream of a device's input. Input that follows its end gets a new stream. */
export function inputStream(buffers: Buffers): InputStream {
  const known = streams.get(buffers);
  if (known && !(known.destroyed && buffers.input.length)) return known;
  const { stream } = new Typist(buffers);
  streams.set(buffers, stream);
  return stream;
}

/**
 * Types a device's input into a stream, as a person would:
 *
 * 1. Nothing is typed, and the input does not end, unless the program is reading (`Readers`).
 * 2. One piece goes in per turn of the event loop: a key in raw mode or for a reader of keys, else a line.
 *    Readline gets whole blocks, as from a pipe, once it has taken a long run of lines.
 * 3. A reader of keys gets each answer once it has drawn, and the screen stands still. Enter or Escape ends an answer.
 */
class Typist {
  readonly stream: InputStream;
  readonly #buffers: Buffers;
  readonly #readers: Readers;
  #inReaderScope = snapshot();
  #isAwake = false;
  /** Whether the program reads an interactive input that is empty. */
  #isAwaitingTest = false;
  /** A program that shows nothing has no screen to wait for. */
  #hasShownAnything: boolean;
  /** The lines that readline has taken with no question, pause or new listener between them. */
  #linesInRow = 0;
  /** For how long the screen must stand still before the next key: 0 in the middle of an answer. */
  #stillMs = NEW_PROMPT_MS;
  #quiet: Timer | undefined;
  #patience: Timer | undefined;

  constructor(buffers: Buffers) {
    this.#buffers = buffers;
    this.#hasShownAnything = buffers.output.length > 0;
    this.stream = new (builtin('node:stream').Readable)({ read: () => this.#wake() });
    this.stream.setRawMode = (isRaw) => this.#setRawMode(isRaw);
    this.#readers = new Readers(this.stream, (isNewPrompt) => this.#onReader(isNewPrompt));
    const unwatch = buffers.watch((change) => this.#onChange(change));
    // The 'resume' event comes in a tick, which fake timers may hold back.
    around(this.stream, 'resume', (_args, next) => {
      this.#wake();
      return next();
    });
    this.stream.on('pause', () => this.#rest());
    this.stream.on('close', () => {
      this.#stopWaiting();
      unwatch();
    });
  }

  #setRawMode(isRaw: boolean): InputStream {
    if (isRaw && !this.stream.isRaw) this.#onReader(true);
    this.stream.isRaw = isRaw;
    this.#buffers.isRaw = isRaw;
    return this.stream;
  }

  #onReader(isNewPrompt: boolean): void {
    this.#inReaderScope = snapshot();
    this.#linesInRow = 0;
    if (isNewPrompt) this.#requireStillness(NEW_PROMPT_MS);
    if (isNewPrompt && this.stream.readableEnded) this.#buffers.starved = true;
    this.#wake();
  }

  #onChange(change: Change): void {
    if (change === 'output' || change === 'shown') {
      this.#hasShownAnything = true;
      // An answered prompt draws before it asks again, so only now does its time start.
      if (this.#stillMs === PATIENCE_MS) this.#stillMs = SAME_PROMPT_MS;
      this.#quiet?.close();
      this.#quiet = undefined;
    }
    // A test that types while the program reads has chosen the moment itself.
    if (change === 'input' && this.#isAwaitingTest) this.#requireStillness(0);
    if (change === 'close') this.#stopWaiting();
    if (this.stream.readableFlowing !== null) this.#wake();
  }

  #rest(): void {
    this.#stopWaiting();
    if (!this.stream.readableEnded) this.#buffers.starved = false;
    this.#isAwaitingTest = false;
    if (this.#linesInRow < LONGEST_CONVERSATION) this.#linesInRow = 0;
  }

  #wake(): void {
    if (this.#isAwake) return;
    this.#isAwake = true;
    timers.setImmediate(() => {
      this.#isAwake = false;
      this.#inReaderScope(() => this.#takeTurn());
    });
  }

  #takeTurn(): void {
    const { input, interactive } = this.#buffers;
    const demand = this.#readers.demand;
    if (this.stream.destroyed) return;
    if (demand === 'nothing' || (demand === 'end' && input.length)) {
      this.#rest();
      return;
    }

    this.#isAwaitingTest = interactive && !input.length;
    if (this.#isAwaitingTest) this.#buffers.starved = true;
    else if (demand === 'keys' && !this.#isReadyForKeys()) this.#awaitStillness();
    else if (input.length) this.#type(demand);
    else this.#end(demand);
  }

  #isReadyForKeys(): boolean {
    const hasScreen = this.#hasShownAnything || this.#readers.usesReadline;
    return this.#stillMs === 0 || !hasScreen || this.#buffers.closed;
  }

  /** Starts the wait before the next key afresh. */
  #requireStillness(milliseconds: number): void {
    this.#stopWaiting();
    this.#stillMs = milliseconds;
    this.#wake();
  }

  /** Calling it again changes nothing. */
  #awaitStillness(): void {
    const goOn = (): void => this.#requireStillness(0);
    this.#patience ??= timers.setTimeout(goOn, PATIENCE_MS);
    this.#quiet ??= timers.setTimeout(goOn, this.#stillMs);
  }

  #stopWaiting(): void {
    this.#quiet?.close();
    this.#patience?.close();
    this.#quiet = undefined;
    this.#patience = undefined;
  }

  #type(demand: Demand): void {
    const { input, interactive } = this.#buffers;
    const byKey = this.stream.isRaw || demand === 'keys';
    this.#linesInRow = demand === 'lines' ? this.#linesInRow + 1 : 0;
    const isData = this.#linesInRow > LONGEST_CONVERSATION && input.length > LAST_BYTES;
    const least = isData ? Math.min(BLOCK_BYTES, input.length - LAST_BYTES) : 0;
    const piece = byKey ? takeKey(this.#buffers) : takeLines(this.#buffers, least);
    const isEnter = isLineEnding(piece.at(-1));
    // Readline does not answer a question with a last line that has no ending.
    if (demand === 'answer' && !isEnter && !input.length && !interactive) input.append(Buffer.from('\n'));
    if (isEnter) this.#readers.answered();
    if (isEnter || (piece.length === 1 && piece[0] === ESCAPE)) this.#requireStillness(PATIENCE_MS);
    this.stream.push(piece);
    // The stream would pass a buffered piece on in a tick, which fake timers may hold back.
    if (this.stream.readableFlowing && this.stream.readableLength) this.stream.read();
    this.#wake();
  }

  #end(demand: Demand): void {
    this.#buffers.starved = demand === 'answer' || demand === 'keys';
    withRealTicks(() => {
      this.stream.push(null);
      this.stream.read(0);
    });
  }
}

const snapshot = () => builtin('node:async_hooks').AsyncLocalStorage.snapshot();
