import type { StreamName } from '../core/capture.ts';
import { isObject } from '../support/checks.ts';

/** The paths of a standard stream on this system. Any other path has to fail as it does without us. */
function pathsOf(name: string, fd: number): string[] {
  if (process.platform === 'win32') return [];
  return [`/dev/${name}`, `/dev/fd/${fd}`, ...(process.platform === 'linux' ? [`/proc/self/fd/${fd}`] : [])];
}

const BY_PATH = new Map<unknown, number>(
  ['stdin', 'stdout', 'stderr'].flatMap((name, fd) => pathsOf(name, fd).map((path) => [path, fd] as const)),
);

/**
 * The descriptors that the program has opened by a standard stream's path, each with the one that it stands for.
 * One that was opened in a capture is the null device: opening the real path may empty a log file.
 */
export const aliases = new Map<unknown, { fd: number; isNull: boolean }>();

/** The descriptor that a number or a path stands for, where that can be told without opening it. */
export function descriptorOf(target: unknown): number | undefined {
  if (typeof target === 'number') return aliases.get(target)?.fd ?? target;
  return BY_PATH.get(target instanceof URL ? target.href.replace('file://', '') : target);
}

/** The output stream that a descriptor or a path stands for. */
export function streamOf(target: unknown): StreamName | undefined {
  const fd = descriptorOf(target);
  if (fd === 1) return 'stdio';
  return fd === 2 ? 'stderr' : undefined;
}

/** The bytes of a view that `(offset, length)` or `({ offset, length })` selects, unless they are out of range. */
export function select(view: unknown, first?: unknown, second?: unknown): Buffer | undefined {
  if (!ArrayBuffer.isView(view)) return undefined;
  const [offset, length] = isObject(first) ? [first.offset, first.length] : [first, second];
  const start = Number(offset) || 0;
  const end = typeof length === 'number' ? start + length : view.byteLength;
  const inRange = start >= 0 && start <= end && end <= view.byteLength;
  return inRange ? Buffer.from(view.buffer, view.byteOffset + start, end - start) : undefined;
}
