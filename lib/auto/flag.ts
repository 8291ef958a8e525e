import type { CaptureOptions } from '../core/capture.ts';
import { adoption } from '../core/runner.ts';
import { settings } from '../core/settings.ts';
import { install } from '../runtimes/install.ts';
import { keepLedger } from '../strict/ledger.ts';
import { builtin } from '../support/builtins.ts';
import { around } from '../support/patch.ts';
import { standInForNodeTest } from '../tags/declare.ts';
import { offerDeclarations } from '../tags/devices.ts';
import { DEVICE_TAGS } from '../tags/tags.ts';

const UNASKED: CaptureOptions = { unasked: true };

/** Gives every test the tag `capture: 'all'`, below any that `configure` has set. */
export function adoptEveryTest(): void {
  if (adoption.everyTest) return;
  const { runner } = install();
  keepLedger();
  for (const tag of Object.values(DEVICE_TAGS)) {
    if (settings.defaults[tag] !== undefined) continue;
    settings.defaults[tag] = UNASKED;
    settings.origins.set(tag, 'capture');
  }
  adoption.everyTest = true;
  offerDeclarations();
  if (!runner.redirect) return;
  const standIn = standInForNodeTest('stock');
  runner.redirect(standIn);
  around(builtin('node:module').prototype, 'require', ([id], next) => (id === 'node:test' ? standIn : next()));
}
