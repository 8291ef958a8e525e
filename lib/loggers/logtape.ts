import { isString, show } from '../errors.ts';
import { admits, type LogRecord, type RecordLevel } from '../levels.ts';
import type { Loose } from '../patch.ts';
import { logCaptures } from '../routing.ts';
import { currentScope } from '../scope.ts';
import type { KnownLogger } from './support.ts';

const levelOf = (level: string): RecordLevel => (level === 'warning' ? 'warn' : (level as RecordLevel));

const lineage = (logger: Loose): Loose[] => (logger ? [logger, ...lineage(logger.parent)] : []);

export const logtape: KnownLogger = {
  name: 'LogTape',
  find(given) {
    // The module itself stands for the root logger, and `with()` wraps a logger.
    const logger = given.getLogger && given.configure ? given.getLogger() : given;
    return Array.isArray(logger.category) && logger.getChild ? (logger.logger ?? logger) : undefined;
  },
  internals: ({ emitResolved, isCertainlyDropped, isEnabledFor, filter, sinks }) => ({
    emitResolved,
    isCertainlyDropped,
    isEnabledFor,
    filter,
    sinks,
  }),

  install(root, host, hooks) {
    // Children are made on demand and held weakly, so the class is hooked.
    const prototype = Object.getPrototypeOf(root);
    const { isEnabledFor } = prototype;
    const isKin = (logger: Loose): boolean => logger.category[0] !== 'logtape' && lineage(logger).includes(root);

    /** Whether we overrule LogTape on this level. For a logger that has no sink, an open capture stands in as one. */
    function verdict(logger: Loose, level: string): boolean | undefined {
      if (!isKin(logger)) return undefined;
      const standsIn = logCaptures(currentScope()).length && lineage(logger).every(({ sinks }) => !sinks.length);
      const own = ({ lowestLevel }: Loose): boolean => admits(lowestLevel ?? 'silent', levelOf(level));
      return host.enabled(levelOf(level)) ?? (standsIn ? lineage(logger).every(own) : undefined);
    }

    hooks.around(prototype, 'isEnabledFor', ([level], next, logger) => verdict(logger, level) ?? next());
    hooks.around(prototype, 'isCertainlyDropped', ([level], next, logger) => !(verdict(logger, level) ?? !next()));
    hooks.around(prototype, 'emitResolved', ([entry], next, logger) => {
      const enabled = verdict(logger, entry.level);
      if (enabled === false) return;
      if (!enabled && !(isKin(logger) && isEnabledFor.call(logger, entry.level))) return next();
      host.log(
        () => (logger.filter(entry) ? recordOf(entry) : undefined),
        () => (enabled ? atEveryLevel(logger, next) : next()),
      );
    });
  },
};

/** Lets a record through to the sinks, whatever the levels of the logger and its parents. */
function atEveryLevel(logger: Loose, emit: () => void): void {
  const levels = new Map(lineage(logger).map((each) => [each, each.lowestLevel]));
  for (const each of levels.keys()) each.lowestLevel = 'trace';
  try {
    emit();
  } finally {
    for (const [each, level] of levels) each.lowestLevel = level;
  }
}

const recordOf = ({ level, message, properties }: Loose): LogRecord => ({
  level: levelOf(level),
  message: message
    .map((part: unknown) => (isString(part) ? part : part instanceof Error ? `${part}` : show(part)))
    .join(''),
  fields: { ...properties },
});
