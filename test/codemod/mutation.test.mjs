// Passing before and after does not show that a test still checks as much. So the application is broken in several
// ways, and whatever fails for that before migration has to fail after it.
import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { runnerOf, scratch, verdicts } from './support.mjs';

const swapping = (pairs) => (source) => {
  const opposites = new Map(
    pairs.flatMap(([a, b]) => [
      [a, b],
      [b, a],
    ]),
  );
  return source.replace(
    /console\.\w+(?=\()|process\.std(out|err)(?=\.write\()/g,
    (name) => opposites.get(name) ?? name,
  );
};
/** Makes each call that prints go through `change`, which gets a function to print with and the arguments. */
const printing = (change) => (source) =>
  `const changed = (print) => (...given) => (${change})(print, given);\n${source.replace(
    /(console\.\w+|process\.std(?:out|err)\.write)\(/g,
    'changed((...all) => $1(...all))(',
  )}`;

const MUTATIONS = {
  text: printing((print, [first, ...rest]) => print(`${first}`.replace(/[a-z]/g, 'x'), ...rest)),
  secret: printing((print, [first, ...rest]) => print(`s3cret ${first}`, ...rest)),
  stream: swapping([
    ['console.log', 'console.error'],
    ['process.stdout', 'process.stderr'],
  ]),
  level: swapping([
    ['console.warn', 'console.error'],
    ['console.info', 'console.debug'],
  ]),
  'more lines': printing((print, given) => [print(...given), print(...given)][0]),
  'no lines': printing(() => true),
};

for (const folder of ['fixtures', 'fixtures/stubs']) {
  const original = join(import.meta.dirname, folder);
  for (const name of readdirSync(join(original, 'before'))) {
    const [before, after] = ['before', 'after'].map((side) => readFileSync(join(original, side, name), 'utf8'));
    if (before === after || !before.includes('../app.mjs')) continue;
    const { runner, skip } = runnerOf(name);

    test(`${folder}/${name} notices after migration all that it noticed before`, { skip }, (t) => {
      // Inside the project, where the fixtures find their packages.
      const copy = scratch(t, import.meta.dirname);
      cpSync(original, copy, { recursive: true });
      let noticed = 0;
      for (const [mutation, mutate] of Object.entries(MUTATIONS)) {
        writeFileSync(join(copy, 'app.mjs'), mutate(readFileSync(join(original, 'app.mjs'), 'utf8')));
        const [old, migrated] = ['before', 'after'].map((side) => verdicts(t, runner, join(copy, side, name)));
        const failed = Object.keys(old).filter((title) => !old[title]);
        assert.deepEqual(
          failed.filter((title) => migrated[title]),
          [],
          `these miss a change of ${mutation}`,
        );
        noticed += failed.filter((title) => !title.startsWith('fails:')).length;
      }
      assert.ok(noticed > 0, 'no mutation made a test fail');
    });
  }
}
