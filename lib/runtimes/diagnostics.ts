import { around, type Loose } from '../patch.ts';
import { runningContext } from '../running-context.ts';
import { bypass } from '../scope.ts';

const FREED = Symbol.for('capture-tags.diagnostic');

/**
 * Deno and Bun print `t.diagnostic` with `console.log`. This makes it bypass the hooks, once a test shows its
 * class.
 */
export function freeDiagnostics(context: Loose = runningContext()): void {
  if (!context?.diagnostic || FREED in context) return;
  const prototype = Object.getPrototypeOf(context);
  prototype[FREED] = true;
  around(prototype, 'diagnostic', (_args, next) => bypass(next));
}
