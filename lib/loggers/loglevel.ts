import { admits, type LogRecord, type RecordLevel } from '../levels.ts';
import type { Hook, Loose } from '../patch.ts';
import { type KnownLogger, recordOfArguments } from './support.ts';

const METHODS: RecordLevel[] = ['trace', 'debug', 'info', 'warn', 'error'];

// While loglevel builds its methods, it has to see its own level.
let building = 0;

function build(next: () => unknown): unknown {
  building++;
  try {
    return next();
  } finally {
    building--;
  }
}

export const loglevel: KnownLogger = {
  name: 'loglevel',
  find: (logger) => (logger.levels?.SILENT && logger.setLevel ? (logger.default ?? logger) : undefined),
  internals: ({ methodFactory, getLevel }) => ({ methodFactory, getLevel }),

  install(root, host, hooks) {
    const adopted = new WeakSet<object>();

    /** Puts the threshold before each method. Loglevel replaces them all whenever a level is set. */
    function hookMethods(logger: Loose): void {
      const own = build(() => logger.getLevel()) as number;
      for (const key of [...METHODS, 'log'] as const) {
        const level = key === 'log' ? 'debug' : key;
        // Made again, a method ends in the console's hook even if loglevel was loaded first.
        const method: Hook = logger.methodFactory(level, own, logger.name);
        hooks.around(logger, key, (args) => {
          if (!(host.enabled(level) ?? METHODS.indexOf(level) >= own)) return;
          host.log(
            () => recordOf(logger, level, own, args),
            () => method.apply(logger, args),
          );
        });
      }
    }

    function adopt(logger: Loose): Loose {
      if (adopted.has(logger)) return logger;
      adopted.add(logger);
      hookMethods(logger);
      for (const key of ['setLevel', 'resetLevel', 'rebuild']) {
        hooks.around(logger, key, (_args, next) => {
          const result = build(next);
          hookMethods(logger);
          return result;
        });
      }
      hooks.around(logger, 'getLevel', (_args, next) => {
        const threshold = !building && host.threshold();
        return threshold ? METHODS.filter((level) => !admits(threshold, level)).length : next();
      });
      return logger;
    }

    const children = root.getLoggers?.() ?? {};
    for (const logger of [root, ...Reflect.ownKeys(children).map((name) => children[name])]) adopt(logger);
    hooks.around(root, 'getLogger', (_args, next) => adopt(build(next)));
  },
};

/**
 * Plugins rewrite arguments on their way to the console, so a method is made and called with the console
 * swapped for a collector. One that does not end in the console is a transport, and is not called.
 */
function recordOf(logger: Loose, level: RecordLevel, own: number, args: unknown[]): LogRecord | undefined {
  const real = Object.fromEntries([...METHODS, 'log' as const].map((key) => [key, Reflect.get(console, key)]));
  let endsInConsole = false;
  let collected: unknown[] | undefined;
  function collect(...final: unknown[]): void {
    collected = final;
  }
  collect.bind = (): Hook => {
    endsInConsole = true;
    return collect;
  };
  for (const key in real) Reflect.set(console, key, collect);
  try {
    const method = logger.methodFactory(level, own, logger.name);
    (endsInConsole ? method : collect).apply(logger, args);
  } finally {
    Object.assign(console, real);
  }
  return collected && recordOfArguments(level, collected);
}
