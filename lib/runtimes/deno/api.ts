import { callSites } from '../../support/call-sites.ts';
import type { Fn } from '../../support/patch.ts';

interface Output {
  writeSync(bytes: Uint8Array): number;
}

/** What we use of the `Deno` global. */
interface DenoApi {
  stdin: object;
  stdout: Output;
  stderr: Output;
  test: Fn & Record<string, Fn>;
  exitCode: number;
}

export interface ErrorEvent extends Event {
  error?: unknown;
  reason?: unknown;
}

interface DenoGlobal {
  Deno: DenoApi;
  addEventListener(type: string, listener: (event: ErrorEvent) => void, options?: { capture: boolean }): void;
}

export const globals = globalThis as unknown as DenoGlobal;
export const { Deno } = globals;

/** Tests dispatch this event too, to try their listeners. Then it is their code that has called `dispatchEvent`. */
export function onUnload(listener: () => void): void {
  globals.addEventListener('unload', function onEvent() {
    const sites = callSites(onEvent, 10);
    const dispatcher = sites[sites.findIndex((site) => site.getFunctionName() === 'dispatchEvent') + 1];
    if (dispatcher?.getFileName()?.startsWith('ext:') ?? true) listener();
  });
}
