// Strict mode's finding, as one more failed test of the file.
import { showFailure } from './failure.ts';
import type { NodeTest } from './test-class.ts';

export const lastVerdict: { name: string; judge?: (() => Error | undefined) | undefined } = { name: '' };

/**
 * A retry under `--test-rerun-failures` skips the tests that have passed, and would not see them print. It remembers
 * nothing else, so a passing test of this name tells it to run the file whole.
 */
const RERUN_MARK = 'a retry runs the whole of';

const fileOf = (root: NodeTest): string => root.loc?.file ?? process.argv[1];

/** The root reports a subtest that has not finished when it ends. */
export function addLastVerdict(root: NodeTest): void {
  const error = lastVerdict.judge?.();
  if (!error) return;
  lastVerdict.judge = undefined;
  // No test of the user's stands at line 0, and a retry tells tests by their place.
  const add = (name: string, line: number): NodeTest =>
    root.createSubtest(root.constructor, name, {}, () => {}, { loc: [line, 1, fileOf(root)] });
  const verdict = add(lastVerdict.name, 1);
  verdict.fail(error);
  showFailure(verdict, '');
  if (verdict.attempt !== undefined) Object.assign(add(`${RERUN_MARK} ${fileOf(root)}`, 0), { endTime: 0n }).pass();
}

/** To be called before each test is made. */
export function rerunIfNoisy(parent: NodeTest): void {
  const attempts = parent.harness?.previousRuns;
  if (!attempts?.length || checked.has(attempts)) return;
  checked.add(attempts);
  const passed = Object.values(attempts[attempts.length - 1]);
  if (passed.some(({ name }) => name === `${RERUN_MARK} ${fileOf(parent)}`)) attempts[attempts.length - 1] = {};
}

const checked = new WeakSet<object>();
