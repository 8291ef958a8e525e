// Whole reports of a small failing suite, against a stored text. UPDATE_REPORTS=1 stores this runtime's anew.
import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';
import { test } from 'capture-tags';
import { root, runTests } from '../support/project.mjs';
import { runtime } from '../support/runtime.mjs';

const NATIVE = {
  node: "import { test } from 'node:test';",
  deno: 'const { test } = Deno;',
  bun: "import { test } from 'bun:test';",
};
const SLOW = {
  node: "test('times out', { timeout: 200 }, connect);",
  deno: "test('times out', { timeout: 200 }, connect);",
  bun: "test('times out', connect, 200);",
};
const SUITE = `import assert from 'node:assert/strict';
import { withCli } from 'capture-tags/cli';
${NATIVE[runtime]}
console.log('importer 1.0');
const connect = () => new Promise((done) => setTimeout(done, 600, console.log('connecting')));
test('passes', () => console.log('never shown'));
test('counts rows', () => {
  console.log('\\x1b[32mreading\\x1b[39m 2 rows\\r');
  console.error('skipped a row');
  assert.ok(false, 'a row is missing');
});
test('throws a string', () => {
  console.log('about to');
  throw 'gave up';
});
test('runs a program', () => {
  const { exitCode } = withCli(() => {
    console.error('unknown option');
    process.exit(2);
  });
  if (exitCode) throw new Error('it exited with ' + exitCode);
});
${SLOW[runtime]}
`;

const REPORTERS = runtime === 'node' ? ['spec', 'tap', 'dot', 'junit'] : [runtime];
const version = process.versions[runtime]
  .split('.')
  .slice(0, runtime === 'node' ? 1 : 2)
  .join('.');
const stored = join(root, `test/fixtures/reports/${runtime}${version}.txt`);

/** Without times, folders, the runtime's own frames, and what changes from one of its patches to the next. */
const steady = (text) =>
  text
    .replaceAll('\r', '')
    .replace(/(file:\/\/\/?)?([A-Z]:)?[\w/\\~.-]*project-\w+[/\\]+|file:\/\/\/?/g, '')
    .replace(/^.*\b(node|ext|native):(?!capture-tags|test'|assert).*?( \{)?\n/gm, (_line, _scheme, brace) =>
      brace ? '{\n' : '',
    )
    .replace(/^(bun test v| *diff: ).*\n/gm, '')
    .replace(/(capture-tags):\d+:\d+/g, '$1')
    .replace(/ ?[[(][\d.]+[µm]?s[\])]|(?<=duration_ms:?) [\d.]+| time="[\d.]+"/g, '')
    .replace(/ +$/gm, '');

function reportOf(reporter) {
  const { status, all } = runTests(SUITE, { preloads: ['quiet'], node: ['--test', `--test-reporter=${reporter}`] });
  return `==== ${reporter}, exit code ${status}\n${steady(all)}`;
}

const isKnown = existsSync(stored) || process.env.UPDATE_REPORTS;
test('a failing suite gives the stored reports', {
  skip: !isKnown && `no report is stored for ${runtime} ${version}`,
}, () => {
  const reports = REPORTERS.map(reportOf).join('');
  if (process.env.UPDATE_REPORTS) writeFileSync(stored, reports);
  assert.equal(reports, readFileSync(stored, 'utf8'));
});
