/** Why a capture is left as it is. The keys appear in `--json` and in the manual. */
export const REASONS = {
  'outside-test': 'it is in a helper or at the top level, not in the body of a node:test, Deno or bun:test test',
  'in-hook': 'it is in a hook, and tags belong to tests',
  'in-callback': 'it is in another callback, which may run at any time',
  nested: 'captures are nested, and a test has one device of each kind',
  'not-awaited': 'its promise is not awaited on the spot, so it may run in parallel with other code',
  'running-work': 'work started earlier may still be running, and the tag would capture its output too',
  'unfinished-work': 'the callback starts a promise that it does not wait for, so the exact end of the capture matters',
  conditional: 'it is in a part of the statement that does not run exactly once',
  order: 'the callback would move ahead of code that is evaluated before it',
  arguments: 'its arguments are not a device, input or options that can be checked here, followed by a function',
  'local-options': 'its input or options are not known until the test runs, and a tag is set before',
  'conflicting-options': 'the test needs different input or options for the same device',
  'wide-options': 'as a tag, its options would also apply to other code in the test',
  'shared-state': 'it would share input, a patched stream or console state with other code in the test',
  'devices-in-use': 'the test or a hook already reads that device, which would now hold other text',
  'fails-on-log': 'the test is under failOnLog, which would judge other records than it does now',
  'device-escapes': 'the callback closes its device or keeps it, and the device of a tag stays open',
  'early-return': 'the callback returns before its last statement',
  'own-function': 'the callback needs a function of its own, for this, arguments, using, var or its parameters',
  subtest: 'the callback declares a subtest, which would get a device of its own',
  'name-clash': 'a name in the callback or the test hides another, and cannot be changed safely',
  'test-signature': "the test's arguments or parameters leave no place for a tag and a context",
  terminal: 'other code in the test may ask whether the stream is a terminal, and a tag would change the answer',
  directive: 'a comment such as @ts-expect-error applies to a line that would be split',
  types: 'the file might no longer type-check',
  'not-raw-text': "the helper's definition or use shows that it does not return the raw text of that device",
  'reads-calls': 'the test counts writes or reads the arguments of a call, and a device holds only text and messages',
  'unknown-stub': 'the codemod does not migrate a stub of this function, or one that is made in this way',
  longer: 'the migrated code would be longer or harder to read',
  'stub-acts': 'the stub does more than silence one function or collect its text',
  'stub-lifetime': 'where the stub is taken off, or where its text is read, cannot be followed',
  'mixed-stubs': 'another stub or capture is on at the same time, and has to stay or would not be kept apart',
  unproven: 'the source does not show that a device holds the same text. "migrate --verify" can try it',
} as const;

export type Reason = keyof typeof REASONS;

/** Why `--verify` leaves a whole file as it was. */
export const VERIFY_REASONS = {
  'cannot-verify': 'the file is left alone, because its tests cannot be run before the change',
  'verdict-changed': 'the file is put back, because its tests end differently after the change',
} as const;
