import { Buffers } from './devices/buffers.ts';
import { LogDevice } from './devices/log-device.ts';
import { StringIO } from './devices/string-io.ts';
import type { IoOptions, LogOptions } from './options.ts';
import { type DeviceName, type Owner, type Scope, type ScopedTest, state } from './scope.ts';

export const HISTORY_BYTES = 2 ** 16;

/** One device, opened in a scope. */
export class Capture extends Buffers implements Owner {
  declare readonly options: IoOptions & LogOptions;
  readonly name: DeviceName;
  readonly device: StringIO;
  /** The enclosing capture of the same device. */
  readonly outer: Capture | undefined;
  readonly outerOwner: Owner | undefined;
  /** The test whose tag opened this capture. */
  readonly tagOf: ScopedTest | undefined;
  readonly tee: boolean | undefined;
  /** Whether the capture takes output. */
  open = true;
  /** What runs if the capture's callback succeeds. */
  deferred: (() => void)[] | undefined;
  private history = '';
  /** How much of the unflushed output is in the history. */
  private remembered: number | undefined;

  /** Opens a capture and makes it the innermost one of `scope`, which must be new. */
  constructor(name: DeviceName, options: IoOptions & LogOptions, scope: Scope, tagOf?: ScopedTest) {
    super(options);
    this.name = name;
    this.device = name === 'logs' ? new LogDevice(this) : new StringIO(this);
    this.outer = scope[name];
    this.outerOwner = scope.owner;
    this.tagOf = tagOf;
    this.tee = options.tee || state.tee;
    scope[name] = scope.owner = this;
    scope.logged = undefined;
    scope.test?.captures.add(this);
    if (options.shared) this.setOpen(true);
    state.onOpen?.(this);
  }

  setOpen(open: boolean): void {
    this.open = open && !this.closed;
    if (this.options.shared) state.shared = [this, ...state.shared.filter((other) => other !== this)].filter(isOpen);
  }

  override close(): void {
    this.setOpen(false);
    super.close();
  }

  override flush(): string {
    this.rememberOutput();
    this.remembered = 0;
    return super.flush();
  }

  remember(text: string): void {
    this.history += text;
    if (this.history.length > 4 * HISTORY_BYTES) this.history = this.history.slice(-2 * HISTORY_BYTES);
  }

  /** The end of all that was captured since the last call, flushed or not, for a failure to show. */
  takeHistory(): string {
    this.rememberOutput();
    const { history } = this;
    this.history = '';
    return history;
  }

  private rememberOutput(): void {
    const text = this.gather();
    // A log's lines are chosen one by one, as some are shown with a stream.
    if (this.name !== 'logs') this.remember(text.slice(this.remembered));
    this.remembered = text.length;
  }
}

const isOpen = (capture: Capture): boolean => capture.open;
