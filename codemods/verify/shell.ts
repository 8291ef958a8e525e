import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import process from 'node:process';
import { setTimeout as sleep } from 'node:timers/promises';

export interface Limits {
  seconds: number;
  /** Stops the command. */
  signal: AbortSignal;
}

/** How much of the end of a command's output is kept. */
export const OUTPUT_BYTES = 16_384;
const DRAIN_MILLISECONDS = 500;
export const IS_WINDOWS = process.platform === 'win32';

/** Runs a line in the system's shell. `status` is its exit code, or the signal that ended it. */
export async function runInShell(line: string, env: NodeJS.ProcessEnv, { seconds, signal }: Limits) {
  signal.throwIfAborted();
  // With a process group or a hidden console of its own, the shell outlives Ctrl-C, and leads us to what it has started.
  const apart = IS_WINDOWS ? { windowsHide: true } : { detached: true };
  const child = spawn(line, { shell: true, env, stdio: ['ignore', 'pipe', 'pipe'], ...apart });
  const closed = new Promise((resolve) => child.on('close', resolve));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      output = (output + text).slice(-OUTPUT_BYTES);
    });
  }
  const stop = () => stopTree(child);
  let timedOut = false;
  const timer = setTimeout(() => {
    timedOut = true;
    stop();
  }, seconds * 1000);
  signal.addEventListener('abort', stop);
  try {
    const [code, name] = await once(child, 'exit');
    clearTimeout(timer);
    stop();
    // A process that has escaped may hold the pipes open.
    await Promise.race([closed, sleep(DRAIN_MILLISECONDS, undefined, { ref: false })]);
    signal.throwIfAborted();
    return { status: (code ?? name) as number | string, output, timedOut };
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', stop);
    child.stdout.destroy();
    child.stderr.destroy();
  }
}

/** Ends a shell and all that it has started. Once it has ended by itself, only its process group can be found. */
function stopTree(child: ChildProcess): void {
  const { pid } = child;
  if (pid === undefined) return;
  const isRunning = child.exitCode === null && child.signalCode === null;
  if (IS_WINDOWS) {
    if (isRunning) spawnSync('taskkill', ['/pid', `${pid}`, '/t', '/f'], { stdio: 'ignore' });
    child.kill();
    return;
  }
  for (const group of isRunning ? groupsBelow(pid) : [pid]) {
    try {
      process.kill(-group, 'SIGKILL');
    } catch {
      // Nothing of that group is left.
    }
  }
}

/** The process group that `root` leads, and those that its descendants have opened, as a detached server does. */
function groupsBelow(root: number): number[] {
  const { stdout } = spawnSync('ps', ['-A', '-o', 'pid=', '-o', 'ppid='], { encoding: 'utf8' });
  const rows = Array.from(`${stdout}`.matchAll(/(\d+) +(\d+)/g), (row) => row.slice(1).map(Number));
  const family = new Set([root]);
  for (const member of family) for (const [pid, parent] of rows) if (parent === member) family.add(pid);
  return [...family];
}
