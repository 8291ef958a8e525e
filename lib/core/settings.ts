import { slot } from '../support/registry.ts';
import type { Tags } from './options.ts';

interface Settings {
  /** The tags given to `configure`. */
  defaults: Tags;
  /** For each of those that a shorthand has set, the shorthand. */
  readonly origins: Map<keyof Tags, keyof Tags>;
  /** Whether all that is captured is printed too, as under `CAPTURE_TAGS_TEE`. */
  tee: boolean;
  /** Told of each `allowOutput`, for the reporter's ledger. */
  onAllow?: (allowed: true | readonly (string | RegExp)[]) => void;
}

export const settings = slot<Settings>('settings', () => ({ defaults: {}, origins: new Map(), tee: false }));
