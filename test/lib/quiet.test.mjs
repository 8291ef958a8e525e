// The preload that also holds back what belongs to no test.
import assert from 'node:assert/strict';
import { describe, test, testWithParams } from 'capture-tags';
import { occurrences, runInProject, runScript, runTests } from '../support/project.mjs';
import { on, runtime, since } from '../support/runtime.mjs';

const HEAD = `import assert from 'node:assert/strict'; import process from 'node:process'; import { spawnSync } from 'node:child_process';
  import { createServer, request } from 'node:http'; import { after, before, describe, test } from 'node:test';
  const sleep = (ms) => new Promise((done) => setTimeout(done, ms)); const say = (word) => { console.log(word.toUpperCase()); };`;
const quiet = (source, options) =>
  runTests(HEAD + source, {
    preloads: ['quiet'],
    deno: ['--allow-all'],
    node: ['--test', '--test-reporter=tap'],
    ...options,
  });

const serving = (last) => `say('banner'); console.error('banner'.toUpperCase());
  describe('a server', () => {
    const server = createServer((request, response) => { say(request.url.slice(1)); response.end(); });
    const get = (path) => new Promise((done) => request({ host: '127.0.0.1', port: server.address().port, path, agent: false }, (response) => response.resume().on('end', done)).end());
    before(() => new Promise((done) => server.listen(0, '127.0.0.1', () => done(say('listening')))));
    after(() => { server.closeAllConnections(); server.close(); say('closed'); });
    test('first', async (t) => { await get('/first'); say('own'); assert.equal(t.devices.stdio.flush(), 'OWN\\n'); });
    test('second', async () => { await get('/second'); ${last} });
  });`;

test('a green run prints nothing of imports, hooks, servers and children', () => {
  const child = `spawnSync(process.execPath, [globalThis.Deno ? 'eval' : '-e', 'console.log("child".toUpperCase())'], { stdio: ['ignore', 'inherit', 'inherit'] });`;
  const { status, all } = quiet(child + serving(''));
  assert.equal(status, 0, all);
  assert.doesNotMatch(all, /CHILD|BANNER|LISTENING|FIRST|SECOND|OWN|CLOSED/);
});

test("a file's own hooks belong to no test, wherever the runner calls them", () => {
  const { status, all } =
    quiet(`before(() => { say('first'); sleep(10).then(() => say('later')); }); after(() => say('last'));
    test('a', async (t) => { await sleep(50); assert.equal(t.devices.stdio.flush(), ''); });`);
  assert.deepEqual([status, /FIRST|LATER|LAST/.test(all)], [0, false], all);
});

test('the next failure shows it once, under a heading of its own', () => {
  const { status, all } = quiet(
    `${serving("say('clue'); throw new Error('no');")} test('third', () => { throw new Error('no'); });`,
  );
  assert.equal(status, 1, all);
  assert.match(
    all.match(/captured .*|\| [A-Z]+$/gm).join(' '),
    /^captured outside any test: \| BANNER \| BANNER \| LISTENING \| FIRST \| SECOND captured stdio: \| CLUE captured outside any test: \| CLOSED$/,
  );
});

test('a failure shows its last 64 KiB', () => {
  const { all } = quiet(
    `for (let i = 0; i < 3000; i++) say('x'.repeat(94) + (10000 + i)); test('a', () => { throw new Error('no'); });`,
  );
  assert.match(all, /captured outside any test, the last 64 KiB:/);
  assert.deepEqual([all.includes('X12999'), all.includes('X12343')], [true, false]);
});

const ENDINGS = {
  'an error at import': "throw new Error('no');",
  'an exit at import': 'process.exit(3);',
  "the runtime's own exit at import": 'globalThis.Deno?.exit(3); process.exit(3);',
  'a failing before': "before(() => { throw new Error('no'); }); test('a', () => {});",
  'a failing after': "after(() => { throw new Error('no'); }); test('a', () => {});",
};
testWithParams('it is not lost to', ENDINGS, since({ bun: '1.4' }), (ending) => {
  const source = `say('banner'); ${ending}`;
  const [plain, ours] = [[], ['quiet']].map((preloads) => quiet(source, { preloads }));
  assert.deepEqual([ours.status, occurrences(ours.all, '| BANNER')], [plain.status, plain.status ? 1 : 0], ours.all);
});

test('a process warning outside tests, and a test that opts out, print as always', () => {
  const { all } = quiet(`process.emitWarning('careful'.toUpperCase()); await sleep(5);
    test('a', { capture: false }, () => say('opted'));`);
  assert.deepEqual([occurrences(all, 'CAREFUL') > 0, occurrences(all, 'OPTED')], [true, 1], all);
});

test('CAPTURE_TAGS_TEE=1 shows it, and strict mode judges it, in either order', () => {
  const source = "say('banner'); test('a', () => {});";
  assert.equal(occurrences(quiet(source, { env: { CAPTURE_TAGS_TEE: '1' } }).all, 'BANNER'), 1);
  for (const preloads of [
    ['quiet', 'strict'],
    ['strict', 'quiet'],
  ]) {
    const { status, all } = quiet(source, { preloads });
    assert.equal(status, 1, all);
    assert.match(all, /stray output.*outside any test.*\| BANNER/s);
  }
});

test('a shared capture still hears a server', () => {
  const { status, all } = quiet(`const job = sleep(50).then(() => say('job'));
    test('a', { captureStdio: { shared: true } }, async (t) => { await job; assert.equal(t.devices.stdio.flush(), 'JOB\\n'); });`);
  assert.equal(status, 0, all);
});

describe('a process that runs no test', () => {
  test('prints as always', () => {
    const { stdout, stderr } = runScript("import 'capture-tags/quiet'; console.log('out'); console.error('err');");
    assert.deepEqual([stdout, stderr], ['out\n', 'err\n']);
  });

  test('does so too if it only looks like a test file', on('node'), () => {
    const files = { 'main.mjs': "import 'node:test'; console.log('out'); console.error('err'); process.exit(2);" };
    const { status, stdout, stderr } = runInProject(files, ['--import', 'capture-tags/quiet', 'main.mjs']);
    assert.deepEqual([runtime, status, stdout, stderr], ['node', 2, 'out\n', 'err\n']);
  });
});
