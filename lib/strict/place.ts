import { builtin } from '../builtins.ts';
import { around } from '../patch.ts';

const { AsyncLocalStorage } = builtin('node:async_hooks');
const { fileURLToPath } = builtin('node:url');

/** The stack of the call that started a child, a pipe or a warning, whose writes have no user code on theirs. */
const origins = new AsyncLocalStorage<string>();

const toPath = (file: string): string => (file.startsWith('file:') ? fileURLToPath(file) : file);
// Built, this file is part of `dist/strict.js`. As source, it is one folder below `lib`.
const OWN_FOLDER = toPath(import.meta.url).replace(/strict([\\/]place)?\.[jt]s(\?.*)?$/, '');

function stack(): string {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 60;
  const text = `${new Error().stack}`;
  Error.stackTraceLimit = stackTraceLimit;
  return text;
}

/** Makes the output of work that `target[key]` starts point to that call. */
export function markOrigin(target: object, key: string): void {
  around(target, key, (_args, next) => origins.run(stack(), next));
}

/** The file and line that is printing: the nearest in the project's own code, else the nearest in a dependency. */
export function currentPlace(): string {
  const frames = [
    ...`${stack()}\n${origins.getStore()}`.matchAll(
      /^ +at (?:async )?(?:.*? \()?((?:file:|\/|\w:\\).*?)(:\d+)(?::\d+)?\)?$/gm,
    ),
  ]
    .map(([, file, line]) => toPath(file) + line)
    .filter((frame) => !frame.startsWith(OWN_FOLDER));
  const frame = frames.find((each) => !/[\\/]node_modules[\\/]/.test(each)) ?? frames[0];
  return frame ? `at ${frame.startsWith(ROOT) ? frame.slice(ROOT.length) : frame}` : 'from the runtime';
}

const ROOT = process.cwd() + builtin('node:path').sep;
