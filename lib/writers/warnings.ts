import { isObject, isString } from '../errors.ts';
import { around } from '../patch.ts';
import { captureOf } from '../routing.ts';

/**
 * `process.emitWarning` prints on the next tick, after a synchronous capture has closed. So in a capture the
 * runtime's printer runs at once, and sits that tick out. Other listeners get the event as always.
 */
export function hookWarnings(): void {
  around(process, 'emitWarning', ([warning, type, code], next) => {
    // Every runtime names its printer so. It is absent under `--no-warnings`.
    const printer = process.listeners('warning').find(({ name }) => name === 'onWarning');
    if (!printer || !captureOf('stderr') || process.throwDeprecation) return next();
    process.nextTick(() => process.off('warning', printer));
    try {
      next();
    } finally {
      process.nextTick(() => process.prependListener('warning', printer));
    }
    const options = isObject(type) ? type : { type, code };
    const details = { ...options, name: isString(options.type) ? options.type : 'Warning' };
    printer(isString(warning) ? Object.assign(new Error(warning), details) : warning);
  });
}
