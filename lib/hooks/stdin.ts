import { type Capture, captures } from '../core/capture.ts';
import { bypass } from '../core/real-streams.ts';
import { captureOf, inputCapture } from '../core/routing.ts';
import { within } from '../core/scope.ts';
import { watchReadline } from '../devices/readers.ts';
import { inputStream } from '../devices/typist.ts';
import { builtin } from '../support/builtins.ts';
import { isCalledFrom } from '../support/call-sites.ts';
import type { Fn } from '../support/patch.ts';
import { Cover } from './cover.ts';
import { hookGetter } from './patcher.ts';
import { RealStdin, type Stdin } from './real-stdin.ts';

const scopedStreams = new WeakMap<Capture, Stdin>();
/** The real stream and those of captures. Any other value of `process.stdin` is a test's fake. */
const genuine = new WeakSet<object>();
let realStdin: RealStdin | undefined;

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
  return bypass(() => Boolean(realStdin?.stream.isTTY) && !builtin('node:tty').isatty(0));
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
    get: (outside) => (genuine.has(outside as object) ? (scopedStdin() ?? realStdin?.stream ?? outside) : outside),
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

function forward(stream: Stdin): Stdin {
  if (realStdin) return stream;
  realStdin = bypass(() => new RealStdin(stream, scopedStdin));
  genuine.add(stream);
  const capture = inputCapture();
  if (capture?.open) coverRealStdin(capture);
  return stream;
}

/** A callback with neither input nor a terminal has no state worth the cost. */
function coverRealStdin(capture: Capture): void {
  if (hasInput(capture)) realStdin?.coverFor(capture, 'keys too');
  else if (capture.isTag || capture.options.tty) realStdin?.coverFor(capture, 'no keys');
}

const hasInput = ({ wasFed, interactive }: Capture): boolean => wasFed || interactive;

const lookUpGetter: Fn = Reflect.get(Object.prototype, '__lookupGetter__');

/** Node reads the exports of `node:process` once, at the first import, which may happen inside a test. */
const isForNamedImport = (getter: Fn): boolean => isCalledFrom(getter, 2, 'node:internal/bootstrap/realm');
