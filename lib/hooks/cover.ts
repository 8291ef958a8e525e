import type { Capture } from '../core/capture.ts';
import { restore } from '../support/patch.ts';

/** How a covered property answers. */
interface Access {
  /** `outside` is the value without the cover. */
  get(outside: unknown): unknown;
  /** Says whether it has kept the value. If not, the value goes to the property itself. */
  set?(value: unknown): boolean;
  /** Told that the cover is put on afresh. */
  reset?(): void;
}

/** An accessor of ours, and the property that lies under it. */
interface Sheet {
  readonly accessor: PropertyDescriptor;
  beneath: PropertyDescriptor | undefined;
}

/**
 * Makes a property answer by scope. The accessor that does so would show, so it is there only while a capture
 * needs it. Each capture puts it on again, over whatever a test has left in its place.
 */
export class Cover {
  readonly #target: object;
  readonly #key: PropertyKey;
  readonly #access: Access;
  #holders = 0;
  /** Each sheet by its getter. A test may save an accessor, and put it back when we have long taken it off. */
  readonly #sheets = new WeakMap<object, Sheet>();
  #latest: Sheet | undefined;

  constructor(target: object, key: PropertyKey, access: Access) {
    this.#target = target;
    this.#key = key;
    this.#access = access;
  }

  /** Keeps the cover on until the capture stops. Returns false if a test has locked the property. */
  holdFor(capture: Capture): boolean {
    const current = this.#descriptor();
    if (current && !current.configurable) return false;
    if (!this.#sheetOf(current)) this.#putOn(current);
    this.#holders++;
    capture.onStop(this.#release);
    return true;
  }

  /** The property as it is without the cover. */
  uncovered(): PropertyDescriptor | undefined {
    const current = this.#descriptor();
    const sheet = this.#sheetOf(current);
    return sheet ? sheet.beneath : current;
  }

  readonly #release = (): void => {
    const sheet = --this.#holders ? undefined : this.#sheetOf(this.#descriptor());
    if (sheet) restore(this.#target, this.#key, sheet.beneath);
  };

  #descriptor(): PropertyDescriptor | undefined {
    return Object.getOwnPropertyDescriptor(this.#target, this.#key);
  }

  #sheetOf(descriptor: PropertyDescriptor | undefined): Sheet | undefined {
    return descriptor?.get && descriptor.configurable ? this.#sheets.get(descriptor.get) : undefined;
  }

  #putOn(found: PropertyDescriptor | undefined): void {
    // A new sheet for every capture would cost several times the rest of it.
    if (!this.#latest || !isSame(this.#latest.beneath, found)) this.#latest = this.#createSheet(found);
    this.#access.reset?.();
    Object.defineProperty(this.#target, this.#key, this.#latest.accessor);
  }

  #createSheet(found: PropertyDescriptor | undefined): Sheet {
    const get = (): unknown => this.#access.get(this.#read(sheet.beneath));
    const set = (value: unknown): void => {
      if (this.#access.set?.(value)) return;
      if (sheet.beneath?.set) sheet.beneath.set.call(this.#target, value);
      else sheet.beneath = { value, writable: true, enumerable: true, configurable: true };
    };
    const sheet: Sheet = {
      accessor: { get, set, enumerable: found?.enumerable ?? false, configurable: true },
      beneath: found,
    };
    this.#sheets.set(get, sheet);
    return sheet;
  }

  #read(descriptor: PropertyDescriptor | undefined): unknown {
    if (!descriptor) return Reflect.get(Object.getPrototypeOf(this.#target), this.#key, this.#target);
    return descriptor.get ? descriptor.get.call(this.#target) : descriptor.value;
  }
}

const FIELDS = ['value', 'get', 'set', 'writable', 'enumerable'] as const;

const isSame = (a: PropertyDescriptor | undefined, b: PropertyDescriptor | undefined): boolean =>
  a === b || FIELDS.every((field) => a?.[field] === b?.[field]);
