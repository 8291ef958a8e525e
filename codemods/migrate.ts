import { Buffer } from 'node:buffer';
import { plan } from './decide/plan.ts';
import type { Helpers } from './devices.ts';
import { applyEdits, Draft, type Edit } from './edit/draft.ts';
import { Imports } from './edit/imports.ts';
import { editTest } from './edit/test.ts';
import { type Capture, findCaptures, mayHaveCaptures } from './find/captures.ts';
import { REASONS, type Reason } from './reasons.ts';
import { MAX_BYTES, parse, TOO_DEEP, TOO_LARGE } from './syntax/parse.ts';

export interface Skip {
  line: number;
  column: number;
  reason: Reason;
  message: string;
}

export interface Migration {
  text: string;
  edits: Edit[];
  /** How many captures became tags. */
  migrated: number;
  /** The captures that stay, with their places in the old text and in the new. */
  skipped: { before: Skip[]; after: Skip[] };
}

/** Migrates the text of one file. Throws, with a message for the user, if it cannot be read as code. */
export function migrate(path: string, text: string, helpers: Helpers = new Map()): Migration {
  if (Buffer.byteLength(text) > MAX_BYTES) throw new Error(TOO_LARGE);
  if (!mayHaveCaptures(text, helpers)) return { text, edits: [], migrated: 0, skipped: { before: [], after: [] } };
  try {
    return rewrite(path, text, helpers);
  } catch (error) {
    if (error instanceof RangeError && error.message.includes('call stack')) throw new Error(TOO_DEEP);
    throw error instanceof SyntaxError
      ? new Error(`the file does not parse: ${error.message}`, { cause: error })
      : error;
  }
}

function rewrite(path: string, text: string, helpers: Helpers): Migration {
  const file = parse(path, text);
  const captures = findCaptures(file, helpers);
  const { tests, skipped } = plan(file, captures);
  const staying = captures.filter((capture) => skipped.has(capture));
  const skipAt = ({ call }: Capture, index: number): Skip => {
    const reason = skipped.get(staying[index]) as Reason;
    const { line = 1, column = 0 } = call.loc?.start ?? {};
    return { line, column: column + 1, reason, message: REASONS[reason] };
  };
  const before = staying.map(skipAt);
  if (tests.length === 0) return { text, edits: [], migrated: 0, skipped: { before, after: before } };

  const draft = new Draft(file);
  const imports = new Imports(draft);
  // Inner tests first, so that where two end together, the inner one closes first.
  for (const test of tests.toReversed()) editTest(draft, imports, test);
  imports.finish();
  const { edits } = draft;
  const result = applyEdits(text, edits);
  const after = verify(path, result, helpers, staying.length).map(skipAt);
  return { text: result, edits, migrated: captures.length - staying.length, skipped: { before, after } };
}

/** Returns the captures that are left in the new text, which has to parse and to have just the skipped ones. */
function verify(path: string, text: string, helpers: Helpers, expected: number): Capture[] {
  const refusal = (cause: string) =>
    new Error(`the migrated code ${cause}. This is a bug in capture-tags; the file is unchanged`);
  let captures: Capture[];
  try {
    captures = findCaptures(parse(path, text), helpers);
  } catch (error) {
    throw error instanceof SyntaxError ? refusal(`would not parse (${error.message})`) : error;
  }
  if (captures.length !== expected) throw refusal(`would have ${captures.length} captures instead of ${expected}`);
  return captures;
}
