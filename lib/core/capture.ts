import { Buffers } from '../devices/buffers.ts';
import { LogDevice } from '../devices/log-device.ts';
import type { Twin } from '../devices/output.ts';
import { StringIO } from '../devices/string-io.ts';
import { isObject } from '../support/checks.ts';
import { slot } from '../support/registry.ts';
import { stripAnsi } from '../support/text.ts';
import type { Level } from './levels.ts';
import type { IoOptions, LogOptions } from './options.ts';
import { settings } from './settings.ts';

export type StreamName = 'stdio' | 'stderr';
export type DeviceName = StreamName | 'logs';

export interface CaptureOptions extends IoOptions, LogOptions {
  /**
   * Set where the preload opens a capture that the test knows nothing of. Such a capture leaves standard input
   * alone until it is given some, lets the test's fakes of a terminal through to the real stream, lets a logger's
   * entries through to its transports, and takes nothing from a capture that was asked for.
   */
  unasked?: boolean;
  /** Set on captures that are given to `interleave`. */
  keepsOrder?: boolean;
}

/** A test or a capture: what output can belong to. */
export interface Owner {
  /** The test around a test, or the capture around a capture. */
  readonly parent: Owner | undefined;
  readonly isRunning: boolean;
}

/** Where a capture stands. */
export interface Surroundings {
  /** The enclosing capture of the same device. */
  outer?: Capture | undefined;
  /** The enclosing capture of any device. */
  parent?: Owner | undefined;
  test?: Owner | undefined;
  /** The threshold there. */
  level?: Level | false | undefined;
  /** Whether a tag opened it, and not a callback. */
  isTag: boolean;
}

interface Captures {
  /** The open captures that take output without a scope, newest first. */
  shared: Capture[];
  /** What `quiet` has held back, which any failure shows. */
  held?: Capture;
  /** Told that a program asks for input, and none is left. */
  onStarved?(capture: Capture): void;
  /** What runs as a capture starts to take output. The hooks get ready here. */
  readonly preparations: ((capture: Capture) => void)[];
}

export const captures = slot<Captures>('captures', () => ({ shared: [], preparations: [] }));

/**
 * The shared captures that take the output of code in this capture and test. They take what belongs to nobody, to
 * what is around them, or to what has ended: never the output of an unrelated test or capture that is running.
 */
export function sharedCaptures(capture: Owner | undefined, test: Owner | undefined): Capture[] {
  if (!captures.shared.length) return captures.shared;
  return captures.shared.filter(
    (shared) => isInside(shared.parent, running(capture)) && isInside(shared.test, running(test)),
  );
}

const running = (owner: Owner | undefined): Owner | undefined =>
  owner?.isRunning === false ? running(owner.parent) : owner;

function isInside(inner: Owner | undefined, outer: Owner | undefined): boolean {
  return inner === outer || (inner !== undefined && isInside(inner.parent, outer));
}

/** One device, opened in a scope. */
export class Capture extends Buffers implements Owner {
  declare readonly options: CaptureOptions;
  readonly name: DeviceName;
  readonly device: StringIO;
  readonly outer: Capture | undefined;
  readonly parent: Owner | undefined;
  readonly test: Owner | undefined;
  readonly level: Level | false | undefined;
  readonly isTag: boolean;
  readonly tee: boolean;
  /** Set under `failOnLog`: the records that a test has logged itself, and no callback has taken. */
  unclaimed: WeakSet<object> | undefined;
  /** Whether the capture takes output. */
  open = false;
  /** Whether it takes output only to drop it, even once it has closed. */
  muted = false;
  #onStop: (() => void)[] | undefined;

  constructor(name: DeviceName, options: CaptureOptions, { outer, parent, test, level, isTag }: Surroundings) {
    super(copyOf(options));
    this.name = name;
    this.device = name === 'logs' ? new LogDevice(this) : new StringIO(this);
    this.outer = outer;
    this.parent = parent;
    this.test = test;
    this.level = level;
    this.isTag = isTag;
    this.tee = options.tee || settings.tee;
  }

  get isRunning(): boolean {
    return this.open || this.muted;
  }

  /** What a failure calls it. */
  get heading(): string {
    if (captures.held === this) return 'outside any test';
    return this.isTag ? this.name : `${this.name} (callback)`;
  }

  /** Starts to take output. A test's capture starts again for a hook that runs after the test. */
  start(): void {
    if (this.open || this.closed) return;
    for (const prepare of captures.preparations) prepare(this);
    this.open = true;
    if (this.options.shared) captures.shared = [this, ...captures.shared];
  }

  stop(): void {
    if (!this.open) return;
    this.notify('read');
    this.open = false;
    if (captures.shared.includes(this)) captures.shared = captures.shared.filter((other) => other !== this);
    if (this.#onStop) for (const action of this.#onStop.splice(0)) action();
  }

  onStop(action: () => void): void {
    this.#onStop ??= [];
    this.#onStop.push(action);
  }

  override close(): void {
    this.stop();
    super.close();
  }

  protected override onStarved(): void {
    if (this.open) captures.onStarved?.(this);
  }

  protected override append(text: string, twin?: Twin): void {
    if (text && !this.muted) super.append(text, twin);
  }
}

/** A later change to the caller's object must not reach an open capture. Inherited options count too. */
function copyOf(options: CaptureOptions): CaptureOptions {
  const copy: CaptureOptions = {};
  for (const key in options) {
    const value: unknown = Reflect.get(options, key);
    Reflect.set(copy, key, isObject(value) ? { ...value } : value);
  }
  return copy;
}

/** The unflushed text of several captures that have the option `keepsOrder`, in the order written. */
export function interleave(...captures: Capture[]): string {
  const stretches = captures.flatMap(({ output }) => output.unflushed()).sort((a, b) => a.time - b.time);
  const text = stretches.map((stretch) => stretch.text).join('');
  return captures[0].options.stripAnsi ? stripAnsi(text) : text;
}
