import { admits } from '../core/levels.ts';
import type { LogRecord, RecordLevel } from '../devices/log-device.ts';
import { isFunction, isString, show } from '../support/checks.ts';
import { host, isLogCaptured, isLogTaken } from './host.ts';
import { type Foreign, type KnownLogger, missingFrom } from './known-logger.ts';

type LogTapeLevel = Exclude<RecordLevel, 'warn'> | 'warning';

interface Entry {
  category: string[];
  level: LogTapeLevel;
  message: unknown[];
  properties: Record<string, unknown>;
}

/** What is configured for one category. */
interface Settings {
  lowestLevel: LogTapeLevel | null;
  sinks: unknown[];
  filters: ((entry: Entry) => boolean)[];
}

/** What `withConfig` puts in place of the loggers' own settings, by the JSON of each category. */
interface ScopedConfig {
  nodes: Map<string, Settings>;
  disposed: boolean;
  parent?: ScopedConfig;
}

interface LogTapeInternals extends Settings {
  category: string[];
  parent: LogTapeInternals | null;
  /** The root has it. It holds the scoped configuration. */
  contextLocalStorage?: { getStore(): { [SCOPED_CONFIG]?: ScopedConfig } | undefined };
  isEnabledFor(level: LogTapeLevel): boolean;
  /** Where a version has it, it drops a call before an entry is made. */
  isCertainlyDropped?(level: LogTapeLevel): boolean;
  /** Every entry ends here, at the logger whose settings apply, before levels and filters. */
  emitResolved(entry: Entry): void;
  /** The sinks that take a level. Unlike `isEnabledFor`, it does not add the category prefix again. */
  getSinks(level: LogTapeLevel): Iterable<unknown>;
}

const SCOPED_CONFIG = Symbol.for('logtape.scopedConfig');

export const logtape: KnownLogger<LogTapeInternals> = {
  name: 'LogTape',
  oldest: '2.0.6',

  find(given) {
    // The module itself stands for the root logger, and `with()` wraps a logger.
    const logger: Foreign = given.configure && isFunction(given.getLogger) ? Object(given.getLogger()) : given;
    const isLogTape = Array.isArray(logger.category) && logger.getChild;
    return isLogTape ? ((logger.logger ?? logger) as LogTapeInternals) : undefined;
  },

  lacks: (logger) => missingFrom(logger, ['emitResolved', 'isEnabledFor', 'filters', 'getSinks', 'sinks']),

  install(root, hook) {
    // Children are made on demand and held weakly, so the class is hooked.
    const prototype: LogTapeInternals = Object.getPrototypeOf(root);
    const { isEnabledFor } = prototype;

    const isKin = (logger: LogTapeInternals): boolean =>
      logger.category[0] !== 'logtape' && lineage(logger).includes(root);

    /** Whether a level is on, or `undefined` where LogTape decides. */
    const verdict = (logger: LogTapeInternals, level: LogTapeLevel): boolean | undefined =>
      isKin(logger) ? (host.enabled(levelOf(level)) ?? verdictWithoutSinks(logger, level)) : undefined;

    const hasSinkFor = (logger: LogTapeInternals, level: LogTapeLevel): boolean =>
      scopedConfigOf(logger) ? isEnabledFor.call(logger, level) : [...logger.getSinks(level)].length > 0;

    hook(prototype, 'isEnabledFor', ([level], next, logger) => {
      const isOverruled = isLogTaken() || host.threshold() !== undefined;
      return isOverruled ? (verdict(logger, level) ?? next()) : next();
    });
    hook(prototype, 'isCertainlyDropped', ([level], next, logger) => {
      const isEnabled = verdict(logger, level);
      return isEnabled === undefined ? next() : !isEnabled;
    });
    hook(prototype, 'emitResolved', ([entry], next, logger) => {
      if (!isKin(logger)) return next();
      const isEnabled = verdict(logger, entry.level);
      if (isEnabled === false) return;
      if (isEnabled === undefined && !hasSinkFor(logger, entry.level)) return next();
      const filters = settingsOf(logger, entry.category).find((each) => each.filters.length > 0)?.filters ?? [];
      if (!filters.every((admit) => admit(entry))) return;
      host.log(
        () => recordOf(entry),
        () => pastFilters(filters, entry, () => (isEnabled ? atEveryLevel(logger, next) : next())),
      );
    });
  },
};

const levelOf = (level: LogTapeLevel): RecordLevel => (level === 'warning' ? 'warn' : level);

/** A logger and its parents, up to the root. */
const lineage = (logger: LogTapeInternals | null): LogTapeInternals[] =>
  logger ? [logger, ...lineage(logger.parent)] : [];

function scopedConfigOf(logger: LogTapeInternals): ScopedConfig | undefined {
  let config = lineage(logger).at(-1)?.contextLocalStorage?.getStore()?.[SCOPED_CONFIG];
  while (config?.disposed) config = config.parent;
  return config;
}

/** The settings in force for a category and its parents, nearest first. */
function settingsOf(logger: LogTapeInternals, category: string[]): Settings[] {
  const config = scopedConfigOf(logger);
  if (!config) return lineage(logger);
  const categories = [...category.map((_name, index) => category.slice(0, category.length - index)), []];
  return categories.flatMap((each) => config.nodes.get(JSON.stringify(each)) ?? []);
}

/** For a logger that has no sink, an open capture stands in as one. */
function verdictWithoutSinks(logger: LogTapeInternals, level: LogTapeLevel): boolean | undefined {
  if (!isLogCaptured()) return undefined;
  const settings = settingsOf(logger, logger.category);
  if (settings.some(({ sinks }) => sinks.length > 0)) return undefined;
  return settings.every(({ lowestLevel }) => admits(lowestLevel ?? 'silent', levelOf(level)));
}

/** Filters must not see an entry twice: one may count. LogTape holds on to their array, so that is changed in place. */
function pastFilters(filters: Settings['filters'], entry: Entry, emit: () => void): void {
  const own = filters.splice(0);
  filters.push((other) => other === entry || own.every((admit) => admit(other)));
  try {
    emit();
  } finally {
    filters.splice(0, 1, ...own);
  }
}

/** Lets an entry through to the sinks, whatever the levels of the logger and its parents. */
function atEveryLevel(logger: LogTapeInternals, emit: () => void): void {
  const levels = new Map(lineage(logger).map((each) => [each, each.lowestLevel]));
  for (const each of levels.keys()) each.lowestLevel = 'trace';
  try {
    emit();
  } finally {
    for (const [each, level] of levels) each.lowestLevel = level;
  }
}

function recordOf({ level, message, properties }: Entry): LogRecord {
  return { level: levelOf(level), message: message.map(textOf).join(''), fields: { ...properties } };
}

const textOf = (part: unknown): string => (isString(part) || part instanceof Error ? `${part}` : show(part));
