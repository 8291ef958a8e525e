import type { LogDevice } from '../devices/log-device.ts';
import type { StringIO } from '../devices/string-io.ts';
import { builtin } from '../support/builtins.ts';
import { slot } from '../support/registry.ts';
import { Capture, type CaptureOptions, type DeviceName, type Owner, sharedCaptures } from './capture.ts';
import type { Level } from './levels.ts';
import type { Tags } from './options.ts';
import { settings } from './settings.ts';

/** The devices of a test. Reading one that no tag asked for throws an error that names the tag. */
export interface Devices {
  /** Standard output and standard input, from `captureStdio`. */
  readonly stdio: StringIO;
  /** Standard error, from `captureStderr`. */
  readonly stderr: StringIO;
  /** The log, from `captureLog`. */
  readonly logs: LogDevice;
}

/** What a scope needs of the running test. `currentTest` gives the whole of it. */
export interface ScopedTest extends Owner {
  /** The captures that a failure shows: those of its tags, and callback captures that are open or have failed. */
  readonly captures: Set<Capture>;
}

/** Where the running code is. A scope starts as a copy of the one around it, and follows async work. */
export class Scope {
  /** The innermost capture of each device. Each capture links to the one around it. */
  stdio: Capture | undefined;
  stderr: Capture | undefined;
  logs: Capture | undefined;
  /** The innermost capture of any device. */
  owner: Owner | undefined;
  test: ScopedTest | undefined;
  /** The kind of hook that is running, such as `beforeEach`. */
  hook: string | undefined;
  /** The tags of the innermost test or suite that has any, which a test declared here inherits. */
  tags: Tags | undefined;
  devices: Devices | undefined;
  /** The threshold: `undefined` follows `configure`, and `false` means none. */
  level: Level | false | undefined;
  /** Set while a registered logger's transports run: their record is already routed, with `tee` or without. */
  logged: 'tee' | 'plain' | undefined;

  constructor(outer: Scope | undefined, changes?: Partial<Scope>) {
    this.stdio = outer?.stdio;
    this.stderr = outer?.stderr;
    this.logs = outer?.logs;
    this.owner = outer?.owner;
    this.test = outer?.test;
    this.hook = outer?.hook;
    this.tags = outer?.tags;
    this.devices = outer?.devices;
    this.level = outer?.level;
    this.logged = outer?.logged;
    if (changes) Object.assign(this, changes);
  }

  /** Opens a capture and makes it the innermost one. The scope must not have been entered yet. */
  open(name: DeviceName, options: CaptureOptions, opener: 'tag' | 'callback'): Capture {
    const { [name]: outer, owner: parent, test, level } = this;
    const capture = new Capture(name, options, { outer, parent, test, level, isTag: opener === 'tag' });
    const wouldRobOuter = options.unasked && name !== 'logs' && outer?.open && !outer.options.unasked;
    if (!wouldRobOuter) this[name] = capture;
    this.owner = capture;
    this.logged = undefined;
    capture.start();
    this.test?.captures.add(capture);
    return capture;
  }

  /** Before Node 24 a promise holds its scope in a visible property, and logging it would print all that was captured. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return '[capture-tags scope]';
  }
}

const storage = slot('scopes', () => new (builtin('node:async_hooks').AsyncLocalStorage)<Scope | undefined>());

export const currentScope = (): Scope | undefined => storage.getStore();

export const within = <T>(scope: Scope | undefined, fn: () => T): T => storage.run(scope, fn);

/** Runs `fn` in a copy of the current scope that has these changes. */
export const withChanges = <T>(changes: Partial<Scope>, fn: () => T): T =>
  within(new Scope(currentScope(), changes), fn);

/** The threshold in force, if any. That of a shared capture holds for what it takes. */
export function threshold(scope: Scope | undefined): Level | undefined {
  const [place = scope] = sharedCaptures(scope?.owner, scope?.test);
  return (place?.level ?? settings.defaults.logLevel) || undefined;
}
