import type { ChildProcess } from 'node:child_process';
import type { Capture, StreamName } from '../../core/capture.ts';
import { captureOf, emit, inputCapture, isWatched, route } from '../../core/routing.ts';
import { currentScope, within } from '../../core/scope.ts';
import { inputReady, takeTyped, webInput } from '../../devices/reads.ts';
import { answer, hook, hookGetter } from '../../hooks/patcher.ts';
import { terminalOf } from '../../hooks/terminal.ts';
import { builtin } from '../../support/builtins.ts';
import { around } from '../../support/patch.ts';
import { Deno } from './api.ts';

const isTerminal = ({ options }: Capture): boolean => Boolean(options.tty);

export function hookOutput(stream: StreamName, target: object): void {
  function hookWriter(key: string, resultOf: (count: number) => unknown): void {
    hook(target, key, ([data], next) =>
      data instanceof Uint8Array ? route(stream, data, () => resultOf(data.length), next) : next(),
    );
  }
  hookWriter('writeSync', (count) => count);
  hookWriter('write', (count) => Promise.resolve(count));
  hookGetter(target, 'writable', (original) =>
    isWatched(stream) ? new WritableStream({ write: (chunk) => emit(stream, chunk) }) : original(),
  );
  answer(target, 'isTerminal', stream, isTerminal);
}

export function hookInput(stdin: object): void {
  const read = (capture: Capture, data: Uint8Array): number | null =>
    capture.input.length ? takeTyped(capture, data.length).copy(data) : null;
  answer(stdin, 'readSync', 'stdin', read);
  answer(stdin, 'read', 'stdin', (capture, data: Uint8Array) => inputReady(capture).then(() => read(capture, data)));
  answer(stdin, 'isTerminal', 'stdin', isTerminal);
  answer(stdin, 'setRaw', 'stdin', (capture, isRaw: boolean) => {
    capture.isRaw = isRaw;
  });
  hookGetter(stdin, 'readable', (original) => {
    const capture = inputCapture();
    return capture ? webInput(capture) : original();
  });
}

export function hookConsoleSize(): void {
  hook(Deno, 'consoleSize', (_args, next) => {
    const capture = captureOf('stdio');
    const terminal = capture && terminalOf(capture);
    return terminal ? { columns: terminal.columns, rows: terminal.rows } : next();
  });
}

/** Deno loses the scope in the events of a child's streams. */
export function keepScopeInChildren(): void {
  hook(builtin('node:child_process').ChildProcess.prototype, 'spawn', (_args, next, child: ChildProcess) => {
    const result = next();
    const scope = currentScope();
    for (const stream of scope?.owner ? [child.stdout, child.stderr] : []) {
      if (stream) around(stream, 'emit', (_event, emit) => (currentScope()?.owner ? emit() : within(scope, emit)));
    }
    return result;
  });
}
