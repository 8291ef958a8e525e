import type { LogRecord, RecordLevel } from '../devices/log-device.ts';
import { builtin } from '../support/builtins.ts';
import { isFunction, isObject, isString } from '../support/checks.ts';
import { host, isLogTaken } from './host.ts';
import { type Hook, type KnownLogger, missingFrom, nearestLevel, ownerOf } from './known-logger.ts';
import { snapshot } from './snapshot.ts';
import { type Entry, type Format, hideAsWell, LEVEL, overhear, plainText, runFormat } from './winston-formats.ts';

interface Transport {
  format?: Format;
  level?: string;
  silent?: boolean;
  handleExceptions?: boolean;
  /** Checks the level of one entry and writes it, maybe long after the call. */
  _write(entry: Entry): void;
  /** Checks the level instead, for entries that waited for a busy transport. */
  _accept?(write: { chunk: Entry }): boolean;
}

interface WinstonInternals {
  level: string;
  levels: Record<string, number>;
  silent?: boolean;
  format: Format;
  transports: Transport[];
  isLevelEnabled(name: string): boolean;
  /** Every method of every child ends here, before any format or level check. */
  write(entry: Entry | undefined): boolean;
  /** Runs the logger's format, maybe long after the call. */
  _transform(entry: Entry): void;
  /** Gets what that format returned, which may be another object. */
  push(entry: unknown): boolean;
}

type Content = Omit<LogRecord, 'level'>;

/** The circumstances of the call that made an entry. */
interface Origin {
  inScope<Result>(fn: () => Result): Result;
  /** The level that the logger has for this entry, if a threshold overrules its own. */
  level: string | undefined;
}

export const winston: KnownLogger<WinstonInternals> = {
  name: 'winston',
  oldest: '3.1.0',

  find(given) {
    if (!(given.transports && given.log && given.add && given.profile)) return undefined;
    // The module itself stands for its default logger, which it returns from removing a transport that it lacks.
    const logger = given.createLogger && isFunction(given.remove) ? given.remove({}) : given;
    // A child inherits from its parent and writes through it.
    return ownerOf(logger as WinstonInternals, 'levels');
  },

  lacks: (logger) => missingFrom(logger, ['write', '_transform', 'push', 'format', 'isLevelEnabled']),

  install(logger, hook) {
    const { isLevelEnabled } = logger;
    const follow = entryFollower(logger, hook);

    const isLevel = (name: string): boolean => Object.hasOwn(logger.levels, name);
    const levelOf = (name: string): RecordLevel => nearestLevel(name, logger.levels, 'lowest');
    const isOnByItself = (name: string): boolean => !logger.silent && isLevelEnabled.call(logger, name);

    hook(logger, 'write', ([entry], next) => {
      const name = String(entry?.[LEVEL] ?? entry?.level);
      if (!entry || !isLevel(name)) return next();
      const level = levelOf(name);
      const isEnabled = host.enabled(level);
      if (isEnabled === false) return true;
      if (isEnabled === undefined && !isOnByItself(name)) return next();

      // An entry that a threshold admits goes its way as if the logger were set to the entry's level.
      const forcedLevel = isEnabled ? name : undefined;
      let hasRoom: boolean | undefined;
      const send = (): void => {
        follow(entry, forcedLevel);
        hasRoom = next();
      };
      const record = (): LogRecord | undefined => {
        const given = snapshot(entry);
        // Under the flag alone the entry is sent in any case, so that comes first.
        const run = isLogTaken() ? runFormat : overhear(formatsOf([logger, ...logger.transports]), send);
        const content = contentOf(logger, given, forcedLevel ?? logger.level, run);
        return content && { level, ...content };
      };
      host.log(record, () => hasRoom ?? send());
      return hasRoom ?? true;
    });

    hook(logger, 'isLevelEnabled', ([name], next) =>
      isLevel(name) ? (host.enabled(levelOf(name)) ?? next()) : next(),
    );
  },
};

/**
 * The message and fields of an entry, or `undefined` if the formats drop it. Winston redacts in formats, so the
 * logger's runs, and then that of each transport that takes the entry, on a copy of its own. The first of these
 * gives the content, less what any of the others hides.
 */
function contentOf(logger: WinstonInternals, given: Entry, loggerLevel: string, run = runFormat): Content | undefined {
  const entry = run(logger.format, given);
  if (!entry) return undefined;

  const takers = logger.transports.filter((transport) => takes(transport, entry, logger.levels, loggerLevel));
  const formats = formatsOf(takers);
  // What winston gives a transport's format in place of an error has no message.
  const runNext = entry instanceof Error ? runFormat : run;
  const results = formats.map((format) => runNext(format, entry)).filter((result) => result !== undefined);
  const isDroppedByAll = takers.length > 0 && formats.length === takers.length && results.length === 0;
  if (isDroppedByAll) return undefined;

  const [first = entry, ...others] = results;
  let members = membersOf(first);
  for (const other of others) members = hideAsWell(members, membersOf(entry), membersOf(other));

  const { message, ...fields } = members;
  if (!('timestamp' in given)) delete fields.timestamp;
  return { message: unpadded(plainText(message), given.message), fields };
}

const formatsOf = (owners: { format?: Format }[]): Format[] => owners.flatMap(({ format }) => format ?? []);

/** The check that a transport makes before it runs its format. */
function takes(transport: Transport, entry: Entry, levels: Record<string, number>, loggerLevel: string): boolean {
  if (transport.silent) return false;
  if (entry.exception === true && !transport.handleExceptions) return false;
  const level = transport.level || loggerLevel;
  return !level || levels[level] >= levels[String(entry[LEVEL] ?? entry.level)];
}

/** The message as text, and the fields. What is under symbols stays behind: it includes the raw arguments. */
function membersOf(entry: Entry): Record<string, unknown> {
  const { level: _level, ...members } = Object.fromEntries(Object.entries(entry));
  members.message = plainText(entry.message);
  if (entry instanceof Error) members.stack = entry.stack;
  return members;
}

/** Takes off what `align` and `padLevels` add, and keeps the program's own indentation. */
function unpadded(message: string, given: unknown): string {
  const text = message.trimStart();
  const indentation = isString(given) ? given.slice(0, given.length - given.trimStart().length) : '';
  return message.endsWith(indentation + text) ? indentation + text : text;
}

/**
 * A busy logger feeds its transports later, from another call. The returned function has an entry take along
 * its scope, and the level that let it in.
 */
function entryFollower(logger: WinstonInternals, hook: Hook): (entry: Entry, level: string | undefined) => void {
  const unformatted = new WeakMap<Entry, Origin>();
  const formatted = new WeakMap<Entry, Origin | undefined>();
  const hooked = new WeakSet<Transport>();
  let formatting: Origin | undefined;

  function resume<Result>(entry: Entry, deliver: () => Result): Result {
    const origin = formatted.get(entry);
    if (!origin) return deliver();
    if (!origin.level) return origin.inScope(deliver);
    const ownLevel = logger.level;
    logger.level = origin.level;
    try {
      return origin.inScope(deliver);
    } finally {
      logger.level = ownLevel;
    }
  }

  function hookTransport(transport: Transport): void {
    hooked.add(transport);
    hook(transport, '_write', ([entry], next) => resume(entry, next));
    hook(transport, '_accept', ([{ chunk }], next) => resume(chunk, next));
  }

  hook(logger, '_transform', ([entry], next) => {
    formatting = unformatted.get(entry);
    // The program may log the same object again, from another scope.
    unformatted.delete(entry);
    next();
  });
  hook(logger, 'push', ([entry], next) => {
    if (isObject(entry)) formatted.set(entry, formatting);
    return next();
  });

  return (entry, level) => {
    unformatted.set(entry, { inScope: builtin('node:async_hooks').AsyncLocalStorage.snapshot(), level });
    for (const transport of logger.transports) if (!hooked.has(transport)) hookTransport(transport);
  };
}
