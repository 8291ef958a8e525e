// Shows a failed test's output with its error, which is all that most reporters have of a test.
import { builtin } from '../../support/builtins.ts';
import { withoutOurFrames } from '../../support/call-sites.ts';
import { isString } from '../../support/checks.ts';
import { define } from '../../support/patch.ts';
import { unlessThrown } from '../../support/settle.ts';
import type { NodeTest } from './test-class.ts';

const FIRST_FRAME = '\n    at ';
/** What makes the reporters show the cause of an error alone. */
const OWN_FAILURE = { code: 'ERR_TEST_FAILURE', failureType: 'testCodeFailure' };
/** The kinds of failure whose cause is something that was thrown. */
const THROWS = ['testCodeFailure', 'hookFailed', 'uncaughtException', 'unhandledRejection'];

export function forEachLine(text: string, action: (line: string) => void): void {
  if (text) for (const line of text.slice(0, -1).split('\n')) action(line);
}

/**
 * Hands the runner a copy of the test's error that has `text` after its message: in `stack` for most reporters, and in
 * `message` for TAP. The error itself stays as it is.
 */
export function showFailure(test: NodeTest, text: string): void {
  // Reading an error runs the user's code. A throw from here would end the runner's work on all other tests.
  const copy = unlessThrown(() => failureWithText(test, text));
  if (copy) test.error = copy;
  else forEachLine(text, (line) => test.diagnostic(line));
}

function failureWithText(test: NodeTest, text: string): Error | undefined {
  const failure = test.error;
  // No reporter shows the error of a test that only its subtests have failed, nor any under Node 20's frozen intrinsics.
  if (!failure || failure.failureType === 'subtestsFailed' || (text && Object.isFrozen(Error))) return undefined;

  const isOurs = failure.code !== 'ERR_TEST_FAILURE';
  if (!text && !isOurs) return undefined;
  const thrown = isOurs ? failure : failure.cause;
  const withText = thrown instanceof Error ? unlessThrown(() => copyWithText(thrown, text)) : undefined;
  const cause = withText ?? standInFor(thrown, failure.message, text, test);
  const copy = Object.assign(copyOf(failure, { cause }), isOurs && OWN_FAILURE);
  // TAP leaves out the cause of a timeout. Of all that it shows then, only this is not shown by JUnit too.
  const isThrow = THROWS.includes(`${copy.failureType}`);
  return isThrow ? copy : copyOf(copy, { expected: undefined, actual: text.trimEnd() });
}

const followedBy = (start: string, text: string): string => (text ? `${start.trimEnd()}\n\n${text}` : start);

export function dropOurFrames(error: unknown, seen = new Set<unknown>()): void {
  if (!(error instanceof Error) || seen.has(error)) return;
  if (isString(error.stack)) Reflect.set(error, 'stack', withoutOurFrames(error.stack));
  dropOurFrames(error.cause, seen.add(error));
}

/** An error that shows a value as the runner would. Without a frame, it would stand in square brackets. */
function standInFor(thrown: unknown, message: string, text: string, { loc }: NodeTest): Error {
  const isBare = thrown instanceof Error && !`${thrown.stack}`.includes(FIRST_FRAME);
  const shown = isBare ? `${thrown}` : builtin('node:util').inspect(thrown);
  const place = loc ? `${loc.file}:${loc.line}:${loc.column}` : '<anonymous>';
  return copyOf(new Error(), {
    message: followedBy(message, text),
    stack: followedBy(shown, text) + FIRST_FRAME + place,
  });
}

function copyWithText(error: Error, text: string): Error | undefined {
  const stack = withoutOurFrames(`${error.stack}`);
  const message = `${error.message}`;
  const frames = stack.indexOf(FIRST_FRAME, stack.indexOf(message) + message.length - 1);
  if (frames < 0) return undefined;
  const copy = copyOf(error, {
    message: followedBy(message, text),
    stack: followedBy(stack.slice(0, frames), text) + stack.slice(frames),
  });
  // A class may show its errors in a way of its own, or need its private fields for that.
  return builtin('node:util').inspect(copy).includes(text) ? copy : undefined;
}

function copyOf<T extends Error>(error: T, changes: object): T {
  const copy = new Error();
  for (const key of new Set([...Reflect.ownKeys(error), 'name', 'message', 'stack', ...Object.keys(changes)])) {
    const enumerable = Object.prototype.propertyIsEnumerable.call(error, key);
    define(copy, key, {
      value: Reflect.get(Object.hasOwn(changes, key) ? changes : error, key),
      enumerable,
      writable: true,
    });
  }
  // This comes last: on Node 20, replacing the stack runs the class's getters, which may need private fields.
  return Object.setPrototypeOf(copy, Object.getPrototypeOf(error));
}
