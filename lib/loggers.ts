import { check, FUNCTION, isFunction } from './errors.ts';
import { admits } from './levels.ts';
import type { LoggerAdapter, LoggerHost } from './loggers/adapter.ts';
import { consola } from './loggers/consola.ts';
import { loglevel } from './loggers/loglevel.ts';
import { logtape } from './loggers/logtape.ts';
import { pino } from './loggers/pino.ts';
import { Hooks, type KnownLogger } from './loggers/support.ts';
import { winston } from './loggers/winston.ts';
import type { Loose } from './patch.ts';
import { logCaptures, record } from './routing.ts';
import { childScope, currentScope, type Scope, state, threshold, within } from './scope.ts';

export type { LoggerAdapter, LoggerHost };

const KNOWN = [pino, winston, consola, loglevel, logtape];

const host: LoggerHost = {
  threshold: () => threshold(currentScope()),

  enabled(level) {
    const limit = host.threshold();
    return limit && admits(limit, level);
  },

  log(makeRecord, forward) {
    const scope = currentScope();
    // An entry may pass a second hook, of a relative or of a logger behind a transport. It is recorded once.
    if (scope?.logged) return forward();
    const captures = logCaptures(scope);
    const routed: Scope = { ...childScope(scope), logged: captures.length ? 'tee' : 'plain' };
    if (captures.length) {
      const entry = within(routed, makeRecord);
      if (!entry || !record(entry, captures)) return;
    }
    within(routed, forward);
  },
};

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
  const known = logger ? KNOWN.find((each) => each.find(logger)) : undefined;
  check('logger for useLogger', logger, [
    `a logger of ${KNOWN.map(({ name }) => name).join(', ')}, or an adapter with an install method`,
    (given) => known || isFunction(given?.install),
  ]);
  const target = known?.find(logger) ?? logger;
  state.loggers ??= new WeakMap();
  const undo = state.loggers.get(target) ?? register(state.loggers, target, known);
  known?.include?.(logger);
  return undo;
}

function register(loggers: WeakMap<object, () => void>, target: Loose, known: KnownLogger | undefined): () => void {
  const unhook = known
    ? install(known, target)
    : check("result of the adapter's install", target.install(host), FUNCTION);
  function undo(): void {
    if (loggers.get(target) !== undo) return;
    loggers.delete(target);
    unhook();
  }
  loggers.set(target, undo);
  return undo;
}

function install(known: KnownLogger, target: object): () => void {
  const missing = Object.entries(known.internals(target)).filter(([, internal]) => !internal);
  if (missing.length) {
    const names = missing.map(([name]) => name).join(', ');
    throw new Error(
      `Cannot use this ${known.name} logger: its version is not supported, as it lacks ${names}. Use a tested version, or write an adapter`,
    );
  }
  const hooks = new Hooks();
  known.install(target, host, hooks);
  return () => hooks.undo();
}
