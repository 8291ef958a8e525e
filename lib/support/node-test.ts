import { builtin } from './builtins.ts';
import { isFunction, isObject } from './checks.ts';
import type { Fn } from './patch.ts';
import { slot } from './registry.ts';

/** `node:test`: the `test` function, with every export on it. */
export type NodeTest = Fn & Record<string, Fn>;

/** The runtime's own `node:test`, even after the preload has put ours in its place. */
export const stockNodeTest = (): NodeTest => slot('node:test', () => builtin('node:test') as unknown as NodeTest);

/** The context of the running `node:test` test or suite, where the runtime can tell. */
export const runningContext = (): object | undefined => stockNodeTest().getTestContext?.() as object | undefined;

/** Whether Node's runner has started in this process. It then waits for the end of the process with this listener. */
export const hasRunnerStarted = (): boolean =>
  process.listeners('beforeExit').some(({ name }) => name === 'exitHandler');

/** Wraps the function among the arguments that declare a test. It is one of them, or the `fn` of the options. */
export function wrapTestFunction(args: unknown[], wrap: (fn: Fn) => Fn): unknown[] {
  return args.map((arg) => {
    if (isFunction(arg)) return wrap(arg);
    return isObject(arg) && isFunction(arg.fn) ? { ...arg, fn: wrap(arg.fn) } : arg;
  });
}
