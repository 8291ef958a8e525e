// All that the adapters know of scopes, routing and the process-wide state.
import type { Capture } from '../core/capture.ts';
import { admits } from '../core/levels.ts';
import { captureOf, logCaptures, record } from '../core/routing.ts';
import { currentScope, Scope, threshold, within } from '../core/scope.ts';
import { slot } from '../support/registry.ts';
import type { LoggerHost } from './adapter.ts';
import { snapshot } from './snapshot.ts';

/** The flag's captures only listen: a suite may read what the transports get. */
const isAsked = (capture: Capture | undefined): boolean => capture !== undefined && !capture.options.unasked;

export const host: LoggerHost = {
  threshold: () => threshold(currentScope()),

  enabled(level) {
    const limit = host.threshold();
    return limit && admits(limit, level);
  },

  log(makeRecord, forward) {
    const scope = currentScope();
    // An entry may pass a second hook, of a relative or of a logger behind a transport. It is recorded once.
    if (scope?.logged) return forward();
    const captures = logCaptures(scope);
    const isTaken = captures.some(isAsked);
    const routed = new Scope(scope, { logged: isTaken ? 'tee' : 'plain' });
    const entry = captures.length ? within(routed, () => snapshot(makeRecord())) : undefined;
    const hasTee = entry && record(entry, captures);
    if (hasTee || !isTaken) within(routed, forward);
  },
};

/** Whether the running code handles an entry that `host.log` has already routed. */
export const isRouted = (): boolean => currentScope()?.logged !== undefined;

/** Whether a log capture would take a record now. */
export const isLogCaptured = (): boolean => logCaptures(currentScope()).length > 0;

/** Whether one of those was asked for. If none was, the logger has to behave as it does without us. */
export const isLogTaken = (): boolean => logCaptures(currentScope()).some(isAsked);

/** Whether a capture that was asked for would take what a transport prints now. */
export const isStreamTaken = (): boolean => isAsked(captureOf('stdio')) || isAsked(captureOf('stderr'));

/** The function that undoes each registered logger. Every loaded copy of the package has the same map. */
export function registrations(): WeakMap<object, () => void> {
  return slot('loggers', () => new WeakMap());
}
