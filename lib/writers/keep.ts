import { builtin } from '../builtins.ts';
import type { Capture } from '../capture.ts';
import { type Hook, type Loose, patch } from '../patch.ts';

/** The streams as they were at import, whatever a test puts in their place later. */
export const STREAMS = { stdio: process.stdout, stderr: process.stderr };

/** The hooks that {@link keep} has put in place. Anything else in their place is a spy. */
export const hooks = new WeakSet<Hook>();

/**
 * Tells the runtime's function from a spy, which is a proxy, a bound function or JavaScript, or has `mock`.
 * Bun's `write` shows its source.
 */
const isNative = (fn: Loose): boolean =>
  !fn?.mock &&
  /^function (writeFast|\w*\(\) {\s+\[native)/.test(fn) &&
  !fn.name.startsWith('bound ') &&
  !builtin('node:util').types.isProxy(fn);

const repairs: (() => void)[] = [];
let seenLog: unknown;
let seenWrite: unknown;

/** Patches a method that tests spy on. Restoring a spy to a function from before our import removes the hook. */
export function keep(target: Loose, key: string, wrap: (original: Hook) => Hook): void {
  const original = target[key];
  const install = (): void => {
    patch(target, key, wrap);
    hooks.add(target[key]);
  };
  install();
  repairs.push(() => {
    if (!hooks.has(target[key]) && (target[key] === original || isNative(target[key]))) install();
  });
}

/** Puts removed hooks back. This runs for every capture, so the commonest kind looks at its two main hooks first. */
export function repair({ name }: Capture): void {
  if (name === 'stdio' && console.log === seenLog && STREAMS.stdio.write === seenWrite) return;
  for (const mend of repairs) mend();
  seenLog = console.log;
  seenWrite = STREAMS.stdio.write;
}
