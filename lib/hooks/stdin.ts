import { type Capture, captures } from '../core/capture.ts';
import { bypass } from '../core/real-streams.ts';
import { captureOf, inputCapture } from '../core/routing.ts';
import { within } from '../core/scope.ts';
import { type InputStream, watchReadline } from '../devices/readers.ts';
import { inputStream } from '../devices/typist.ts';
import { builtin } from '../support/builtins.ts';
import { isCalledFrom } from '../support/call-sites.ts';
import { isFunction } from '../support/checks.ts';
import type { Fn, Intercept } from '../support/patch.ts';
import { Cover } from './cover.ts';
import { hookGetter, hookInherited, hookMethod, isHook } from './patcher.ts';

type Stdin = InputStream & Record<PropertyKey, unknown>;

/** What a reader looks at, and the real stream may have as its own or lack. */
const STATE = ['isTTY', 'isRaw', 'setRawMode', 'ref', 'unref', '_readableState'];

const scopedStreams = new WeakMap<Capture, Stdin>();
/** The real stream and those of captures. Any other value of `process.stdin` is a test's fake. */
const genuine = new WeakSet<object>();
/** The real stream, as `import { stdin }` holds it, once it hands over to the current capture's. */
let realStdin: Stdin | undefined;
const realCovers = new Map<PropertyKey, Cover>();
let decoders: symbol[] | undefined;

/** The standard input of the current capture, if there is one. */
function scopedStdin(): Stdin | undefined {
  const capture = inputCapture();
  if (!capture) return undefined;
  const stdin = inputStream(capture) as Stdin;
  if (genuine.has(stdin)) return stdin;
  const self = (): Stdin => stdin;
  Object.assign(stdin, { fd: 0, isTTY: claimsTerminal(capture), isRaw: false, ref: self, unref: self });
  // Spinners draw on standard error, and the typist waits for the whole screen.
  captureOf('stderr')?.watch((change) => change === 'output' && capture.notify('shown'));
  genuine.add(stdin);
  scopedStreams.set(capture, stdin);
  return stdin;
}

/** As the `tty` option says, and without it as an outer test or the suite has faked it. */
function claimsTerminal({ options, outer }: Capture): boolean {
  if (options.tty !== undefined) return Boolean(options.tty);
  if (outer?.open && outer.options.tty === undefined) {
    const outerStdin = scopedStreams.get(outer);
    return outerStdin ? Boolean(outerStdin.isTTY) : claimsTerminal(outer);
  }
  return bypass(() => Boolean(realStdin?.isTTY) && !builtin('node:tty').isatty(0));
}

/**
 * Gives each stdio capture a `process.stdin` of its own. `isOpen` tells whether the program may hold the real
 * stream already, as `import { stdin }` does.
 */
export function hookStdin(isOpen: () => boolean): void {
  const getter = hookGetter(process, 'stdin', (original) => {
    const scoped = scopedStdin();
    return scoped && !isForNamedImport(getter as Fn) ? scoped : forward(within(undefined, original) as Stdin);
  });
  const cover = new Cover(process, 'stdin', {
    get: (outside) => (genuine.has(outside as object) ? (scopedStdin() ?? realStdin ?? outside) : outside),
  });
  /** Once the stream is known to be unopened, the getter tells when that changes. */
  let isKnownClosed = false;

  captures.preparations.push((capture) => {
    if (capture.name !== 'stdio') return;
    if (!capture.options.unasked || hasInput(capture)) prepare(capture);
    if (!hasInput(capture)) capture.onFirstInput = () => capture.open && prepare(capture);
  });

  function prepare(capture: Capture): void {
    if (!realStdin && !isKnownClosed) findRealStdin();
    // An interface on the real stream is made before anything asks for the capture's.
    if (hasInput(capture)) watchReadline();
    // A runtime may have no getter, and a test may have put the stream back as a plain value.
    if (!getter || lookUpGetter.call(process, 'stdin') !== getter) cover.holdFor(capture);
    coverRealStdin(capture);
  }

  function findRealStdin(): void {
    isKnownClosed = !isOpen();
    if (isKnownClosed) return;
    const stdin = bypass(() => (getter ? getter.call(process) : process.stdin)) as Stdin | undefined;
    if (stdin?.fd === 0) forward(stdin);
  }
}

/** Makes the real stream hand over to the current capture's. */
function forward(stream: Stdin): Stdin {
  if (realStdin) return stream;
  const prototypes = [builtin('node:stream').Readable.prototype, builtin('node:events').prototype];
  for (const key of new Set([...prototypes.flatMap(Reflect.ownKeys), ...STATE])) {
    if (isPublic(key)) bypass(() => forwardMember(stream, key));
  }
  realStdin = stream;
  genuine.add(stream);
  const capture = inputCapture();
  if (capture?.open) coverRealStdin(capture);
  return stream;
}

function forwardMember(stream: Stdin, key: PropertyKey): void {
  const intercept: Intercept = (original, self, args) => {
    const scoped = scopedStdin();
    return scoped ? (scoped[key] as Fn)(...args) : original.apply(self, args);
  };
  if (Object.hasOwn(stream, key)) hookMethod(stream, key, intercept);
  else if (!hookGetter(stream, key, (original) => scopedMember(key, original))) hookInherited(stream, key, intercept);
}

function scopedMember(key: PropertyKey, outside: () => unknown): unknown {
  const scoped = scopedStdin();
  return scoped ? scoped[key] : outside();
}

/** Forwards the stream's state too, until the capture stops. Reading keys leaves more of it. */
function coverRealStdin(capture: Capture): void {
  // A callback with neither input nor a terminal has no state worth the cost.
  if (!realStdin || !(hasInput(capture) || capture.isTag || capture.options.tty)) return;
  if (hasInput(capture)) decoders ??= decoderKeys();
  for (const key of [...STATE, ...(decoders ?? [])]) {
    const cover = realCovers.get(key) ?? coverOf(realStdin, key);
    realCovers.set(key, cover);
    cover.holdFor(capture);
  }
}

function coverOf(stream: Stdin, key: PropertyKey): Cover {
  return new Cover(stream, key, {
    // A function that is no hook is the suite's own stub.
    get: (outside) => (isFunction(outside) && !isHook(outside) ? outside : scopedMember(key, () => outside)),
    set(value) {
      const scoped = scopedStdin();
      return scoped !== undefined && Reflect.set(scoped, key, value);
    },
  });
}

function isPublic(key: PropertyKey): boolean {
  if (typeof key !== 'string') return key === Symbol.asyncIterator;
  return key !== 'constructor' && !key.startsWith('_');
}

/** `emitKeypressEvents` leaves its decoders on a stream, under symbols, and does nothing for one that has them. */
function decoderKeys(): symbol[] {
  const probe = { on() {}, listenerCount: () => 0 };
  builtin('node:readline').emitKeypressEvents(probe as never);
  return Object.getOwnPropertySymbols(probe);
}

const hasInput = ({ wasFed, interactive }: Capture): boolean => wasFed || interactive;

const lookUpGetter: Fn = Reflect.get(Object.prototype, '__lookupGetter__');

/** Node reads the exports of `node:process` once, at the first import, which may happen inside a test. */
const isForNamedImport = (getter: Fn): boolean => isCalledFrom(getter, 2, 'node:internal/bootstrap/realm');
