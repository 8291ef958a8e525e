import type { LogRecord, RecordLevel } from '../levels.ts';
import type { Loose } from '../patch.ts';
import { captureOf } from '../routing.ts';
import { currentScope } from '../scope.ts';
import { facade, type KnownLogger, recordOfArguments } from './support.ts';

const LEVELS: RecordLevel[] = ['error', 'warn', 'info', 'info', 'debug', 'trace'];

const levelOf = ({ type, level }: Loose): RecordLevel =>
  type === 'fatal' ? type : (LEVELS[Math.min(Math.max(Math.round(level), 0), 5)] ?? 'info');

export const consola: KnownLogger = {
  name: 'consola',
  find: (logger) => (logger.withTag && logger.addReporter ? logger : undefined),
  internals: ({ _logFn, _log, _lastLog, options }) => ({
    _logFn,
    _log,
    _lastLog,
    'options.reporters': options?.reporters,
  }),

  install(root, host, hooks) {
    // A child is a copy with no link to its parent, so the class is hooked, and kin known by what was copied.
    const prototype = Object.getPrototypeOf(root);
    const logFn = prototype._logFn;
    const kin = new WeakSet<object>([root]);
    const isKin = (logger: Loose): boolean =>
      kin.has(logger) ||
      (logger.options.prompt && logger.options.prompt === root.options.prompt) ||
      logger.options.reporters.some((reporter: unknown) => root.options.reporters.includes(reporter));

    function recordOf(logger: object, args: unknown[]): LogRecord {
      let entry: Loose;
      const _log = (logged: unknown): void => {
        entry = logged;
      };
      logFn.apply(facade(logger, { level: Infinity, _lastLog: {}, _log }), args);
      const { date: _date, type: _type, level: _level, args: words, tag, ...fields } = entry;
      return recordOfArguments(levelOf(args[0]), words, tag ? { tag, ...fields } : fields);
    }

    hooks.around(prototype, 'create', (_args, next, parent) => {
      const child = next();
      if (isKin(parent)) kin.add(child);
      return child;
    });
    hooks.around(prototype, '_logFn', (args, next, logger) => {
      if (currentScope()?.logged || !isKin(logger)) return next();
      if (!(host.enabled(levelOf(args[0])) ?? (args[0].level || 0) <= logger.level)) return false;
      host.log(
        () => recordOf(logger, args),
        () => {
          // The repeat throttle would hand one test's message to the next, so it starts afresh for captured output.
          const captured = currentScope()?.logged === 'tee' || captureOf('stdio') || captureOf('stderr');
          logFn.apply(facade(logger, { level: Infinity, _lastLog: captured ? {} : logger._lastLog }), args);
        },
      );
    });
  },
};
