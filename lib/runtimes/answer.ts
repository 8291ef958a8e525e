import type { Capture } from '../capture.ts';
import { around, type Loose } from '../patch.ts';
import { captureOf } from '../routing.ts';
import type { StreamName } from '../scope.ts';

/** Answers a method from the stream's capture, if there is one. */
export function answer(
  target: object,
  key: PropertyKey,
  stream: StreamName,
  give: (capture: Capture, ...args: Loose[]) => unknown,
): void {
  around(target, key, (args, next) => {
    const capture = captureOf(stream);
    return capture ? give(capture, ...args) : next();
  });
}
