import type { LogRecord, RecordLevel } from '../devices/log-device.ts';
import { builtin } from '../support/builtins.ts';
import { around } from '../support/patch.ts';
import { host, registrations } from './host.ts';
import { facade, type Hook, type KnownLogger, nearestLevel, ownerOf, parseObject, toText } from './known-logger.ts';
import { prototypeChain } from './snapshot.ts';

type WriteArgs = [object: unknown, message: unknown, level: number];

/** What pino keeps under symbols, by their descriptions. */
interface Hidden {
  /** Every method of every child ends here, before serializers and redaction. */
  write(...args: WriteArgs): void;
  /**
   * The destination, which is swapped for a collector to get the line. Only the root has it as its own. If it asks
   * for metadata, pino sets `lastLevel` and the like on it before each line.
   */
  stream: { [NEEDS_METADATA]?: boolean; write(line: string): void };
  /** Gives a logger methods of its own, the disabled ones empty, and so removes our hooks. */
  setLevel(level: string): void;
  /** Says which levels are on, also where a lower number is more severe. */
  levelComp(level: number, threshold: number): boolean;
  /** A logger that has it as its own has its own methods too. */
  levelVal: number;
  /** Tells the message from the fields. */
  messageKey: string;
  /** How the line of each level starts. That is not a field of the program's. */
  lsCache: Record<number, string>;
  /** What follows the level in a line. That is not a field of the program's either. */
  time(): string;
  /** The text of the bindings. `bindings()` would hide `pid` and `hostname`, whoever gave them. */
  chindings: string;
}

/** The symbols themselves. Each is typed as its description, so that `logger[keys.write]` has a type. */
type PinoKeys = { [Name in keyof Hidden]: Name };

interface PinoInternals extends Hidden {
  levels: { values: Record<string, number>; labels: Record<number, string> };
  isLevelEnabled(name: string): boolean;
  setBindings(bindings: object): void;
  emit(): unknown;
}

/** A destination that keeps its line. */
type Collector = Hidden['stream'] & { line: string };

/** A logger as the holder of one method per level, under names that the program chooses. */
type Methods = Record<string, (...args: unknown[]) => void>;

const HIDDEN = ['write', 'stream', 'setLevel', 'levelComp', 'levelVal', 'messageKey', 'lsCache', 'time', 'chindings'];
const NEEDS_METADATA = Symbol.for('pino.metadata');
const STANDARD_LEVELS = { trace: 10, debug: 20, info: 30, warn: 40, error: 50, fatal: 60 };

export const pino: KnownLogger<PinoInternals> = {
  name: 'pino',
  oldest: '8.18.0',

  find(given) {
    const { values, labels } = Object(given.levels);
    if (!(values && labels && given.child)) return undefined;
    // A child inherits from its parent.
    return ownerOf(given as object as PinoInternals, keysOf(given).stream);
  },

  lacks: (logger) => HIDDEN.filter((name) => !Reflect.get(keysOf(logger), name)),
  install,
  // Any call shows a child to the root's hooks.
  include: (logger) => logger.isLevelEnabled('info'),
};

function install(root: PinoInternals, hook: Hook): void {
  const keys = keysOf(root);
  const { [keys.setLevel]: setLevel, [keys.write]: write } = root;
  const defaultBase = defaultBaseOf(root, keys);
  const adopted = new WeakSet<PinoInternals>();

  function levelOf(logger: PinoInternals, name: string): RecordLevel {
    const { values } = logger.levels;
    const isAscending = logger[keys.levelComp](2, 1);
    if (isAscending) return nearestLevel(name, { ...STANDARD_LEVELS, ...values }, 'highest');
    return nearestLevel(name, values, 'lowest');
  }

  /** A stand-in that has a real method for every level. Pino 8.18 goes by the number, later ones by `levelComp`. */
  function withAllLevelsOn(logger: PinoInternals): PinoInternals {
    const { labels, values } = logger.levels;
    const allOn = facade(logger, { [keys.levelComp]: () => true, emit() {} });
    setLevel.call(allOn, labels[Math.min(...Object.values(values))]);
    return allOn;
  }

  /** Puts the threshold before the methods of a logger that has its own. */
  function adopt(logger: PinoInternals): void {
    adopted.add(logger);
    const allOn = withAllLevelsOn(logger);
    // An undo would keep a child from being collected. So its hooks stay, and pass through while the root has none.
    const hookLevel = logger === root ? hook : (around as Hook);

    for (const [name, value] of Object.entries(logger.levels.values)) {
      const isEmpty = !logger[keys.levelComp](value, logger[keys.levelVal]);
      const level = levelOf(logger, name);
      hookLevel(methodsOf(logger), name, (args, next, self) => {
        const isEnabled = registrations().has(root) ? host.enabled(level) : undefined;
        if (isEnabled === false) return;
        if (isEnabled && isEmpty) methodsOf(allOn)[name].apply(self, args);
        else next();
      });
    }
  }

  /** An older child with a level of its own is out of reach until it shows itself. */
  function notice(logger: PinoInternals): void {
    if (adopted.has(logger)) return;
    const owner = ownerOf(logger, keys.levelVal);
    if (!adopted.has(owner)) adopt(owner);
  }

  /** Has pino make a line, so with its redaction and serializers applied, and keeps it from the destination. */
  function render(logger: PinoInternals, args: WriteArgs, time: string): Collector {
    const collector: Collector = {
      [NEEDS_METADATA]: true,
      line: '',
      write: (line) => Object.assign(collector, { line }),
    };
    write.apply(facade(logger, { [keys.stream]: collector, [keys.time]: () => time }), args);
    return collector;
  }

  /** Writes a line that was kept to the destination after all. */
  function send(logger: PinoInternals, { line, write: _write, ...metadata }: Collector): void {
    const destination = logger[keys.stream];
    if (destination[NEEDS_METADATA]) Object.assign(destination, metadata, { lastLogger: logger });
    destination.write(line);
  }

  // Children inherit from their parent, so these reach them all.
  hook(root, keys.write, (args, next, logger) => {
    notice(logger);
    const [, , number] = args;
    const level = levelOf(logger, logger.levels.labels[number]);
    if (host.enabled(level) === false) return;

    let kept: Collector | undefined;
    function record(): LogRecord {
      const time = logger[keys.time]();
      kept = render(logger, args, time);
      const members = ownMembers(kept.line, logger[keys.lsCache][number] + time, defaultBase);
      if (!members) return { level, message: kept.line.trimEnd(), fields: {} };
      const { [logger[keys.messageKey]]: message, ...fields } = members;
      return { level, message: toText(message), fields };
    }
    // With `tee` the recorded line is the one that is sent, so that serializers and mixins run once.
    host.log(record, () => (kept ? send(logger, kept) : next()));
  });

  hook(root, 'isLevelEnabled', ([name], next, logger) => {
    notice(logger);
    const isLevel = Object.hasOwn(logger.levels.values, name) && name !== 'silent';
    return isLevel ? (host.enabled(levelOf(logger, name)) ?? next()) : next();
  });

  hook(root, keys.setLevel, (_args, next, logger) => {
    next();
    adopt(logger);
  });

  adopt(root);
}

const methodsOf = (logger: object): Methods => logger as Methods;

/** Only pino's own module exports its symbols, so they are found by description. */
function keysOf(logger: object): PinoKeys {
  const symbols = prototypeChain(logger).flatMap(Object.getOwnPropertySymbols);
  const symbolOf = (name: string): unknown => symbols.find((key) => key.description === `pino.${name}`);
  return Object.fromEntries(HIDDEN.map((name) => [name, symbolOf(name)])) as PinoKeys;
}

/**
 * Parses a line without its `head`, which is the level and the time, and without the default base. They are cut
 * from the text, because a field of the program's may follow under the same name.
 */
function ownMembers(line: string, head: string, defaultBase: string[]): Record<string, unknown> | undefined {
  const text = defaultBase.reduce((rest, member) => rest.replace(member, ''), line);
  if (text.startsWith(head)) return parseMembers(text.slice(head.length));

  // A `streamWrite` hook has rewritten the head.
  const members = parseObject(text);
  for (const name of Object.keys(parseObject(`${head}}`) ?? {})) delete members?.[name];
  return members;
}

/** Parses the end of a JSON object, such as `,"id":7}`. */
const parseMembers = (text: string): Record<string, unknown> | undefined => parseObject(`{${text.replace(/^,/, '')}`);

/**
 * The `pid` and `hostname` that pino has put in every line, as text such as `,"pid":7`, or none if the program gave
 * a `base` of its own. Pino does not keep that option, so the logger is asked what the default would look like.
 */
function defaultBaseOf(root: PinoInternals, keys: PinoKeys): string[] {
  function membersOf(base: object): string[] {
    const blank = facade(root, { [keys.chindings]: '' });
    try {
      blank.setBindings(base);
    } catch {
      // The program's bindings formatter needs what its own base has.
      return [];
    }
    const { pid, hostname } = parseMembers(`${blank[keys.chindings]}}`) ?? {};
    const present = Object.entries({ pid, hostname }).filter(([, value]) => value !== undefined);
    return present.map(([name, value]) => `,"${name}":${JSON.stringify(value)}`);
  }

  const fromFormatter = membersOf({});
  const fromDefault = membersOf({ pid: process.pid, hostname: builtin('node:os').hostname() });
  const isDefault = fromDefault.every((member) => `${root[keys.chindings]},`.includes(`${member},`));
  return isDefault ? fromDefault.filter((member) => !fromFormatter.includes(member)) : [];
}
