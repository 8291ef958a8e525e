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
