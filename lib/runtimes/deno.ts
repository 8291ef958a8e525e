import { builtin, timers } from '../builtins.ts';
import type { Capture } from '../capture.ts';
import { around, type Hook, type Loose, redirect } from '../patch.ts';
import { captureOf, emit, isWatched, route } from '../routing.ts';
import { currentScope, type StreamName, within } from '../scope.ts';
import { terminalOf } from '../writers/terminal.ts';
import { answer } from './answer.ts';
import { denoRunner, watchRunner } from './deno-runner.ts';
import { freeDiagnostics } from './diagnostics.ts';
import { hookPrompts } from './prompts.ts';
import type { Runtime } from './runtime.ts';
import { inputReady, takeLine, webInput } from './web-input.ts';

const { Deno } = globalThis as Loose;

// Deno's timer functions obey a mock even when they were saved before it. Their classes do not.
if (Deno) {
  const Immediate: Loose = setImmediate(() => {}).constructor;
  const Timeout: Loose = setTimeout(() => {}).close().constructor;
  timers.setImmediate = ((fn: Hook) => new Immediate(fn)) as Loose;
  timers.setTimeout = ((fn: Hook, ms: number, ...args: unknown[]) => new Timeout(fn, ms, args, false, true)) as Loose;
}

const isTerminal = ({ options }: Capture): boolean => Boolean(options.tty);

function hookOutput(stream: StreamName, target: object): void {
  for (const key of ['write', 'writeSync']) {
    around(target, key, ([data], next) =>
      data instanceof Uint8Array
        ? route(stream, data, () => (key === 'write' ? Promise.resolve(data.length) : data.length), next)
        : next(),
    );
  }
  redirect(
    target,
    'writable',
    () => isWatched(stream) && { writable: new WritableStream({ write: (chunk) => emit(stream, chunk) }) },
  );
  answer(target, 'isTerminal', stream, isTerminal);
}

function hookInput(stdin: object): void {
  const read = (capture: Capture, data: Uint8Array): number | null =>
    capture.input ? takeLine(capture, data.length).copy(data) : null;
  answer(stdin, 'readSync', 'stdio', read);
  answer(stdin, 'read', 'stdio', (capture, data) => inputReady(capture).then(() => read(capture, data)));
  answer(stdin, 'isTerminal', 'stdio', isTerminal);
  answer(stdin, 'setRaw', 'stdio', () => {});
  redirect(stdin, 'readable', () => {
    const capture = captureOf('stdio');
    return capture && { readable: webInput(capture) };
  });
}

/** Deno loses the scope in the events of a child's streams. */
function keepScopeInChildren(): void {
  around(builtin('node:child_process').ChildProcess.prototype, 'spawn', (_args, next, child) => {
    const result = next();
    const scope = currentScope();
    for (const stream of scope ? [child.stdout, child.stderr] : []) {
      if (stream) around(stream, 'emit', (_event, emit) => (currentScope()?.owner ? emit() : within(scope, emit)));
    }
    return result;
  });
}

export const runtime: Runtime = {
  dialect: {
    // Only Deno's internal class formats as its console does. It colours values when the real stream is a terminal.
    create(print) {
      const { Console, inspectArgs } = Deno[Deno.internal];
      let plain = false;
      const own = new Console((text: string) =>
        print(plain ? text : builtin('node:util').stripVTControlCharacters(text)),
      );
      const log: Hook = (...args) => {
        const text = inspectArgs(args, { colors: false });
        plain = true;
        own.log(text);
        plain = false;
      };
      return Object.create(own, { log: { value: log } });
    },
    stderr: /^(warn|error|trace|assert)$/,
  },

  install() {
    hookOutput('stdio', Deno.stdout);
    hookOutput('stderr', Deno.stderr);
    hookInput(Deno.stdin);
    hookPrompts();
    around(Deno, 'consoleSize', (_args, next) => {
      const capture = captureOf('stdio');
      const { columns, rows } = capture ? terminalOf(capture) : ({} as Loose);
      return columns ? { columns, rows } : next();
    });
    keepScopeInChildren();
    watchRunner();
  },

  onOpen: freeDiagnostics,

  // Reading a variable without permission would prompt or throw.
  env: (variable) =>
    Deno.permissions.querySync({ name: 'env', variable }).state === 'granted' ? Deno.env.get(variable) : undefined,

  ...denoRunner,
};
