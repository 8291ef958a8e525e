import type { LogRecord, RecordLevel } from '../devices/log-device.ts';
import { host, isLogTaken, isRouted, isStreamTaken } from './host.ts';
import { facade, type KnownLogger, missingFrom, recordOfArguments } from './known-logger.ts';
import { isPlainObject } from './snapshot.ts';

/** What a method such as `warn` stands for. */
interface LogType {
  type: string;
  level?: number;
}

/** What a reporter gets. */
interface LogObject extends LogType {
  date: Date;
  tag: string;
  args: unknown[];
}

type Call = [type: LogType, args: unknown[], isRaw?: boolean];

interface ConsolaInternals {
  level: number;
  /** A child has no link to its parent, only copies of these. */
  options: { prompt?: unknown; reporters: unknown[] };
  create(options: object): ConsolaInternals;
  /** Every method ends here, before the level check. */
  _logFn(...call: Call): unknown;
  /** Hands the finished entry to the reporters, so it is where a record is taken. */
  _log(entry: LogObject): void;
  /** The memory of the repeat throttle, which would hand one test's message to the next. */
  _lastLog: object;
}

const LEVELS: RecordLevel[] = ['error', 'warn', 'info', 'info', 'debug', 'trace'];

export const consola: KnownLogger<ConsolaInternals> = {
  name: 'consola',
  oldest: '3.0.0',

  find(given) {
    const isConsola = (given.withTag && given.addReporter) || (given.withScope && given.reporters);
    return isConsola ? (given as object as ConsolaInternals) : undefined;
  },

  lacks: (logger) => missingFrom(logger, ['_logFn', '_log', '_lastLog', 'options']),

  install(root, hook) {
    // The class is hooked, as a child inherits nothing from its parent.
    const prototype: ConsolaInternals = Object.getPrototypeOf(root);
    const logFn = prototype._logFn;
    const family = new WeakSet([root]);
    const isKin = (logger: ConsolaInternals): boolean => family.has(logger) || sharesOptions(logger, root);

    function recordOf(logger: ConsolaInternals, [type, args, isRaw]: Call): LogRecord | undefined {
      let record: LogRecord | undefined;
      function collect(entry: LogObject): void {
        record = recordOfEntry(levelOf(type), entry);
      }
      const collector = facade(logger, { level: Infinity, _lastLog: {}, _log: collect });
      logFn.call(collector, type, args.length === 1 ? [withOwnArgs(args[0])] : args, isRaw);
      return record;
    }

    function report(logger: ConsolaInternals, call: Call): void {
      const _lastLog = isLogTaken() || isStreamTaken() ? {} : logger._lastLog;
      logFn.apply(facade(logger, { level: Infinity, _lastLog }), call);
    }

    hook(prototype, 'create', (_args, next, parent) => {
      const child = next();
      if (isKin(parent)) family.add(child);
      return child;
    });

    hook(prototype, '_logFn', (call, next, logger) => {
      if (isRouted() || !isKin(logger)) return next();
      const [type] = call;
      const isEnabled = host.enabled(levelOf(type)) ?? (type.level ?? 0) <= logger.level;
      if (!isEnabled) return false;

      host.log(
        () => recordOf(logger, call),
        () => report(logger, call),
      );
      return undefined;
    });
  },
};

function levelOf({ type, level = Number.NaN }: LogType): RecordLevel {
  if (type === 'fatal') return type;
  const index = Math.min(Math.max(Math.round(level), 0), LEVELS.length - 1);
  return LEVELS[index] ?? 'info';
}

function sharesOptions({ options }: ConsolaInternals, root: ConsolaInternals): boolean {
  if (options.prompt && options.prompt === root.options.prompt) return true;
  return options.reporters.some((reporter) => root.options.reporters.includes(reporter));
}

/** Consola adds the message of `{ message, args }` to that very array, so it gets a copy. */
const withOwnArgs = (arg: unknown): unknown =>
  isPlainObject(arg) && Array.isArray(arg.args) ? { ...arg, args: [...arg.args] } : arg;

function recordOfEntry(level: RecordLevel, entry: LogObject): LogRecord {
  const { date: _date, type: _type, level: _level, args, tag, ...fields } = entry;
  return recordOfArguments(level, args, tag ? { tag, ...fields } : fields);
}
