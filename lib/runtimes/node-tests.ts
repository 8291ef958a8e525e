import { builtin } from '../builtins.ts';
import type { Loose } from '../patch.ts';

/**
 * Node's tests, suites and hooks are async resources of one internal class. Hands over its prototype when the
 * next is made.
 */
export function onTestClass(listener: (prototype: Loose) => void): void {
  const watcher = builtin('node:async_hooks').createHook({
    // Watching promises, however briefly, slows them for good.
    trackPromises: false,
    init(_id: number, type: string, _trigger: number, resource: Loose) {
      if (type !== 'Test') return;
      watcher.disable();
      let prototype = resource;
      while (prototype && !Object.hasOwn(prototype, 'createSubtest')) prototype = Object.getPrototypeOf(prototype);
      if (prototype) listener(prototype);
    },
  } as Loose);
  watcher.enable();
}
