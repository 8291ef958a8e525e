// What a child gets in place of a standard stream. A runtime's own pipes will not do: a blocking call waits until
// all who hold one have ended, and on Node and Bun they are sockets, which Linux cannot open again as `/dev/stderr`.
// It can open a file again, but `> /dev/stderr` would empty that. So a child writes to a named pipe.
// Where we may not write, or the machine lacks a tool, there is no channel, and the runtime's own pipe has to do.
import type { Readable } from 'node:stream';
import { MAX_BYTES } from '../../devices/output.ts';
import { builtin } from '../../support/builtins.ts';
import { unlessThrown } from '../../support/settle.ts';
import { pause, timers } from '../../support/timers.ts';

/** The child gets `fd`. Release that once the child has it. */
export interface Channel<Output> {
  readonly fd: number;
  readonly output: Output;
}

// Taken before a test can fake them. `readFileSync` would call the fakes.
const { closeSync, constants, fstatSync, openSync, readSync, unlinkSync, writeFileSync } = builtin('node:fs');
const { spawnSync } = builtin('node:child_process');
const PREFIX = `capture-tags-${Math.random()}`;

/** How long a child's output may go on after the child has ended: a grandchild can hold the pipe for ever. */
const GRACE_MS = 1000;
const TOOL_OPTIONS = { env: { PATH: '/usr/bin:/bin' }, cwd: '/', stdio: 'ignore', detached: true } as const;
const isLinux = process.platform === 'linux';
/** Bun 1.3.0 does not set `O_CLOEXEC` by itself, and other children would then hold a pipe open. */
const WRITING = constants.O_WRONLY | (isLinux ? 0o2000000 : 0);
const READING = constants.O_RDONLY | constants.O_NONBLOCK;

let paths = 0;
const newPath = (): string => `${builtin('node:os').tmpdir()}/${PREFIX}-${paths++}`;

export function release(...descriptors: (number | undefined)[]): void {
  for (const fd of descriptors) if (fd !== undefined) closeSync(fd);
}

/** Both ends of a new file that has no name. */
export function openFile(): { reader: number; writer: number } {
  const path = newPath();
  const ends = { writer: openSync(path, 'wx', 0o600), reader: openSync(path, 'r') };
  unlinkSync(path);
  return ends;
}

/** A child's input, as a file, which the child need not read. */
export const openInput = (bytes: Buffer): number | undefined =>
  unlessThrown(() => {
    const { reader, writer } = openFile();
    writeFileSync(writer, bytes);
    closeSync(writer);
    return reader;
  });

/** The reading ends of pipes that nobody writes to. Making them takes a process, so each is used again. */
const idlePipes: number[] = [];

/** For a running child: what it writes comes out of a stream. */
export function openStream(): Channel<Readable> | undefined {
  if (!isLinux || process.versions.deno) return undefined;
  return unlessThrown(() => {
    if (!idlePipes.length) makePipes();
    const reader = idlePipes.pop() as number;
    const path = `/proc/self/fd/${reader}`;
    const fd = openSync(path, WRITING);
    const { Socket } = builtin('node:net');
    const output = process.versions.bun ? poll(reader) : new Socket({ fd: openSync(path, READING), writable: false });
    output.on('close', () => (output.readableEnded ? idlePipes.push(reader) : closeSync(reader)));
    return { fd, output };
  });
}

function makePipes(): void {
  const batch = Array.from({ length: 8 }, newPath);
  spawnSync('mkfifo', ['-m', '600', ...batch], TOOL_OPTIONS);
  for (const path of batch) {
    idlePipes.push(openSync(path, READING));
    unlinkSync(path);
  }
}

/** Each of Bun's own streams on a pipe keeps the process alive, whatever it is told. */
function poll(reader: number): Readable {
  const block = Buffer.allocUnsafe(2 ** 16);
  function read(this: Readable): void {
    const size = this.destroyed ? 0 : unlessThrown(() => readSync(reader, block));
    if (size === undefined) (timers.setTimeout(() => read.call(this), 1) as NodeJS.Timeout).unref();
    else this.push(size ? Buffer.from(block.subarray(0, size)) : null);
  }
  return new (builtin('node:stream').Readable)({ read });
}

/** Waits until the streams of a child that has ended are drained, but not for long. */
export const withinGrace = (drained: Promise<unknown>): Promise<unknown> =>
  new Promise<void>((resolve) => {
    // On a busy loop the timer comes before the read that is due, and the immediate after it.
    const timer = timers.setTimeout(() => timers.setImmediate(resolve), GRACE_MS);
    void drained.then(() => timer.close()).then(() => resolve());
  });

/** For a blocking child: `output` gives what it wrote, once it has ended. Windows has no `/dev/stderr` to empty a file. */
export const openSpool = (): Channel<() => Buffer> | undefined =>
  unlessThrown(() => {
    if (process.platform !== 'win32') return openRelayed();
    const { reader, writer } = openFile();
    return { fd: writer, output: () => readAndClose(reader) };
  });

function readAndClose(fd: number): Buffer {
  const bytes = Buffer.alloc(fstatSync(fd).size);
  if (bytes.length) readSync(fd, bytes);
  closeSync(fd);
  return bytes;
}

const CHILDREN_PER_RELAY = 1000;

/**
 * A relay empties a pipe while our thread is blocked. Its one `cat` serves child after child: it copies `pipe` to a
 * file until all have closed that, and then waits at `gate`. Once we let go of `life`, or die, its folder is removed.
 * It ends when it next looks for a pipe, so a server that a child has left behind can go on writing.
 */
const RELAY = `command -v cat && mkdir -m 700 "$0" && cd "$0" && mkfifo pipe gate life || exit
(ulimit -f ${MAX_BYTES / 512 + 1}; exec cat ${'pipe gate '.repeat(CHILDREN_PER_RELAY)} >> file) &
(read _ < life; [ -p pipe ] || kill $!; exec 3<> pipe 4<> gate; rm -r "$0") &`;

const idleRelays: { folder: string; life: number; children: number }[] = [];

function startRelay() {
  // This throws where we may not use the temporary folder, though the shell may.
  release(...Object.values(openFile()));
  const folder = newPath();
  if (spawnSync('/bin/sh', ['-c', RELAY, folder], TOOL_OPTIONS).status !== 0) throw new Error('Cannot start a relay');
  return { folder, life: meetReader(`${folder}/life`), children: 0 };
}

function openRelayed(): Channel<() => Buffer> {
  const relay = idleRelays.pop() ?? startRelay();
  const { folder } = relay;
  const probe = meetReader(`${folder}/pipe`);
  const fd = openSync(`${folder}/pipe`, WRITING);
  closeSync(probe);
  function output(): Buffer {
    const isDrained = unlessThrown(() => closeSync(meetReader(`${folder}/gate`)) ?? true);
    const bytes = readAndClose(openSync(`${folder}/file`, 'r'));
    if (bytes.length) closeSync(openSync(`${folder}/file`, 'w'));
    if (isDrained && ++relay.children < CHILDREN_PER_RELAY) idleRelays.push(relay);
    else closeSync(relay.life);
    return bytes;
  }
  return { fd, output };
}

/** Opens a pipe once it has a reader, and throws if none comes within the grace. The descriptor does not block. */
function meetReader(path: string): number {
  const open = (): number => openSync(path, WRITING | constants.O_NONBLOCK);
  for (let waited = 0, delay = 0.05; waited < GRACE_MS; waited += delay, delay *= 1.1) {
    const fd = unlessThrown(open);
    if (fd) return fd;
    pause(delay);
  }
  return open();
}
