// 2,000 small tests on the runner that RUNNER names, each declared on a line of its own as in a real file.
import assert from 'node:assert/strict';
import process from 'node:process';
import { compileFunction } from 'node:vm';

const { test } = await import(process.env.RUNNER);
const lines = Array.from(
  { length: 2000 },
  (_, i) => `test('test ${i}', { captureStdio: true }, () => assert.equal(${i}, ${i}));`,
);
compileFunction(lines.join('\n'), ['test', 'assert'], { filename: import.meta.filename })(test, assert);
