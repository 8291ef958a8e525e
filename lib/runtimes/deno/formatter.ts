import type { InspectOptions } from 'node:util';
import type { Formatter, Print } from '../../hooks/formatter.ts';
import { Deno } from './api.ts';

interface DenoInternals {
  Console: new (print: (text: string, level: number) => void) => Formatter;
  inspectArgs(args: unknown[], options: object): string;
  core: { isMap(value: unknown): value is Map<unknown, unknown>; isProxy(value: unknown): boolean };
}

type Row = Record<string, unknown>;

/** Deno's console numbers its levels. This one and those above go to standard error. */
const WARN_LEVEL = 2;
const CELL_OPTIONS = { depth: 1, compact: true, breakLength: Infinity };
/** Heads the column of rows that are not objects. The NUL has no width, and keeps it apart from a key `Values`. */
const VALUES = 'Values\0';

/**
 * Deno's own console class keeps the groups, counts and timers, and lays out tables. It colours values whenever
 * the real stream does, with no way to turn that off, so it is only handed values that are already text.
 */
export function createFormatter(print: Print): Formatter {
  const { Console } = internals();
  const own = new Console((text, level) => print(text, level < WARN_LEVEL ? 'stdio' : 'stderr'));
  const log = (...args: unknown[]): void => own.log(format(args));
  const error = (...args: unknown[]): void => own.error(format(args));
  const group = (...label: unknown[]): void => (label.length > 0 ? own.group(format(label)) : own.group());

  return {
    ...own,
    log,
    debug: log,
    info: log,
    dirxml: log,
    warn: error,
    error,
    group,
    groupCollapsed: group,
    dir: (value, options) => log(format([value], options as InspectOptions | undefined)),
    assert: (holds, ...message) => (holds || !message.length ? own.assert(holds) : own.assert(holds, format(message))),
    timeLog: (label, ...values) => own.timeLog(label, ...values.map((value) => shownAs(() => format([value])))),
    table(data, columns) {
      // Deno checks the columns first, whatever the data is.
      if (columns !== undefined && !Array.isArray(columns)) own.table(data, columns);
      else log(typeof data === 'object' && data !== null ? formatTable(data, columns) : data);
    },
  };
}

/** No public API formats as Deno's console does: `node:console` follows Node, and `Deno.inspect` has no `%s`. */
const internals = (): DenoInternals => Reflect.get(Deno, Reflect.get(Deno, 'internal'));

const format = (args: unknown[], options?: InspectOptions): string =>
  internals().inspectArgs(args, { ...options, colors: options?.colors ?? false });

/** A stand-in that Deno prints as the given text, with no quotes or colours. */
const shownAs = (text: () => string): object => ({ [Symbol.for('Deno.customInspect')]: text });

/** Stripping the colours afterwards would not do: Deno aligns a column of numbers only if they have none. */
function formatTable(data: object, columns: string[] | undefined): string {
  let table = '';
  const { Console } = internals();
  const layout = new Console((text) => {
    table = text;
  });
  layout.table(withTextCells(data, columns), columns);
  return table.replace(VALUES, 'Values').slice(0, -1);
}

/** A copy of a table's data, in the same kind of container, since that decides the heading of the index. */
function withTextCells(data: object, columns: string[] | undefined): object {
  const { isMap, isProxy } = internals().core;
  const convert = (rows: unknown[]): Row[] => withValuesLast(rows.map((row) => cellsOf(row, columns)));
  if (isMap(data)) return convert(Array.from(data, ([Key, Values]) => ({ Key, Values }))).values();
  if (Symbol.iterator in data && !Array.isArray(data)) return convert([...(data as Iterable<unknown>)]).values();
  // Deno 2.9 takes a proxy of an array for an iterator.
  if (Array.isArray(data) && isProxy(data)) return new Proxy(convert(data), {});
  const keys = Object.keys(data);
  const rows = convert(Object.values(data));
  return Object.fromEntries(keys.map((key, index) => [key, rows[index]]));
}

function cellsOf(row: unknown, columns: string[] | undefined): Row {
  if (!isRow(row)) return columns ? {} : { [VALUES]: cell(row) };
  const keys = columns?.filter((key) => key in row) ?? Object.keys(row);
  return Object.fromEntries(keys.map((key) => [key, cell(row[key])]));
}

const isRow = (value: unknown): value is Row => Object(value) === value;

function cell(value: unknown): object {
  const text = format(['%o', value], CELL_OPTIONS);
  return shownAs(() => text);
}

/** Columns stand in the order first seen, so a row with a value names all the others before its own. */
function withValuesLast(rows: Row[]): Row[] {
  const keys = rows.flatMap(Object.keys).filter((key) => key !== VALUES);
  const blanks = Object.fromEntries(keys.map((key) => [key, shownAs(() => '')]));
  return rows.map((row) => (VALUES in row ? { ...blanks, ...row } : row));
}
