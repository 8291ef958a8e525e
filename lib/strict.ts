// The preload that fails a run on output that no capture took.
import { preload } from './runtimes/preload.ts';
import { guard } from './strict/guard.ts';

preload('capture-tags/strict', guard);
