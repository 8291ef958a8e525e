import type { Move, Visit } from '../../decide/stubs/in-tests.ts';
import { idleRestores } from '../../decide/stubs/restores.ts';
import type { Node } from '../../syntax/tree.ts';
import { dropUnusedContext, keepDoneInPlace, reachDevices } from '../context.ts';
import { Names } from '../names.ts';
import type { Revision } from '../revision.ts';
import { addTags } from '../test.ts';
import { editReading } from './reads.ts';
import { Removal } from './removal.ts';

/** Takes swaps out of their tests and hooks, and gives the tests tags. */
export function editMoves(revision: Revision, moves: Move[]): void {
  const removal = new Removal(revision);
  const own = moves.flatMap(({ swap, leftovers }) => [...swap.statements, ...leftovers]);
  for (const statement of [...own, ...idleRestores(revision.draft.file, moves)]) removal.remove(statement);
  const visits = moves.flatMap((move) => move.visits);
  for (const fn of new Set(visits.map(({ test }) => test.fn))) {
    editFunctionOf(
      revision,
      removal,
      visits.filter(({ test }) => test.fn === fn),
    );
  }
  removal.finish();
}

function editFunctionOf({ draft, imports }: Revision, removal: Removal, visits: Visit[]): void {
  const [{ test }] = visits;
  const names = new Names(test.fn);
  const editFunction = (): void => {
    if (!visits.some(({ readings, discard }) => readings.length > 0 || discard?.devices.length)) {
      dropUnusedContext(draft, imports, test);
      if (test.role === 'test') keepDoneInPlace(draft, test, names);
      return;
    }
    const devices = reachDevices(draft, imports, test, names);
    for (const { discard, readings } of visits) {
      for (const device of discard?.devices ?? []) {
        removal.replace(discard?.statement as Node, `${devices}.${device}.flush()${draft.style.semicolon}`);
      }
      for (const reading of readings)
        editReading({ draft, removal, names }, reading, `${devices}.${reading.collector.device}`);
    }
  };
  if (test.role === 'hook') editFunction();
  else addTags(draft, imports, { test, settings: visits.flatMap(({ settings }) => settings), editFunction });
}
