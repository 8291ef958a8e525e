import type { LogRecord, RecordLevel } from '../levels.ts';
import type { Loose } from '../patch.ts';
import { facade, type KnownLogger, nearestLevel, parseObject, toText } from './support.ts';

const STANDARD = { trace: 10, debug: 20, info: 30, warn: 40, error: 50, fatal: 60 };

/** Pino keeps its internals under symbols that only its own module exports, so they are found by description. */
function symbols(logger: object): Record<string, symbol> {
  const found: Record<string, symbol> = {};
  for (let holder = logger; holder; holder = Object.getPrototypeOf(holder)) {
    for (const symbol of Object.getOwnPropertySymbols(holder))
      found[`${symbol.description}`.replace('pino.', '')] = symbol;
  }
  const { write, stream, setLevel, levelComp, messageKey, lsCache, time } = found;
  return { write, stream, setLevel, levelComp, messageKey, lsCache, time };
}

export const pino: KnownLogger = {
  name: 'pino',
  find(logger) {
    if (!(logger.levels?.values && logger.levels.labels && logger.child)) return undefined;
    // A child inherits from its parent, and the root alone has the stream.
    const { stream } = symbols(logger);
    let root = logger;
    while (stream && !Object.hasOwn(root, stream)) root = Object.getPrototypeOf(root);
    return root;
  },
  // Any call shows a child to the root's hooks.
  include: (logger) => logger.isLevelEnabled('info'),
  internals: symbols,

  install(root, host, hooks) {
    const { write, stream, setLevel, levelComp, messageKey, lsCache, time } = symbols(root);
    const realSetLevel = root[setLevel];
    const realWrite = root[write];
    const adopted = new WeakSet<object>();

    function levelOf(logger: Loose, name: string): RecordLevel {
      const values: Record<string, number> = logger.levels.values;
      if (logger[levelComp](2, 1)) return nearestLevel(name, { ...STANDARD, ...values }, 1);
      return nearestLevel(name, values, -1);
    }

    /**
     * Setting a level gives a logger methods of its own, the disabled ones empty. This puts the threshold before
     * them.
     */
    function adopt(logger: Loose): void {
      adopted.add(logger);
      const everything = facade(logger, { [levelComp]: () => true, emit() {} });
      realSetLevel.call(everything, logger.level);
      for (const [name, value] of Object.entries(logger.levels.values)) {
        const isOn = logger[levelComp](value, logger.levelVal);
        const level = levelOf(logger, name);
        hooks[logger === root ? 'around' : 'aroundChild'](logger, name, (args, next, self) => {
          const enabled = host.enabled(level);
          if (enabled !== false) return enabled && !isOn ? everything[name].apply(self, args) : next();
        });
      }
    }

    /** An older child with a level of its own is out of reach until it shows itself. */
    function notice(logger: Loose): void {
      let owner = logger;
      while (owner !== root && !Object.hasOwn(owner, logger.level === 'silent' ? 'info' : logger.level)) {
        owner = Object.getPrototypeOf(owner);
      }
      if (!adopted.has(owner)) adopt(owner);
    }

    /** Reads the record back from the line that pino would write, so redaction and serializers have run. */
    function recordOf(logger: Loose, level: RecordLevel, args: Loose[]): LogRecord {
      let line = '';
      const sink = {
        write(text: string) {
          line = text;
        },
      };
      realWrite.apply(facade(logger, { [stream]: sink }), args);
      const { [logger[messageKey]]: message, ...fields } = parseObject(line) ?? {
        [logger[messageKey]]: line.trimEnd(),
      };
      const stamps = parseObject(`${logger[lsCache][args[2]]}${logger[time]()}}`.replace('{,', '{'));
      for (const key of ['pid', 'hostname', ...Object.keys(stamps ?? {})]) delete fields[key];
      return { level, message: toText(message), fields };
    }

    // Children inherit from their parent, so these reach them all.
    hooks.around(root, write, (args, next, logger) => {
      notice(logger);
      const level = levelOf(logger, logger.levels.labels[args[2]]);
      if (host.enabled(level) !== false) host.log(() => recordOf(logger, level, args), next);
    });
    hooks.around(root, 'isLevelEnabled', ([name], next, logger) => {
      notice(logger);
      return (Object.hasOwn(logger.levels.values, name) ? host.enabled(levelOf(logger, name)) : undefined) ?? next();
    });
    hooks.around(root, setLevel, (_args, next, logger) => {
      next();
      adopt(logger);
    });
    adopt(root);
  },
};
