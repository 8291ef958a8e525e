import { admits } from '../core/levels.ts';
import { host } from './host.ts';
import { type Hook, type KnownLogger, missingFrom, recordOfArguments } from './known-logger.ts';

/** Loglevel's methods. The index of each is its level. */
const METHOD_NAMES = ['trace', 'debug', 'info', 'warn', 'error'] as const;
const CONSOLE_KEYS = [...METHOD_NAMES, 'log'] as const;

type MethodName = (typeof METHOD_NAMES)[number];
type Method = (...args: unknown[]) => unknown;

interface LoglevelInternals extends Record<MethodName | 'log', Method> {
  name?: string | symbol;
  methodFactory(method: MethodName, level: number, name?: string | symbol): Method;
  getLevel(): number;
  /** These three replace every method, and so remove our hooks. */
  setLevel(): unknown;
  resetLevel?(): unknown;
  rebuild?(): unknown;
  /** Only the root has these two. */
  getLogger?(): LoglevelInternals;
  getLoggers?(): Record<string | symbol, LoglevelInternals>;
}

const NEEDED = ['methodFactory', 'getLevel'] as const;
const REBUILDERS = ['setLevel', 'resetLevel', 'rebuild'] as const;

export const loglevel: KnownLogger<LoglevelInternals> = {
  name: 'loglevel',
  oldest: '1.6.0',

  find(given) {
    const isLoglevel = Object(given.levels).SILENT && given.setLevel;
    return isLoglevel ? ((given.default ?? given) as LoglevelInternals) : undefined;
  },

  // A root that cannot list its children would leave the older ones out.
  lacks: (logger) => missingFrom(logger, logger.getLogger ? [...NEEDED, 'getLoggers'] : NEEDED),

  install(root, hook) {
    const adopted = new WeakSet<LoglevelInternals>();
    function adopt(logger: LoglevelInternals): LoglevelInternals {
      if (!adopted.has(logger)) hookLogger(logger, hook);
      adopted.add(logger);
      return logger;
    }

    adopt(root);
    const children = root.getLoggers?.() ?? {};
    for (const name of Reflect.ownKeys(children)) adopt(children[name]);
    hook(root, 'getLogger', (_args, next) => adopt(atOwnLevel(next)));
  },
};

let isBuilding = false;

/** Loglevel builds its methods by `getLevel`, and must not build a scope's threshold into them. */
function atOwnLevel<Result>(build: () => Result): Result {
  const wasBuilding = isBuilding;
  isBuilding = true;
  try {
    return build();
  } finally {
    isBuilding = wasBuilding;
  }
}

function hookLogger(logger: LoglevelInternals, hook: Hook): void {
  hookMethods(logger, hook);
  for (const key of REBUILDERS) {
    hook(logger, key, (_args, next) => {
      const result = atOwnLevel(next);
      hookMethods(logger, hook);
      return result;
    });
  }
  hook(logger, 'getLevel', (_args, next) => {
    const threshold = host.threshold();
    if (isBuilding || !threshold) return next();
    return METHOD_NAMES.filter((name) => !admits(threshold, name)).length;
  });
}

/** Puts the threshold before each method. They are made anew, as those below the logger's level are empty. */
function hookMethods(logger: LoglevelInternals, hook: Hook): void {
  const ownLevel = atOwnLevel(() => logger.getLevel());
  for (const [level, name] of METHOD_NAMES.entries()) {
    const method = routedMethod(name, () => atOwnLevel(() => logger.methodFactory(name, ownLevel, logger.name)));
    const keys = name === 'debug' ? (['debug', 'log'] as const) : [name];
    for (const key of keys) {
      // Our method would never call a test's stub.
      if (isSpy(logger[key])) continue;
      hook(logger, key, (args) => {
        const isEnabled = host.enabled(name) ?? level >= ownLevel;
        return isEnabled ? method.apply(logger, args) : undefined;
      });
    }
  }
}

/** Whether a function is a mock of `node:test`, Bun, Jest or Vitest, or a spy of sinon. */
const isSpy = (fn: unknown): boolean => Boolean(Object(fn).mock ?? Object(fn).isSinonProxy);

/**
 * Makes a method whose calls go through the host. Plugins rewrite arguments on their way to the console, so the
 * method is made over a console of ours, and the record is what arrives there. A method that does not end in the
 * console is a transport: the record is taken before it.
 */
function routedMethod(level: MethodName, make: () => Method): Method {
  const routed = (print: Method): Method =>
    function (this: unknown, ...args) {
      host.log(
        () => recordOfArguments(level, args),
        () => print.apply(this, args),
      );
    };

  let endsInConsole = false;
  const real = CONSOLE_KEYS.map((key) => [key, console[key]] as const);
  for (const key of CONSOLE_KEYS) {
    const standIn = routed(printerOf(key));
    // Loglevel's own factory binds the console's method, which is how we learn that it was reached.
    function bind(this: Method, ...args: [self: unknown, ...leading: unknown[]]): Method {
      endsInConsole = true;
      return Function.prototype.bind.apply(this, args);
    }
    Reflect.set(console, key, Object.assign(standIn, { bind }));
  }
  try {
    const method = make();
    return endsInConsole ? method : routed(method);
  } finally {
    for (const [key, method] of real) Reflect.set(console, key, method);
  }
}

/** The console's method as it is now, which is what loglevel keeps. A test's stub is used only while it lasts. */
function printerOf(key: MethodName | 'log'): Method {
  const print = console[key];
  return isSpy(print) ? (...args) => console[key](...args) : (...args) => print.apply(console, args);
}
