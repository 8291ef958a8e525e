import { Buffer } from 'node:buffer';
import type { Helpers } from './devices.ts';
import { importsOurs, isBehindApplication, putOursFirst } from './edit/import-order.ts';
import { Revision } from './edit/revision.ts';
import { bindingOfFunction, isExported, nameOfFunction } from './find/functions.ts';
import { isRelevant } from './find/relevance.ts';
import { Ledger, type Skip } from './ledger.ts';
import { type Decision, type Options, sitesIn, stepsFor } from './steps.ts';
import { firstLineOf } from './syntax/directives.ts';
import { makeRoomFor, realPath } from './syntax/modules.ts';
import { fileOf, MAX_BYTES, parse, type SourceFile, TOO_DEEP, TOO_LARGE } from './syntax/parse.ts';
import { type Fn, isFunction } from './syntax/tree.ts';

/** A project's own capture function, and what the migration of one file did to it. */
export interface HelperChange {
  /** The file that defines it, as an absolute path. */
  path: string;
  name: string;
  line: number;
  /** A helper is `bypassed` if this file calls it less often now, but another may still need it. */
  state: 'rewritten' | 'unused' | 'bypassed';
  /** For one that was rewritten: how many calls it has, if they are all known. */
  calls?: number;
}

export interface Migration {
  text: string;
  /** How many captures and stubs were migrated. */
  migrated: number;
  /** Those that stay, with their places in the old text and in the new. */
  skipped: { before: Skip[]; after: Skip[] };
  helpers: HelperChange[];
}

/** Migrates the text of one file. Throws, with a message for the user, if it cannot be read as code. */
export function migrate(
  path: string,
  text: string,
  helpers: Helpers = new Map(),
  more: Omit<Options, 'helpers'> = {},
): Migration {
  const options = { ...more, helpers };
  if (!isRelevant(path, text, options)) return { text, migrated: 0, skipped: { before: [], after: [] }, helpers: [] };
  if (Buffer.byteLength(text) > MAX_BYTES) throw new Error(TOO_LARGE);
  makeRoomFor(path, text);
  try {
    return rewrite(parse(path, text), options);
  } catch (error) {
    if (error instanceof RangeError && error.message.includes('call stack')) throw new Error(TOO_DEEP);
    throw error instanceof SyntaxError
      ? new Error(`the file does not parse: ${error.message}`, { cause: error })
      : error;
  }
}

/** Goes on until nothing changes, because a site that moves can clear the way for another. */
function rewrite(original: SourceFile, options: Options): Migration {
  const ledger = new Ledger(sitesIn(original, options));
  const decisions: Decision[] = [];
  let file = original;
  for (let next = decide(file, options, ledger); next; next = decide(file, options, ledger)) {
    decisions.push(next);
    ledger.close(next.moved);
    ledger.forget(next.rewritten?.flatMap(({ calls }) => calls ?? []) ?? []);
    // Most files lose all their own captures in one step, and then need no further analysis.
    if (ledger.isEmpty && decisions.length === 1 && next.bypassed?.length === 0 && importsOurs(original)) {
      const text = Revision.conclude(file, next.edit);
      return { text, migrated: ledger.closed, skipped: { before: [], after: [] }, helpers: [] };
    }
    file = Revision.apply(file, next.edit);
    if (!importsOurs(original) && isBehindApplication(file))
      file = Revision.apply(file, ({ draft }) => putOursFirst(draft));
    ledger.follow(sitesIn(file, options));
  }
  const skipped = { before: ledger.skips('first'), after: ledger.skips('now') };
  return { text: file.text, migrated: ledger.closed, skipped, helpers: helperChanges(decisions, file) };
}

/** The first step that has something to move. */
function decide(file: SourceFile, options: Options, ledger: Ledger): Decision | undefined {
  for (const step of stepsFor(options)) {
    const decision = step(file, options);
    ledger.note(decision.skipped);
    if (decision.moved.length > 0) return decision;
  }
  return undefined;
}

function helperChanges(decisions: Decision[], file: SourceFile): HelperChange[] {
  const changes = new Map<string, HelperChange>();
  const note = (fn: Fn, change: Pick<HelperChange, 'state' | 'calls'>): void => {
    const place = { path: realPath(fileOf(fn).path), name: nameOfFunction(fn) };
    changes.set(`${place.path}:${place.name}`, { ...place, line: firstLineOf(namesakeIn(file, fn) ?? fn), ...change });
  };
  for (const fn of decisions.flatMap(({ bypassed }) => bypassed ?? [])) {
    const now = namesakeIn(file, fn);
    const isUnused = !!now && !isExported(now) && bindingOfFunction(now)?.references.length === 0;
    note(fn, { state: isUnused ? 'unused' : 'bypassed' });
  }
  for (const { fn, calls } of decisions.flatMap(({ rewritten }) => rewritten ?? []))
    note(fn, { state: 'rewritten', calls: calls?.length });
  return [...changes.values()];
}

/** The function as it is in a later revision of its file. */
function namesakeIn(file: SourceFile, fn: Fn): Fn | undefined {
  if (fileOf(fn).path !== file.path) return undefined;
  return file.nodes
    .filter(isFunction)
    .find((each) => bindingOfFunction(each) && nameOfFunction(each) === nameOfFunction(fn));
}
