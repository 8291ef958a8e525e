import type { Stream } from '../devices.ts';
import { qualifiedName } from '../syntax/origin.ts';
import type { Node } from '../syntax/tree.ts';

/** A function that prints, such as `console.log`. */
export interface Channel {
  /** The device that takes its text. */
  device: Stream;
  /** The level of its records, if it is the console's. */
  level?: string;
  /** Whether a stub of it can be migrated. Any other is only reported. */
  canMove: boolean;
}

const MOVABLE = ['log', 'info', 'debug', 'warn', 'error', 'process.stdout.write', 'process.stderr.write'];
const CONSOLE: Record<string, string[]> = {
  trace: ['trace'],
  debug: ['debug'],
  info: ['log', 'info', 'dir', 'table', 'group', 'groupCollapsed', 'count', 'timeLog', 'timeEnd', 'write'],
  warn: ['warn'],
  error: ['error', 'assert'],
};
const WRITERS: Record<Stream, string[]> = {
  stdio: ['process.stdout.write', 'Deno.stdout.write', 'Deno.stdout.writeSync', 'Deno.stdout.writable', 'Bun.stdout'],
  stderr: ['process.stderr.write', 'Deno.stderr.write', 'Deno.stderr.writeSync', 'Deno.stderr.writable', 'Bun.stderr'],
};

const CHANNELS = new Map<string, Channel>([
  ['process.emitWarning', { device: 'stderr', level: 'warn', canMove: false }],
]);
for (const [level, keys] of Object.entries(CONSOLE)) {
  const device = level === 'info' || level === 'debug' ? 'stdio' : 'stderr';
  for (const key of keys) CHANNELS.set(`console.${key}`, { device, level, canMove: MOVABLE.includes(key) });
}
for (const device of ['stdio', 'stderr'] as const) {
  for (const name of WRITERS[device]) CHANNELS.set(name, { device, canMove: MOVABLE.includes(name) });
}

export const CONSOLE_LOG = CHANNELS.get('console.log') as Channel;

/** The channel that an expression is or, with `key`, that it has under that key. */
export function channelOf(node: Node, key?: string): Channel | undefined {
  const name = qualifiedName(node).replace(/^global\./, '');
  return CHANNELS.get(key === undefined ? name : `${name}.${key}`);
}
