import { builtin } from './builtins.ts';

let spareError: ErrorConstructor | undefined;

/** Calls `fn` with an `Error` class that records `limit` frames. A frozen one cannot, so another realm lends its own. */
function withStackLimit<T>(limit: number, fn: (Class: ErrorConstructor) => T): T {
  if (Object.isFrozen(Error)) spareError ??= builtin('node:vm').runInNewContext('Error');
  const Class = spareError ?? Error;
  const { stackTraceLimit } = Class;
  Class.stackTraceLimit = limit;
  const result = fn(Class);
  Class.stackTraceLimit = stackTraceLimit;
  return result;
}

/** The frames of the stack above the call of `fn`, as the engine has them: before any source map. */
export function callSites(fn: CallableFunction, limit: number): NodeJS.CallSite[] {
  return withStackLimit(limit, (Class) => {
    const { prepareStackTrace } = Class;
    // Node looks for `prepareStackTrace` in the realm that the holder comes from.
    const holder = Class === Error ? { stack: [] } : new Class();
    Class.prepareStackTrace = (_error, sites) => sites;
    Class.captureStackTrace(holder, fn);
    const sites = holder.stack as NodeJS.CallSite[];
    Class.prepareStackTrace = prepareStackTrace;
    return sites;
  });
}

/** Whether one of the `limit` frames above the call of `fn` is in that file of the runtime. */
export const isCalledFrom = (fn: CallableFunction, limit: number, file: string): boolean =>
  callSites(fn, limit).some((site) => site.getFileName() === file);

/** The text of the stack, up to `limit` frames deep. */
export function stackText(limit: number): () => string {
  const error = withStackLimit(limit, (Class) => new Class());
  return () => `${error.stack}`;
}

/** Built, this file is part of a bundle in `dist`. As source, it is one folder below `lib`. */
const OWN_URL = import.meta.url.replace(/(support\/)?[^/]*$/, '');
/** Bun names a file by its path. */
const OWN_PATH = import.meta.dirname?.replace(/([\\/]support)?$/, process.platform === 'win32' ? '\\' : '/') ?? OWN_URL;

/** The names that our code goes by in a stack, where it passes for Bun's own or for Deno's. */
const NAME_ON_BUN = 'node:capture-tags';
const NAME_ON_DENO = 'ext:capture-tags';

/** A copy of a function, which must use nothing from around it, whose frames Deno takes for its own. */
export const unseen = <T extends CallableFunction>(fn: T): T =>
  builtin('node:vm').runInThisContext(`(${fn})`, { filename: NAME_ON_DENO });

/** What stands in our frames, and in those of the runtime that lie between them. */
const OWN_MARKS = [OWN_URL, OWN_PATH, NAME_ON_BUN, NAME_ON_DENO, 'AsyncLocalStorage.run '];

/** Whether a line of a stack is a frame of this package. */
export const isOurFrame = (line: string): boolean =>
  /^ +at /.test(line) && OWN_MARKS.some((mark) => line.includes(mark));

export const withoutOurFrames = (stack: string): string =>
  stack
    .split('\n')
    .filter((line) => !isOurFrame(line))
    .join('\n');
