// A warning counts if the runtime's printer prints it, so the runtime's flags and the program's filters all hold.
import { bypass, real } from '../core/real-streams.ts';
import { captureOf, logCaptures } from '../core/routing.ts';
import { currentScope, within } from '../core/scope.ts';
import { type Fn, type Intercept, standInFor } from '../support/patch.ts';
import { timers } from '../support/timers.ts';
import { printAsWarning } from './console.ts';
import { hookMethod } from './patcher.ts';

const printedEarly = new WeakSet<object>();
let printer: Fn;

/** Makes a process warning a `warn` record and text on standard error, as a console call is. `intercept` finds it. */
export function hookWarnings(intercept = followTicks): void {
  // Every runtime names its printer so. It is absent under `--no-warnings`, and where the program has removed it.
  const own = process.listeners('warning').find(({ name }) => name === 'onWarning') as Fn | undefined;
  if (!own) return;
  printer = standInFor(own, (_own, self, [warning]) => {
    if (!printedEarly.has(warning as object)) printAsWarning(() => own.call(self, warning));
  });
  process.off('warning', own).prependListener('warning', printer);
  hookMethod(process, 'emitWarning', intercept);
  // Deno's `util.deprecate` does not go through `process.emitWarning`.
  if (process.versions.deno) hookMethod(process, 'nextTick', followTick);
}

/**
 * The event that `queue` asks for comes on the next tick, after a synchronous capture has closed. So the printer runs
 * early, and sits the event out: at once for a log that the test has asked for, and else when a capture is read.
 */
export function followWarning(warning: Error, queue: () => unknown): void {
  const scope = currentScope();
  const takers = takersNow();
  let unwatchers: (() => void)[] = [];
  const withdraw = (): unknown => unwatchers.map((unwatch) => unwatch());
  function print(): void {
    withdraw();
    if (!process.listeners('warning').includes(printer)) return;
    within(scope, () => (mustAskWrapper() ? emitToPrinter(warning) : printer(warning)));
    printedEarly.add(warning);
  }
  timers.nextTick(withdraw);
  queue();
  printedEarly.delete(warning);
  if (takers.some(({ name, options }) => name === 'logs' && !options.unasked)) print();
  else unwatchers = takers.map((capture) => capture.watch((change) => change === 'read' && print()));
}

export const takersNow = () => (real.passing ? [] : [captureOf('stderr') ?? [], logCaptures(currentScope())].flat());

/** Programs filter warnings by wrapping `process.emit`. Bun, which emits past that, cannot give us `once` listeners. */
const mustAskWrapper = (): boolean =>
  Object.hasOwn(process, 'emit') && !(process.versions.bun && process.listenerCount('warning') > 1);

/** Emits the event with the other listeners set aside. */
function emitToPrinter(warning: Error): void {
  const listeners = process.rawListeners('warning') as Fn[];
  process.removeAllListeners('warning').on('warning', printer);
  try {
    process.emit('warning', warning);
  } finally {
    process.removeAllListeners('warning');
    // Too many listeners cause a warning, which must not bring us back here.
    for (const listener of listeners) bypass(() => process.on('warning', listener));
  }
}

/** Node and Deno queue a function of this name, for a warning that has passed every check and wrapper. */
const followTick: Intercept = (nextTick, self, args) => {
  const [emit, warning] = args as [Fn | undefined, Error];
  if (emit?.name !== 'doEmitWarning') return nextTick.apply(self, args);
  return followWarning(warning, () => nextTick.call(self, () => emit(warning)));
};

const followTicks: Intercept = (emitWarning, self, args) => {
  const { nextTick } = process;
  process.nextTick = standInFor(nextTick as Fn, followTick);
  try {
    return emitWarning.apply(self, args);
  } finally {
    process.nextTick = nextTick;
  }
};
