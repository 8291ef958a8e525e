import { builtin, env } from '../support/builtins.ts';
import { hasRunnerStarted } from '../support/node-test.ts';
import { requireOurRunner, script } from '../support/other-runners.ts';
import { slot } from '../support/registry.ts';
import { unlessThrown } from '../support/settle.ts';
import { install } from './install.ts';

/** A process that runs tests sets this for its children, to tell them how it got its preloads. */
const VARIABLE = 'CAPTURE_TAGS_GUARDED';

interface Ancestor {
  pid: number;
  flags: string;
  nodeOptions: string;
}

/**
 * Starts a preload, once, and follows every test for it. That changes nothing in a process that runs none, such as a
 * runner that only starts the test files. A worker or a program that a test runs merely inherits it, and is left alone.
 */
export function preload(entry: string, start: () => void): void {
  // The program of `runCli` is no test file, whatever its own setup file imports.
  if (env('CAPTURE_TAGS_PROGRAM') || slot('inherits preloads', inheritsPreloads)) return;
  requireOurRunner(entry, 'Remove it from this run');
  if (!builtin('node:worker_threads').isMainThread) return;
  slot('preloads', () => install().runner.followAll(markChildren));
  slot(entry, start);
}

/** Whether this process runs tests, or is about to: Node may not know that until one is declared. */
export const mayRunTests = (): boolean => install().runner.isTesting() || slot('looks like tests', looksLikeTests);

const wasRunnerFirst = hasRunnerStarted();

function looksLikeTests(): boolean {
  if (process.versions.deno || process.versions.bun) return false;
  // Without isolation, the runner has started before its preloads.
  if (wasRunnerFirst) return true;
  const source = unlessThrown(() => builtin('node:fs').readFileSync(script, 'utf8'));
  return /['"](node:test|capture-tags)['"]/.test(source ?? '');
}

const describeSelf = (): Ancestor => ({
  pid: process.pid,
  flags: process.execArgv.join(' '),
  nodeOptions: env('NODE_OPTIONS') ?? '',
});

function markChildren(): void {
  process.env[VARIABLE] = JSON.stringify(describeSelf());
}

function inheritsPreloads(): boolean {
  const mark = env(VARIABLE);
  if (!mark?.startsWith('{') || process.versions.deno || process.versions.bun) return false;
  const ancestor: Ancestor = JSON.parse(mark);
  const own = describeSelf();
  const byEnvironment = hasPreload(ancestor.nodeOptions) && own.nodeOptions.includes(ancestor.nodeOptions);
  // A runner that the test has started with the same flags stands between, and its files have asked for them.
  const byFlags = ancestor.pid === process.ppid && hasPreload(ancestor.flags) && own.flags.startsWith(ancestor.flags);
  return byEnvironment || byFlags;
}

const hasPreload = (flags: string): boolean => /(^|[ "])(--import|--require|-r)\b/.test(flags);
