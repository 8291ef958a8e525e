// The preload that captures every test of an unedited suite.
import { adoptEveryTest } from './auto/flag.ts';
import type { Tags } from './core/options.ts';
import type { Devices } from './core/scope.ts';
import { preload } from './runtimes/preload.ts';

// Under the flag, the stock runners take tags and give devices.
declare module 'node:test' {
  interface TestOptions extends Tags {}
  interface TestContext {
    readonly devices: Devices;
  }
}

preload('capture-tags/auto', adoptEveryTest);
