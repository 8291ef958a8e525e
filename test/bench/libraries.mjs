export const US = 'capture-tags';
export const FLOOR = './floor.mjs';

// For each library: its package, and how to capture standard output around `fn` and read the text.
export const LIBRARIES = {
  [US]: ({ captureIo }) => captureIo,
  [FLOOR]: ({ captureIo }) => captureIo,
  'hook-std':
    ({ hookStdout }) =>
    (fn) => {
      const hook = hookStdout();
      fn();
      hook.unhook();
      return hook.output;
    },
  'test-console':
    ({ stdout }) =>
    (fn) =>
      stdout.inspectSync(fn).join(''),
  'stdout-stderr':
    ({ stdout }) =>
    (fn) => {
      stdout.stripColor = false;
      stdout.start();
      fn();
      stdout.stop();
      return stdout.output;
    },
  'capture-console': (module) => (fn) => module.default.interceptStdout(fn),
  '@oclif/test':
    ({ captureOutput }) =>
    async (fn) =>
      (await captureOutput(fn, { stripAnsi: false })).stdout,
};
