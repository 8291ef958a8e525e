import type { Hook, Loose } from '../patch.ts';
import type { Dialect } from '../writers/console.ts';

export const { Bun } = globalThis as Loose;

/** Bun's console is native and has no class to make more of, so this one is built on `Bun.inspect`. */
export const bunDialect: Dialect = {
  create(print) {
    const counts = new Map<string, number>();
    const timers = new Map<string, number>();
    let indent = '';

    const show = (value: unknown, depth = 2): string =>
      typeof value === 'string' ? value : Bun.inspect(value, { depth }).replaceAll('\n', `\n${indent}`);
    const integer: Hook = (value) => Number.parseInt(value, 10);
    const specifiers: Record<string, Hook> = {
      s: String,
      d: integer,
      i: integer,
      f: Number.parseFloat,
      j: JSON.stringify,
      c: () => '',
      o: show,
      O: show,
    };

    function format([first, ...rest]: unknown[]): string {
      const substitute = (match: string, key: string): string =>
        !rest.length ? match : key === '%' ? key : specifiers[key](rest.shift());
      const head = typeof first === 'string' ? first.replace(/%([sdifjcoO%])/g, substitute) : show(first);
      return [head, ...rest.map((value) => show(value))].join(' ');
    }
    const log: Hook = (...args) => print(`${args.length ? indent + format(args) : ''}\n`);
    const group: Hook = (...args) => {
      if (args.length) log(...args);
      indent += '  ';
    };
    const timeLog: Hook = (label = 'default', ...args) => {
      const start = timers.get(label);
      if (start === undefined) return;
      print(
        `${[`[${(performance.now() - start).toFixed(2)}ms]`, label, ...args.map((value) => show(value))].join(' ')}\n`,
      );
    };

    return {
      log,
      dirxml: log,
      dir: (value, options) => log(show(value, options?.depth === null ? Infinity : options?.depth)),
      table: (data, columns) =>
        typeof data === 'object' && data ? print(Bun.inspect.table(data, ...(columns ? [columns] : []))) : log(data),
      assert: (holds, ...args) => holds || log(...(args.length ? args : ['Assertion failed'])),
      group,
      groupCollapsed: group,
      groupEnd() {
        indent = indent.slice(2);
      },
      count(label = 'default') {
        counts.set(label, (counts.get(label) ?? 0) + 1);
        print(`${label}: ${counts.get(label)}\n`);
      },
      countReset: (label = 'default') => counts.delete(label),
      time: (label = 'default') => timers.has(label) || timers.set(label, performance.now()),
      timeLog,
      timeEnd(label = 'default') {
        timeLog(label);
        timers.delete(label);
      },
    };
  },
  trace: (message, stack) => [message, ...(stack.match(/^ {4}at (?!hook \().*/gm) ?? [])].join('\n  '),
  stderr: /^(warn|error|assert|time.*)$/,
};
