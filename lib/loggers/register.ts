import { check, FUNCTION, isFunction } from '../support/checks.ts';
import { type Advice, around } from '../support/patch.ts';
import type { LoggerAdapter } from './adapter.ts';
import { consola } from './consola.ts';
import { host, registrations } from './host.ts';
import type { Foreign, Hook, KnownLogger } from './known-logger.ts';
import { loglevel } from './loglevel.ts';
import { logtape } from './logtape.ts';
import { pino } from './pino.ts';
import { winston } from './winston.ts';

const KNOWN: KnownLogger[] = [pino, winston, consola, loglevel, logtape];

/**
 * Registers the application's pino, winston, consola, loglevel or LogTape logger, or an adapter for another.
 * Log captures then take its records, and thresholds govern it and its children. Returns a function that
 * undoes this. Registering a logger again changes nothing, and returns the same function.
 *
 * @example
 * ```js
 * import { useLogger } from 'capture-tags/loggers';
 * import pino from 'pino';
 *
 * const logger = pino({ level: 'warn' });
 * useLogger(logger);
 * const log = withLogLevel('info', () => captureLog(() => logger.info({ id: 7 }, 'saved')));
 * assert.equal(log, '[info] saved id=7\n');
 * ```
 */
export function useLogger(logger: LoggerAdapter | object): () => void {
  const given: Foreign = Object(logger);
  for (const known of KNOWN) {
    const target = known.find(given);
    if (!target) continue;
    const undo = registerOnce(target, () => installKnown(known, target));
    known.include?.(logger);
    return undo;
  }
  return registerOnce(logger, () => installAdapter(logger));
}

function registerOnce(target: object, install: () => () => void): () => void {
  const registered = registrations();
  const earlier = registered.get(target);
  if (earlier) return earlier;

  const unhook = install();
  function undo(): void {
    if (registered.get(target) !== undo) return;
    registered.delete(target);
    unhook();
  }
  registered.set(target, undo);
  return undo;
}

function installKnown(known: KnownLogger, target: object): () => void {
  const missing = known.lacks(target);
  if (missing.length) {
    throw new Error(
      `Cannot use this ${known.name} logger: its version is not supported, as it lacks ${missing.join(', ')}. ` +
        `The oldest version that works is ${known.name} ${known.oldest}. Change the version, or write an adapter`,
    );
  }
  let isActive = true;
  const undos: (() => void)[] = [];
  // A hook that lies under a test's stub cannot be taken out, so it also learns to pass straight through.
  function hook(object: object, key: PropertyKey, advice: Advice<unknown[], object>): void {
    undos.push(around(object, key, (args, next, self) => (isActive ? advice(args, next, self) : next())));
  }
  known.install(target, hook as Hook);
  return () => {
    isActive = false;
    for (const undo of undos.splice(0).reverse()) undo();
  };
}

function installAdapter(given: object): () => void {
  const adapter = given as LoggerAdapter;
  const names = KNOWN.map(({ name }) => name).join(', ');
  const allowed = `a logger of ${names}, or an adapter with an install method`;
  check('logger for useLogger', adapter, [allowed, () => isFunction(adapter?.install)]);
  return check("result of the adapter's install", adapter.install(host), FUNCTION);
}
