/** The frames of the stack above the call of `fn`, as the engine has them: before any source map. */
export function callSites(fn: CallableFunction, limit: number): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder = { stack: [] };
  Error.prepareStackTrace = (_error, sites) => sites;
  Error.stackTraceLimit = limit;
  Error.captureStackTrace(holder, fn);
  const sites = holder.stack;
  Error.prepareStackTrace = prepareStackTrace;
  Error.stackTraceLimit = stackTraceLimit;
  return sites;
}

/** Whether one of the `limit` frames above the call of `fn` is in that file of the runtime. */
export const isCalledFrom = (fn: CallableFunction, limit: number, file: string): boolean =>
  callSites(fn, limit).some((site) => site.getFileName() === file);

/** The text of the stack, up to `limit` frames deep. */
export function stackText(limit: number): () => string {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = limit;
  const error = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return () => `${error.stack}`;
}

/** Built, this file is part of a bundle in `dist`. As source, it is one folder below `lib`. */
const OWN_URL = import.meta.url.replace(/(support\/)?[^/]*$/, '');
/** Bun names a file by its path. */
const OWN_PATH = import.meta.dirname?.replace(/([\\/]support)?$/, process.platform === 'win32' ? '\\' : '/') ?? OWN_URL;

/** Whether a line of a stack is a frame of this package. */
export const isOurFrame = (line: string): boolean =>
  /^ +at /.test(line) && (line.includes(OWN_URL) || line.includes(OWN_PATH));

export const withoutOurFrames = (stack: string): string =>
  stack
    .split('\n')
    .filter((line) => !isOurFrame(line))
    .join('\n');
