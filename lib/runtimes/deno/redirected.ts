// The module that `node:test` resolves to on Deno. It is built to a file of its own, and imported ahead of the
// tests, since Deno 2.8 cannot load a module that only a resolve hook names.

export let test: unknown;
export let it: unknown;
export let describe: unknown;
export let suite: unknown;
export let before: unknown;
export let after: unknown;
export let beforeEach: unknown;
export let afterEach: unknown;
export let skip: unknown;
export let only: unknown;
export let todo: unknown;
export let expectFailure: unknown;
export let getTestContext: unknown;
export let mock: unknown;
export let run: unknown;
export let snapshot: unknown;
export let assert: unknown;
export { test as default };

/** Fills in the exports, and returns this module's URL. */
export function become(api: Record<string, unknown>): string {
  ({ test, it, describe, suite, before, after, beforeEach, afterEach } = api);
  ({ skip, only, todo, expectFailure, getTestContext, mock, run, snapshot, assert } = api);
  return import.meta.url;
}
