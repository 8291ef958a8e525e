import { builtin } from './builtins.ts';
import type { Loose } from './patch.ts';

/** The context of the running `node:test` test or suite, where the runtime can tell. */
export const runningContext = (): Loose => (builtin('node:test') as Loose).getTestContext?.();
