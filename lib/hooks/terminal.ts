import type { Writable } from 'node:stream';
import { type Capture, captures, type StreamName } from '../core/capture.ts';
import { captureOf, inputCapture } from '../core/routing.ts';
import { builtin } from '../support/builtins.ts';
import { Cover } from './cover.ts';
import { answer, hook } from './patcher.ts';

export interface Terminal {
  isTTY: true;
  columns: number;
  rows: number;
}

const COLUMNS = 80;
const ROWS = 24;

const PROPERTIES = ['isTTY', 'columns', 'rows'] as const;
type Property = (typeof PROPERTIES)[number];

const METHODS = [
  'cursorTo',
  'moveCursor',
  'clearLine',
  'clearScreenDown',
  'getWindowSize',
  'getColorDepth',
  'hasColors',
];

/** The terminal that a capture's `tty` option describes, if any. */
export function terminalOf({ options: { tty } }: Capture): Terminal | undefined {
  if (!tty) return undefined;
  const { columns = COLUMNS, rows = ROWS } = tty === true ? {} : tty;
  return { isTTY: true, columns, rows };
}

/**
 * Makes a captured stream answer as its `tty` option says. Without the option it is no terminal, unless the suite
 * has faked one.
 */
export function hookTerminal(name: StreamName, stream: Writable & Partial<Terminal>): void {
  const isRealTerminal = Boolean(stream.isTTY) && builtin('node:tty').isatty(name === 'stdio' ? 1 : 2);
  const covers = PROPERTIES.map((key) => ({ key, cover: coverOf(key) }));
  let methodCovers: Cover[] | undefined;

  function coverOf(key: Property): Cover {
    const realValue = stream[key];
    const wasOwn = Object.hasOwn(stream, key);
    const isFaked = (outside: unknown): boolean =>
      !isRealTerminal || outside !== realValue || wasOwn !== Boolean(cover.uncovered());
    let assigned: WeakMap<Capture, unknown> | undefined;
    const cover: Cover = new Cover(stream, key, {
      // A test that has deleted the property has taken back what it had assigned.
      reset() {
        assigned = undefined;
      },
      get(outside) {
        const innermost = captureOf(name);
        if (!innermost) return outside;
        if (!assigned?.has(innermost) && innermost.options.tty !== undefined) return terminalOf(innermost)?.[key];
        for (let capture: Capture | undefined = innermost; capture; capture = capture.outer) {
          if (assigned?.has(capture)) return assigned.get(capture);
        }
        return isFaked(outside) ? outside : undefined;
      },
      set(value) {
        const capture = captureOf(name);
        if (!capture || capture.options.unasked) return false;
        assigned ??= new WeakMap();
        assigned.set(capture, value);
        return true;
      },
    });
    return cover;
  }

  /** A terminal's methods work through `write`, `columns` and `rows`. */
  function methodCoverOf(key: string): Cover {
    // On Bun 1.4 the first look at this class gives its methods to every stream, so that waits.
    const method = (): unknown => Reflect.get(builtin('node:tty').WriteStream.prototype, key);
    return new Cover(stream, key, {
      get: (outside) => outside ?? (captureOf(name)?.options.tty ? method() : undefined),
    });
  }

  function holdCovers(capture: Capture): void {
    if (isRealTerminal || capture.options.tty) hookIsatty();
    for (const { key, cover } of covers) if (!cover.holdFor(capture)) assignFor(capture, stream, key);
    if (!capture.options.tty) return;
    methodCovers ??= METHODS.map(methodCoverOf);
    for (const cover of methodCovers) cover.holdFor(capture);
  }

  // A stream that has this method promises a size, even where a capture says that it is no terminal.
  answer(stream, 'getWindowSize', name, () => [stream.columns ?? COLUMNS, stream.rows ?? ROWS]);

  captures.preparations.push((capture) => {
    const hasNothingToHide = capture.options.unasked && !isRealTerminal;
    if (capture.name === name && !hasNothingToHide) holdCovers(capture);
  });
}

/** `Object.defineProperty` locks a new property unless it is told otherwise. That leaves assigning to it, at best. */
function assignFor(capture: Capture, stream: Partial<Terminal>, key: Property): void {
  const wanted = terminalOf(capture)?.[key];
  const found = stream[key];
  if (wanted === undefined || wanted === found) return;
  if (!Reflect.set(stream, key, wanted)) {
    throw new Error(
      `Cannot use the tty option: a test has locked the stream's ${key}. Define it with configurable: true`,
    );
  }
  capture.onStop(() => Reflect.set(stream, key, found));
}

let isIsattyHooked = false;

/** Makes `tty.isatty` agree with the streams. Where named imports never see a hook, this can wait for a terminal. */
export function hookIsatty(): void {
  if (isIsattyHooked) return;
  isIsattyHooked = true;
  const CAPTURES = [inputCapture, () => captureOf('stdio'), () => captureOf('stderr')];
  hook<[number]>(builtin('node:tty'), 'isatty', ([fd], next) => {
    const capture = Number.isInteger(fd) ? CAPTURES[fd]?.() : undefined;
    return capture ? Boolean(capture.options.tty) : next();
  });
}
