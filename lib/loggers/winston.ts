import { builtin } from '../builtins.ts';
import { isFunction } from '../errors.ts';
import type { LogRecord, RecordLevel } from '../levels.ts';
import type { Loose } from '../patch.ts';
import { type KnownLogger, nearestLevel, parseObject, toText } from './support.ts';

const LEVEL = Symbol.for('level');
const MESSAGE = Symbol.for('message');

export const winston: KnownLogger = {
  name: 'winston',
  find(logger) {
    // The module itself stands for its default logger.
    let root = logger.createLogger && logger.child ? logger.child({}) : logger;
    if (!Array.isArray(root.transports) || !root.levels) return undefined;
    // A child inherits from its parent and writes through it.
    while (!Object.hasOwn(root, 'levels')) root = Object.getPrototypeOf(root);
    return root;
  },
  internals: ({ write, format, isLevelEnabled }) => ({ write, 'format.transform': format?.transform, isLevelEnabled }),

  install(logger, host, hooks) {
    const { isLevelEnabled } = logger;
    const resumers = new WeakMap<object, (write: () => unknown) => unknown>();
    const followed = new WeakSet<object>();

    const levelOf = (name: string): RecordLevel => nearestLevel(name, logger.levels, -1);

    /** A busy logger feeds its transports later, so each entry takes along its scope and the level that let it in. */
    function follow(info: object, name: string | undefined): void {
      const inScope = builtin('node:async_hooks').AsyncLocalStorage.snapshot();
      resumers.set(info, (write) => {
        const { level } = logger;
        logger.level = name ?? level;
        try {
          return inScope(write);
        } finally {
          logger.level = level;
        }
      });
      for (const transport of logger.transports) {
        if (followed.has(transport)) continue;
        followed.add(transport);
        hooks.around(transport, '_write', ([entry], next) => (resumers.get(entry) ?? next)(next));
      }
    }

    hooks.around(logger, 'write', ([info], next) => {
      const name = info?.[LEVEL] ?? info?.level;
      if (!Object.hasOwn(logger.levels, name)) return next();
      const enabled = host.enabled(levelOf(name));
      if (enabled === undefined && (logger.silent || !isLevelEnabled.call(logger, name))) return next();
      let result = true;
      if (enabled === false) return result;
      host.log(
        () => recordOf(logger, levelOf(name), info),
        () => {
          follow(info, enabled && name);
          result = next();
        },
      );
      return result;
    });
    hooks.around(
      logger,
      'isLevelEnabled',
      ([name], next) => (Object.hasOwn(logger.levels, name) ? host.enabled(levelOf(name)) : undefined) ?? next(),
    );
  },
};

/** Winston redacts in formats, so the logger's and the transports' all run, on a copy of the entry. */
function recordOf(logger: Loose, level: RecordLevel, info: Loose): LogRecord | undefined {
  let entry = transform(logger.format, info);
  if (!entry) return undefined;
  for (const { format } of logger.transports)
    entry = (isFunction(format?.transform) && transform(format, entry)) || entry;

  // What is under symbols stays behind: it includes the raw arguments.
  const { level: _level, message: _message, ...fields } = Object.fromEntries(Object.entries(entry));
  if (!('timestamp' in info)) delete fields.timestamp;
  if (entry instanceof Error) fields.stack = entry.stack;
  return { level, message: plainText(entry.message).trimStart(), fields };
}

const plainText = (value: unknown): string => builtin('node:util').stripVTControlCharacters(toText(value));

/** Runs a format on a copy. One that hides something only in the finished line has that carried back into the entry. */
function transform(format: Loose, info: Loose): Loose {
  const copy =
    info instanceof Error
      ? Object.create(Object.getPrototypeOf(info), {
          message: { value: info.message, writable: true },
          stack: { value: info.stack, writable: true },
        })
      : {};
  Object.assign(copy, info, { [LEVEL]: info[LEVEL] ?? info.level, [MESSAGE]: undefined });
  const entry = format.transform(copy, format.options);
  if (!entry?.[MESSAGE]) return entry;

  const line = plainText(entry[MESSAGE]);
  const json = parseObject(line);
  const message = plainText(entry.message).trim();
  if (json && 'message' in json) {
    for (const key of Object.keys(entry)) {
      if (!(key in json)) delete entry[key];
      else if (toJson(entry[key]) !== toJson(json[key])) entry[key] = json[key];
    }
  } else if (json && !('message' in entry)) entry.message = json['@message'];
  else if (!json && /^[^"'\\\n]+$/.test(message) && !line.includes(message)) entry.message = line;
  return entry;
}

/** JSON with sorted keys, as winston writes it. */
function toJson(value: unknown): string | undefined {
  const sorted = (_key: string, part: Loose): unknown =>
    part?.constructor === Object ? Object.fromEntries(Object.entries(part).sort()) : part;
  try {
    return JSON.stringify(JSON.parse(JSON.stringify(value)), sorted);
  } catch {
    return undefined;
  }
}
