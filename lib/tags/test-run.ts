import { Capture } from '../capture.ts';
import type { LogDevice } from '../devices/log-device.ts';
import type { StringIO } from '../devices/string-io.ts';
import { isFunction, isString } from '../errors.ts';
import { runtime } from '../install.ts';
import { define, type Hook, type Loose } from '../patch.ts';
import { replay } from '../replay.ts';
import { childScope, type DeviceName, type Owner, type Scope, type ScopedTest, state, within } from '../scope.ts';
import { settle } from '../settle.ts';
import { DEVICE_TAGS, type Tags } from './tags.ts';

/** The devices of a test. Reading one that no tag asked for throws an error that names the tag. */
export interface Devices {
  /** Standard output and standard input, from `captureStdio`. */
  readonly stdio: StringIO;
  /** Standard error, from `captureStderr`. */
  readonly stderr: StringIO;
  /** The log, from `captureLog`. */
  readonly logs: LogDevice;
}

const DEVICES = Object.entries(DEVICE_TAGS) as [DeviceName, (typeof DEVICE_TAGS)[DeviceName]][];

/** What a test's devices fall back on. */
const MISSING = {};
for (const [name, key] of DEVICES) {
  define(MISSING, name, {
    get() {
      throw new Error(`Cannot use devices.${name}: add the tag { ${key}: true }`);
    },
  });
}

/** One run of one test: its scope and devices, and the replay of its output if it fails. */
export class TestRun implements ScopedTest, Owner {
  readonly fullName: string | undefined;
  readonly tags: Tags;
  readonly scope: Scope;
  readonly outerOwner: Owner | undefined;
  readonly captures = new Set<Capture>();
  ended: boolean | undefined;
  failed: boolean | undefined;
  readonly #context: Loose;
  readonly #parent: ScopedTest | undefined;
  #inBody = false;

  /** `tags` are all that are in force, and `outer` is where the test was declared. */
  constructor(context: Loose, tags: Tags, outer: Scope | undefined) {
    this.fullName = context.fullName ?? context.name;
    this.tags = tags;
    this.scope = Object.assign(childScope(outer), { owner: this, test: this, suite: this, level: tags.logLevel });
    this.outerOwner = outer?.owner;
    this.#context = context;
    this.#parent = outer?.test;
    context.devices = this.#openDevices();

    // Node aborts the signal whenever a test ends.
    const interrupt = (): void => this.#end(this.#inBody);
    if (runtime.onTestEnd) runtime.onTestEnd(context, interrupt);
    else context.signal?.addEventListener('abort', interrupt, { once: true });
    state.runs.set(context, this);
  }

  /** Runs the test's body or one of its hooks in its scope. `args` may end in the runner's `done`. */
  step(isBody: boolean, fn: Hook, self: unknown, args: Loose[]): unknown {
    const hadEnded = this.ended;
    this.#setOpen(true);
    this.#inBody ||= isBody;

    /** Returns the error of a capture that ran past `maxBytes`, if there is one. */
    const finish = (threw?: boolean): Error | undefined => {
      const overflow = [...this.captures].find((capture) => capture.tagOf && capture.overflow)?.overflow;
      const failed = Boolean(threw || overflow);
      this.#inBody &&= !isBody;
      this.failed ||= failed && !isBody;
      // A runner without `passed` will not say when the test has ended either.
      if (hadEnded || this.ended || (!('passed' in this.#context) && (isBody || failed))) this.#end(failed);
      return overflow;
    };

    const done = fn.length > 1 && args[1];
    if (isFunction(done)) {
      args[1] = (error: unknown) => {
        const overflow = finish(Boolean(error));
        return done(error || overflow);
      };
    }
    return settle(
      () => within(this.scope, () => fn.apply(self, args)),
      (result) => {
        const overflow = !isFunction(done) && finish();
        if (overflow) throw overflow;
        return result;
      },
      () => finish(true),
    );
  }

  #openDevices(): Devices {
    const devices = Object.create(MISSING);
    for (const [name, key] of DEVICES) {
      const tag = this.tags[key];
      const options = isString(tag) ? { [name === 'logs' ? 'level' : 'input']: tag } : tag === true ? {} : tag;
      const value = options && new Capture(name, options, this.scope, this).device;
      if (value) define(devices, name, { value, enumerable: true });
    }
    return devices;
  }

  #setOpen(open: boolean): void {
    this.ended = !open;
    for (const capture of this.captures) if (capture.tagOf) capture.setOpen(open);
  }

  /** Closes the captures, and shows them on a failure. A hook that still runs opens them again, and ends here. */
  #end(looksFailed: boolean): void {
    this.#setOpen(false);
    // The runner knows best whether a throw in the body fails the test: it may be expected.
    this.failed ||= !(this.#context.passed ?? !looksFailed);
    if (!this.failed) return;
    if (this.#parent) this.#parent.failed = true;
    replay(this.captures, this.#context);
  }
}
