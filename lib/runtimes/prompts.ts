import { around, type Hook } from '../patch.ts';
import { captureOf, write } from '../routing.ts';

/** Hooks the globals `prompt`, `confirm` and `alert`. */
export function hookPrompts(): void {
  hook('prompt', (ask, message = 'Prompt', preset = null) => {
    const answer = ask(`${message && `${message} `}${preset === null ? '' : `[${preset}] `}`);
    return answer === '' && preset !== null ? `${preset}` : answer;
  });
  hook('confirm', (ask, message = 'Confirm') => /^y$/i.test(ask(`${message} [y/N] `)));
  hook('alert', (ask, message = 'Alert') => void ask(`${message} [Enter] `));
}

function hook(name: string, converse: Hook): void {
  around(globalThis, name, (args, next) => {
    const capture = captureOf('stdio');
    if (!capture) return next();
    const ask = (prompt: string): string | null => {
      if (capture.options.capturePrompt !== false) write(capture, prompt);
      return capture.device.readLine()?.replace(/\n$/, '') ?? null;
    };
    return converse(ask, ...args);
  });
}
