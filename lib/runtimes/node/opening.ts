import type { Writable } from 'node:stream';
import { hookGetter } from '../../hooks/patcher.ts';
import { builtin } from '../../support/builtins.ts';
import { stockNodeTest } from '../../support/node-test.ts';
import type { Streams } from '../common.ts';

interface PipeStream extends Writable {
  fd?: number;
  isTTY?: boolean;
  _handle?: { setBlocking?(isBlocking: boolean): void };
}

/** Node opens a standard stream at its first use. Only the list of live handles tells whether it has. */
function hasHandle(fd: number): boolean {
  const internals = process as { _getActiveHandles?(): PipeStream[] };
  return internals._getActiveHandles?.().some((handle) => handle.fd === fd) ?? true;
}

/** Whether a standard stream is open, or is a file or the null device, whose opening changes nothing. */
export function isOpen(fd: number): boolean {
  if (hasHandle(fd)) return true;
  // A plain `stat` of a pipe leaves a value behind that makes Node's next `realpath` skip symbolic links.
  const stats = builtin('node:fs').fstatSync(fd, { bigint: true });
  // On Windows a pipe denies being a FIFO or a socket, so what is harmless is named, and not what is not.
  return stats.isFile() || (stats.isCharacterDevice() && !builtin('node:tty').isatty(fd));
}

/**
 * Loading `node:test`, as we must, opens both output streams. That takes a pipe out of blocking mode, after which
 * a large `fs.writeSync` fails. So a pipe goes back to blocking until the program itself asks for the stream.
 */
export function openUnnoticed(): Streams {
  const wasOpen = { stdout: hasHandle(1), stderr: hasHandle(2) };
  stockNodeTest();
  const streams = { stdout: process.stdout, stderr: process.stderr };
  for (const key of ['stdout', 'stderr'] as const) if (!wasOpen[key]) blockUntilUsed(key, streams[key]);
  return { stdio: streams.stdout, stderr: streams.stderr };
}

function blockUntilUsed(key: 'stdout' | 'stderr', { _handle: handle, isTTY }: PipeStream): void {
  // Terminals always block, and so do pipes on Windows.
  if (!handle?.setBlocking || isTTY || process.platform === 'win32') return;
  let isUsed = false;
  handle.setBlocking(true);
  hookGetter(process, key, (original) => {
    if (!isUsed) handle.setBlocking?.(false);
    isUsed = true;
    return original();
  });
}
