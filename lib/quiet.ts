// The flag, which also holds back what belongs to no test.
import { adoptEveryTest } from './auto/flag.ts';
import { holdBackStrayOutput } from './auto/quiet.ts';
import { preload } from './runtimes/preload.ts';

export type {} from './auto.ts';

preload('capture-tags/quiet', () => {
  adoptEveryTest();
  holdBackStrayOutput();
});
