import { builtin } from '../support/builtins.ts';
import { stackText, withoutOurFrames } from '../support/call-sites.ts';
import { around } from '../support/patch.ts';

const { AsyncLocalStorage } = builtin('node:async_hooks');
const { Bun } = globalThis as { Bun?: { main: string } };
const FRAME = /^ +at (?:async )?(?:.*? \()?((?:file:|\/|\w:\\).*?)(:\d+)(?::\d+)?\)?$/gm;
const STACK_DEPTH = 60;

/** The stack of the call that started work, such as a child, whose writes have no user code on theirs. */
const origins = new AsyncLocalStorage<() => string>();

const toPath = (file: string): string => (file.startsWith('file:') ? builtin('node:url').fileURLToPath(file) : file);
const ROOT = process.cwd() + builtin('node:path').sep;

/** Makes the output of work that some calls start point to those calls. */
export function markOrigins(): void {
  markOrigin(builtin('node:child_process').ChildProcess.prototype, 'spawn');
  markOrigin(builtin('node:stream').Readable.prototype, 'pipe');
  markOrigin(process, 'emitWarning');
  // Bun drops the frame of a function that ends in `return console.log()`, as `() => console.log()` does.
  if (Bun) for (const timer of ['setTimeout', 'setInterval', 'setImmediate']) markOrigin(globalThis, timer);
}

function markOrigin(target: object, key: string): void {
  around(target, key, (_args, next) => origins.run(stackText(STACK_DEPTH), next));
}

/** The file and line that is printing: the nearest in the project's own code, else in a dependency, else Bun's test file. */
export function currentPlace(): string {
  const stack = `${stackText(STACK_DEPTH)()}\n${origins.getStore()?.()}`;
  const foreign = Array.from(withoutOurFrames(stack).matchAll(FRAME), ([, file, line]) => toPath(file) + line);
  const frame = foreign.find((each) => !/[\\/]node_modules[\\/]/.test(each)) ?? foreign[0] ?? Bun?.main;
  if (!frame) return 'from the runtime';
  return `at ${frame.startsWith(ROOT) ? frame.slice(ROOT.length) : frame}`;
}
