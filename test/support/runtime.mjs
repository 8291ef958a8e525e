import process from 'node:process';

export const runtime = process.versions.deno ? 'deno' : process.versions.bun ? 'bun' : 'node';
export const nodeMajor = runtime === 'node' ? Number.parseInt(process.versions.node, 10) : 0;

/** Test options that confine a test to the runtimes that have what it is about. */
export const on = (...runtimes) => ({ skip: !runtimes.includes(runtime) && `only on ${runtimes.join(' and ')}` });

export const isAtLeast = (version) => process.versions[runtime].localeCompare(version, 'en', { numeric: true }) >= 0;

/** Test options for what older versions of some runtimes cannot do, as in `since({ bun: '1.4' })`. The manual lists each. */
export const since = (versions) => ({
  skip: runtime in versions && !isAtLeast(versions[runtime]) && `needs ${runtime} ${versions[runtime]}`,
});

/** The arguments that make this runtime evaluate a script. */
export const evaluate = (script) => [runtime === 'deno' ? 'eval' : '-e', script];

/** The same as one line for a shell, be it `sh` or `cmd.exe`. The script has to do without `"`, `$`, `%` and `\`. */
export const commandLine = (script) => [process.execPath, ...evaluate(script)].map((word) => `"${word}"`).join(' ');

export const isWindows = process.platform === 'win32';
/** Wine, which stands in for Windows in CI, runs neither Deno nor Bun, and makes no links. */
export const isWine = isWindows && process.env.WINEPREFIX !== undefined;

/** Test options for a subject that Windows lacks. The manual lists each. */
export const posix = (subject) => ({ skip: isWindows && `Windows has no ${subject}` });

export const tick = () => new Promise((resolve) => setImmediate(resolve));
