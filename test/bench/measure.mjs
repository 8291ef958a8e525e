// Measures one library on one line of the benchmark, in this process, and prints the result as JSON.
import 'node:test';
import { writeSync } from 'node:fs';
import process from 'node:process';
import { LIBRARIES } from './libraries.mjs';

const [name, line] = process.argv.slice(2);
const started = performance.now();
const module = await import(name);
const importMs = performance.now() - started;
const capture = LIBRARIES[name](module.default?.stdout ? module.default : module);

/** Reads every character, so that no library gains by leaving its text unjoined. */
function countLines(text) {
  let lines = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) lines++;
  return lines;
}

const repeated = (write) => async (count) =>
  countLines(
    await capture(() => {
      for (let i = 0; i < count; i++) write(i);
    }),
  );

const WORK = {
  log: repeated((i) => console.log(`line number ${i}`)),
  write: repeated((i) => process.stdout.write(`line number ${i}\n`)),
  async open(count) {
    let lines = 0;
    for (let i = 0; i < count; i++) {
      const text = capture(() => process.stdout.write('one line\n'));
      lines += countLines(typeof text === 'string' ? text : await text);
    }
    return lines;
  },
};

/** Nanoseconds per operation, or `null` if the library does not capture it on this runtime. */
async function nanoseconds(work) {
  const count = 100_000;
  if ((await work(1)) !== 1) return null;
  await work(count);
  const start = performance.now();
  const lines = await work(count);
  return lines === count ? ((performance.now() - start) * 1e6) / count : null;
}

const figure = line === 'import' ? importMs : await nanoseconds(WORK[line]);
writeSync(2, `\nfigure ${JSON.stringify(figure)}\n`);
