import { findStubs } from '../../find/stubs.ts';
import { mockingNameOf, type Restore, type Stub, stubsWrittenIn } from '../../find/written-stubs.ts';
import type { SourceFile } from '../../syntax/parse.ts';
import { ancestors, type Call, contains, type Fn, isCall, isFunction, type Node } from '../../syntax/tree.ts';
import { loadedBy } from '../loaded.ts';
import { declarationOf } from './in-hooks.ts';
import type { Move } from './in-tests.ts';
import { isRestoreOf, rangeOf, statementOf, undoes } from './swaps.ts';

const MOCKING = /mock|spy|stub|sinon|jest/i;
const MOCKING_LIBRARY = /['"](sinon|(node|bun):test|[^'"]*testing[^'"]*\/mock[^'"]*)['"]/;

/** The statements, in hooks above all, that undid the stubs of `moves` and have nothing else to undo. */
export function idleRestores(file: SourceFile, moves: Move[]): Node[] {
  const { stubs, restores } = findStubs(file);
  const moved = moves.flatMap(({ swap }) => swap.stubs);
  const left = stubs.filter((stub) => !moved.includes(stub));
  const { modules } = loadedBy(file);
  const accounted = [
    ...moved,
    ...restores,
    ...moves.flatMap(({ swap }) => swap.collectors.flatMap(({ reads }) => reads)),
  ];
  const otherMocks = file.nodes
    .filter(isCall)
    .filter((call) => !accounted.some(({ node }) => contains(node, call)))
    .map(({ callee }) => mockingNameOf(callee))
    .filter((name) => MOCKING.test(name));
  const mayMockElsewhere = modules.some(({ text }) => MOCKING_LIBRARY.test(text));

  const isIdle = (restore: Restore): boolean => {
    const range = ancestors(restore.node).filter(isFunction).find(isTestOrGroup) ?? file.program;
    const isNear = ({ node, owner }: Stub) => contains(range, node) || (!!owner && contains(rangeOf(owner), range));
    const isUndone = (stub: Stub) => isNear(stub) && isRestoreOf(stub, restore.node);
    if (moved.some(isUndone)) return !left.some(isUndone);
    // What restores every mock is idle once the file's last one goes, wherever that was.
    if (!undoes(restore, { stubs: moved.filter(({ node }) => !restore.channel || contains(range, node)) }))
      return false;
    if (!restore.channel) {
      const isOfSinon = mockingNameOf((restore.node as Call).callee).startsWith('sinon.');
      return !mayMockElsewhere && !otherMocks.some((name) => name.startsWith('sinon.') === isOfSinon);
    }
    // A stub that is in no test may be in a helper that a test in the range calls, or in the application.
    const isLoose = ({ owner }: Stub) => !owner || !declarationOf(owner);
    const elsewhere = modules.flatMap((module) => stubsWrittenIn(module).stubs);
    return !undoes(restore, { stubs: [...left.filter((stub) => isNear(stub) || isLoose(stub)), ...elsewhere] });
  };
  return restores.filter(isIdle).flatMap(({ node }) => statementOf(node) ?? []);
}

const isTestOrGroup = (fn: Fn): boolean => ['test', 'group'].includes(declarationOf(fn)?.role ?? '');
