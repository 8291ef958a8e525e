import { captures } from '../core/capture.ts';
import { settings } from '../core/settings.ts';
import { showAtExit } from '../core/unfinished.ts';
import { mendHooks } from '../hooks/patcher.ts';
import { env } from '../support/builtins.ts';
import { slot } from '../support/registry.ts';
import type { Runtime } from './common.ts';
import { runtime as own } from './current.ts';
import { watchStarved } from './starvation.ts';

/** Puts the hooks in, once per process however many copies of the package are loaded. */
export const install = (): Runtime => slot('runtime', installOwn);

function installOwn(): Runtime {
  let watchesExit = false;
  function watchExit(): void {
    if (!watchesExit) own.onExit(showAtExit);
    watchesExit = true;
  }
  settings.tee = env('CAPTURE_TAGS_TEE') === '1';
  captures.preparations.push(mendHooks, watchExit);
  captures.onStarved = (capture) => watchStarved(capture, own.runner.testOf(undefined));
  own.install();
  return own;
}
