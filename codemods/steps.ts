import { plan } from './decide/plan.ts';
import { callsNotRaw, likeStub, objectionToFoundCall, type Rewrite, rawHelperAt } from './decide/stubs/in-helpers.ts';
import type { Move } from './decide/stubs/in-tests.ts';
import { type LibraryCall, libraryCallOf } from './decide/stubs/libraries.ts';
import { type Circumstances, isLeftToCalls, planMoves, planRewrites } from './decide/stubs/plan.ts';
import { editTest } from './edit/lift.ts';
import { Revision } from './edit/revision.ts';
import { editHelpers, editLibraryCall } from './edit/stubs/helpers.ts';
import { editMoves } from './edit/stubs/moves.ts';
import { type Capture, findCaptures, findLibraryCalls } from './find/captures.ts';
import { callsOf, isExported } from './find/functions.ts';
import { takesTags } from './find/imports.ts';
import type { Search } from './find/relevance.ts';
import { findStubs, lenderOf } from './find/stubs.ts';
import { callAround } from './find/tests.ts';
import { mayHaveStubs, type Stub } from './find/written-stubs.ts';
import type { Reason } from './reasons.ts';
import { definitionOf } from './syntax/definition.ts';
import { pathsImportedBy } from './syntax/modules.ts';
import type { SourceFile } from './syntax/parse.ts';
import { type Fn, isFunction, type Node, startOf } from './syntax/tree.ts';

export type Options = Search & Circumstances;

/** What one kind of change makes of a file. A site is a capture, a stub or a call of another library. */
export interface Decision {
  /** The sites that are gone after the edit. */
  moved: Node[];
  skipped: Map<Node, Reason>;
  /** The helpers that lose calls to tags. */
  bypassed?: Fn[];
  /** The helpers whose bodies are written anew, with their calls if those are all known. */
  rewritten?: { fn: Fn; calls?: Node[] }[];
  edit(revision: Revision): void;
}

type Step = (file: SourceFile, options: Options) => Decision;

/** In the order of preference: a helper is rewritten only for the calls that no tag can take. */
export const stepsFor = ({ stubs }: Options): Step[] =>
  stubs ? [moveStubs, replaceLibraries, liftCallbacks, rewriteHelpers] : [liftCallbacks];

/** The sites of a file, in the order of its text. */
export function sitesIn(file: SourceFile, options: Options): Node[] {
  const captures = capturesIn(file, options).map(({ call }) => call);
  if (!options.stubs) return captures;
  // A lender that is not exported goes with its last call.
  const isLent = ({ owner }: Stub) =>
    !!owner && !!lenderOf(owner) && !isExported(owner) && isLeftToCalls(owner, callsOf(owner));
  const stubs = new Set(findStubs(file).stubs.flatMap((stub) => (isLent(stub) ? [] : stub.node)));
  return [...captures, ...stubs, ...findLibraryCalls(file)].sort((a, b) => startOf(a) - startOf(b));
}

const known = new WeakMap<SourceFile, Capture[]>();

function capturesIn(file: SourceFile, { helpers, stubs }: Options): Capture[] {
  const found = known.get(file);
  if (found) return found;
  const mayHaveHelpers = stubs && (mayHaveStubs(file.text) || pathsImportedBy(file.path, file.text).length > 0);
  const recognise = mayHaveHelpers ? (callee: Node) => rawHelperAt(callee)?.swap.collectors[0].device : undefined;
  const captures = findCaptures(file, helpers, recognise);
  known.set(file, captures);
  return captures;
}

function liftCallbacks(file: SourceFile, options: Options): Decision {
  const captures = capturesIn(file, options);
  const notRaw = callsNotRaw(captures);
  const { tests, skipped } = plan(file, captures, (capture) => {
    if (capture.helper === 'found') return objectionToFoundCall(capture, options.verifies);
    return notRaw.has(capture) ? 'not-raw-text' : undefined;
  });
  const lifted = tests.flatMap(({ lifts }) => lifts.map(({ capture }) => capture));
  return {
    moved: lifted.map(({ call }) => call),
    skipped: new Map([...skipped].map(([{ call }, reason]) => [call, reason])),
    bypassed: lifted
      .filter(({ helper }) => helper)
      .map(({ call }) => definitionOf(call.callee))
      .filter(isFunction),
    edit({ draft, imports }) {
      for (const { test, lifts } of tests)
        editTest(draft, imports, { test, lifts: lifts.map((lift) => likeStub(lift, test)) });
    },
  };
}

function moveStubs(file: SourceFile, options: Options): Decision {
  const lengthens = (move: Move) =>
    mayLengthen(move) && growthBy(file, (revision) => editMoves(revision, [move])) + idleWrappersOf(move) > 0;
  const { moves, skips } = planMoves(file, options, lengthens);
  const stubs = moves.flatMap(({ swap }) => swap.stubs);
  return {
    moved: stubs.map(({ node }) => node),
    skipped: skips,
    bypassed: stubs.flatMap(({ loan }) => loan?.helper ?? []),
    edit: (revision) => editMoves(revision, moves),
  };
}

function rewriteHelpers(file: SourceFile, options: Options): Decision {
  const lengthens = (rewrite: Rewrite) => growthBy(file, (revision) => editHelpers(revision, [rewrite])) > 0;
  const { rewrites, skips } = planRewrites(file, options, lengthens);
  const named = rewrites.filter(({ helper }) => !callAround(helper.fn));
  return {
    moved: rewrites.flatMap(({ helper }) => helper.swap.stubs.map(({ node }) => node)),
    skipped: skips,
    rewritten: named.map(({ helper, calls }) => ({ fn: helper.fn, calls })),
    edit: (revision) => editHelpers(revision, rewrites),
  };
}

/** Whether a move adds more lines than its stubs have statements. Only such a one is worth a trial. */
function mayLengthen(move: Move): boolean {
  const named = move.visits.flatMap(({ readings }) => readings).filter(({ placement }) => 'statement' in placement);
  const discards = move.visits.flatMap(({ discard }) => discard?.devices ?? []);
  return named.length + discards.length + idleWrappersOf(move) > move.swap.statements.length;
}

/** How many tests would be wrapped in `tagged` only to be silenced. Each counts as a line, and a formatter adds more. */
const idleWrappersOf = ({ visits }: Move): number =>
  visits.filter(({ test, settings, readings }) => settings.length > 0 && readings.length === 0 && !takesTags(test))
    .length;

/** Tries an edit, and counts the lines that it adds. The import of this package, which all edits share, is free. */
function growthBy(file: SourceFile, edit: Decision['edit']): number {
  const lengthOf = (text: string) =>
    text.split('\n').filter((line) => !/^\s*$|(capture-tags|node:test)['"]/.test(line)).length;
  return lengthOf(Revision.conclude(file, edit)) - lengthOf(file.text);
}

function replaceLibraries(file: SourceFile, { verifies }: Options): Decision {
  const skipped = new Map<Node, Reason>();
  const calls: LibraryCall[] = [];
  for (const call of findLibraryCalls(file)) {
    const outcome = libraryCallOf(call, verifies);
    if (typeof outcome === 'string') skipped.set(call, outcome);
    else calls.push(outcome);
  }
  return {
    moved: calls.map(({ call }) => call),
    skipped,
    edit(revision) {
      for (const call of calls) editLibraryCall(revision, call);
    },
  };
}
