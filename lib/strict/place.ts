import { builtin } from '../builtins.ts';
import { around } from '../patch.ts';

const { AsyncLocalStorage } = builtin('node:async_hooks');
const { fileURLToPath } = builtin('node:url');

/** The stack of the call that started work, such as a child, whose writes have no user code on theirs. */
const origins = new AsyncLocalStorage<Error>();

const toPath = (file: string): string => (file.startsWith('file:') ? fileURLToPath(file) : file);
// Built, this file is part of `dist/strict.js`. As source, it is one folder below `lib`.
const OWN_FOLDER = toPath(import.meta.url).replace(/strict([\\/]place)?\.[jt]s(\?.*)?$/, '');

function trace(): Error {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 60;
  const error = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return error;
}

/** Makes the output of work that `target[key]` starts point to that call. */
export function markOrigin(target: object, key: string): void {
  around(target, key, (_args, next) => origins.run(trace(), next));
}

/** The file and line that is printing: the nearest in the project's own code, else in a dependency, else `testFile`. */
export function currentPlace(testFile: string | undefined): string {
  const frames = [
    ...`${trace().stack}\n${origins.getStore()?.stack}`.matchAll(
      /^ +at (?:async )?(?:.*? \()?((?:file:|\/|\w:\\).*?)(:\d+)(?::\d+)?\)?$/gm,
    ),
  ]
    .map(([, file, line]) => toPath(file) + line)
    .filter((frame) => !frame.startsWith(OWN_FOLDER));
  const frame = frames.find((each) => !/[\\/]node_modules[\\/]/.test(each)) ?? frames[0] ?? testFile;
  return frame ? `at ${frame.startsWith(ROOT) ? frame.slice(ROOT.length) : frame}` : 'from the runtime';
}

const ROOT = process.cwd() + builtin('node:path').sep;
