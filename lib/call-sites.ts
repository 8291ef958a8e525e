import type { Hook } from './patch.ts';

/** The frames of the stack above the call of `fn`, as the engine has them: before any source map. */
export function callSites(fn: Hook, limit: number): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder = { stack: [] };
  Object.assign(Error, { prepareStackTrace: (_error: Error, sites: unknown) => sites, stackTraceLimit: limit });
  Error.captureStackTrace(holder, fn);
  const sites = holder.stack;
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return sites;
}
