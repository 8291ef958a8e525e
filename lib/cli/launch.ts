// Starts the process of `runCli`, and sees to it that none is left behind.
import type { ChildProcess, StdioOptions } from 'node:child_process';
import { bypass } from '../core/real-streams.ts';
import { builtin } from '../support/builtins.ts';
import type { CliOptions } from './run-program.ts';

/** What the preload, `child.ts`, is told, as JSON in `CAPTURE_TAGS_PROGRAM`. */
export interface Briefing {
  options: Pick<CliOptions, 'tty' | 'interactive' | 'encoding' | 'capturePrompt'>;
  /** Latin-1 for bytes that no text has. They end an interactive input, and stand where the output changes stream. */
  mark: string;
  cwd: string;
  /** The flags for the program's own children. */
  execArgv: string[];
}

type Environment = Record<string, string | undefined>;

export interface Launch extends Omit<Briefing, 'execArgv'> {
  file: string;
  args: readonly string[];
  env: Environment;
  stdio: StdioOptions;
}

const { deno: isDeno, bun: isBun } = process.versions;
// Taken before a test can fake it.
const kill = process.kill.bind(process);
const isWindows = process.platform === 'win32';

/** Built, this file is part of `dist/cli.js`, or of its twin for another runtime. As source, it is in `lib/cli`. */
const PRELOAD = import.meta.url.replace(/cli(?:\/launch)?((?:\.\w+)+)(?:\?.*)?$/, 'child$1');

/** Node's flags that say how code is loaded, and so make TypeScript run, or keep its warnings quiet. */
const LOADING =
  /^(-r|-C|--(no-)?(import|require|loader|conditions|strip-types|enable-source-maps|preserve-symlinks|warnings|disable-warning|experimental-(?!test-|.*config-file)))/;
/** A flag that loads one of our preloads, by name or by path. */
const OUR_PRELOAD =
  /(^|\s)(-r|--import|--require|--preload)[= ]+("[^"]*|\S*)capture-tags[/\\]+(dist[/\\]+)?(auto|quiet|strict)\b\S*/g;
/** The variables by which a test runner, or we, know a test file. */
const OF_TESTS = /^(NODE_TEST_|CAPTURE_TAGS_)/;

export function launch({ file, args, env, stdio, ...briefing }: Launch): ChildProcess {
  const execArgv = isDeno || isBun ? [] : loadingFlags();
  const told: Briefing = { ...briefing, execArgv };
  let command = [...execArgv, '--import', PRELOAD, file];
  if (isDeno) command = ['run', '--allow-all', '--preload', PRELOAD, file];
  // Bun drops a first argument of `--`.
  if (isBun) command = ['--preload', builtin('node:url').fileURLToPath(PRELOAD), file, '--'];
  const options = {
    stdio,
    // Node looks for loaders from the current folder, so there the preload changes it.
    cwd: isDeno || isBun ? briefing.cwd : undefined,
    env: environment(briefing.options, { ...env, CAPTURE_TAGS_PROGRAM: JSON.stringify(told) }),
    // A process group of its own, which can be stopped as a whole.
    detached: !isWindows,
  };
  return bypass(() => builtin('node:child_process').spawn(process.execPath, [...command, ...args], options));
}

function loadingFlags(): string[] {
  return process.execArgv.flatMap((flag, at, all) => {
    const withValue = all[at + 1]?.startsWith('-') ? [flag] : all.slice(at, at + 2);
    return LOADING.test(flag) && !withValue.join(' ').match(OUR_PRELOAD) ? withValue : [];
  });
}

function environment({ tty }: CliOptions, given: Environment): Environment {
  const own: Environment = { ...process.env };
  own.NODE_OPTIONS &&= own.NODE_OPTIONS.replace(OUR_PRELOAD, '').trim();
  own.BUN_OPTIONS &&= own.BUN_OPTIONS.replace(OUR_PRELOAD, '').trim();
  // Libraries take a terminal without a name for one that can do nothing.
  if (tty && (own.TERM || 'dumb') === 'dumb') own.TERM = 'xterm-256color';
  // Windows ignores the case of a name.
  const key = (name: string): string => (isWindows ? name.toUpperCase() : name);
  const all = [...Object.entries(own).filter(([name]) => !OF_TESTS.test(name)), ...Object.entries(given)];
  const last = new Map(all.map((entry) => [key(entry[0]), entry]));
  return Object.fromEntries([...last.values()].filter(([, value]) => value !== undefined));
}

const isRunning = (child: ChildProcess): boolean =>
  child.pid !== undefined && child.exitCode === null && child.signalCode === null;

/** After its own `child.kill`, Deno reports that signal, though the program has handled it. */
export const sendSignal = (child: ChildProcess, signal?: NodeJS.Signals | number): boolean =>
  isRunning(child) && (isDeno ? signalTo(Number(child.pid), signal) : child.kill(signal));

function signalTo(pid: number, signal?: NodeJS.Signals | number): boolean {
  try {
    return kill(pid, signal);
  } catch (error) {
    if (error instanceof TypeError) throw error;
    return false;
  }
}

/** A program's process, with those that it has started and not detached. */
export interface Group {
  isAlive(): boolean;
  stop(): void;
}

export function groupOf(child: ChildProcess): Group {
  const { spawn, spawnSync } = builtin('node:child_process');
  // However our process ends, this shell sees the end of its input. Windows ends a process's children by itself.
  const script = `read _; kill -9 -${child.pid}`;
  const guard = isWindows
    ? undefined
    : spawn('/bin/sh', ['-c', script], { stdio: ['pipe', 'ignore', 'ignore'], detached: true });
  // Deno may have leave to run only itself.
  if (guard?.on('error', () => {}).pid) guard.unref();
  const signalAll = (signal: 0 | 'SIGKILL'): boolean => !isWindows && signalTo(-Number(child.pid), signal);
  return {
    isAlive: () => signalAll(0),
    stop() {
      if (isWindows && isRunning(child)) spawnSync('taskkill', ['/pid', `${child.pid}`, '/t', '/f']);
      signalAll('SIGKILL');
      for (const each of [child, guard]) if (each) sendSignal(each, 'SIGKILL');
    },
  };
}
