import type { Hook } from '../patch.ts';
import { write } from '../routing.ts';
import { answer } from './answer.ts';

/** Hooks the globals `prompt`, `confirm` and `alert`. */
export function hookPrompts(): void {
  hook('prompt', (ask, message = 'Prompt', preset = null) => {
    const line = ask(`${message && `${message} `}${preset === null ? '' : `[${preset}] `}`);
    return line === '' && preset !== null ? `${preset}` : line;
  });
  hook('confirm', (ask, message = 'Confirm') => /^y$/i.test(ask(`${message} [y/N] `)));
  hook('alert', (ask, message = 'Alert') => void ask(`${message} [Enter] `));
}

function hook(name: string, converse: Hook): void {
  answer(globalThis, name, 'stdio', (capture, ...args) => {
    const ask = (prompt: string): string | null => {
      if (capture.options.capturePrompt !== false) write(capture, prompt);
      return capture.device.readLine()?.replace(/\n$/, '') ?? null;
    };
    return converse(ask, ...args);
  });
}
