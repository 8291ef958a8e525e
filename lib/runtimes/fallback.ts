import { builtin } from '../builtins.ts';
import { type Scope, state } from '../scope.ts';

/**
 * Runs a suite's body, and lends its scope to code that has none while the suite runs. For a runner that runs
 * one at a time.
 */
export function asFallback(scope: Scope, body: () => unknown): unknown {
  const { after, before } = builtin('node:test');
  let outer: Scope | undefined;
  before(() => {
    outer = state.fallback;
    state.fallback = scope;
  });
  const result = body();
  after(() => {
    state.fallback = outer;
  });
  return result;
}
