import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { binaryOf } from '../support/binaries.mjs';
import { isWindows } from '../support/runtime.mjs';
import { built, cli, env, project, read, UNDER_WINE } from './support.mjs';

const NODE = `"${process.execPath}"`;
const NODE_TEST = `${NODE} --test --test-reporter spec {}`;
const RUNNERS = {
  node: { command: () => NODE_TEST, opening: "import { test } from 'node:test';" },
  deno: { command: () => `"${binaryOf('deno')}" test -A --no-check --no-lock {}`, opening: '', declare: 'Deno.test' },
  bun: {
    command: () => (isWindows ? `"${binaryOf('bun')}" test "{}"` : `CI=1 "${binaryOf('bun')}" test '{}'`),
    opening: "import { test } from 'bun:test';",
  },
};

/** A file whose stub can only be proved by running it. With `%s` in `format`, the migrated test fails. */
function suite({ format = 'hi', runner = RUNNERS.node, more = '' } = {}) {
  const { opening, declare = 'test' } = runner;
  return `import assert from 'node:assert/strict';
${opening}
const say = globalThis.say ?? (() => console.log('${format}', 'Ada'));
${more}
${declare}('says <"a"> # b', () => {
  const lines = [];
  const real = console.log;
  console.log = (...parts) => lines.push(parts.join(' '));
  say();
  console.log = real;
  assert.deepEqual(lines, ['${format} Ada']);
});
${declare}('always fails', () => assert.fail('not ok 1 - a'));
`;
}

const PACKAGE = { 'package.json': '{ "type": "module", "dependencies": { "capture-tags": "*" } }' };
const isMigrated = (folder, name) => read(folder, name).includes('captureLog');
/** Code that runs only once the file has been migrated. */
const afterwards = (code) =>
  `import fs from 'node:fs';\nif (fs.readFileSync(import.meta.filename, 'utf8').includes('capture' + 'Log')) { ${code} }`;

function verify(folder, command, ...more) {
  const { status, stdout, stderr } = cli(folder, 'migrate', '--stubs', '--json', '--verify', command, ...more);
  return { status, stderr, report: JSON.parse(stdout) };
}

for (const [name, runner] of Object.entries(RUNNERS)) {
  test(`${name}: keeps a change with the same verdicts, and puts back one without`, {
    skip: name !== 'node' && UNDER_WINE,
  }, (t) => {
    // Wine's cmd.exe expands a variable twice.
    const odd = `-a ${isWindows ? `${UNDER_WINE ? '' : '%OS%'} &` : '"b"'} 'c' $HOME; [d] (e).test.js`;
    const files = { [odd]: suite({ runner }), 'b.test.js': suite({ runner, format: '%s' }) };
    const broken = suite({ runner, more: "import './missing.js';" });
    const folder = project(t, { ...PACKAGE, ...files, 'c.test.js': broken });
    const { status, report, stderr } = verify(folder, runner.command(), '--verify-timeout=600');
    assert.deepEqual([status, report.verified, report.migrated], [0, 'verdicts', [{ file: odd, captures: 1 }]]);
    assert.ok(isMigrated(folder, odd));
    const [changed, unrunnable] = report.skipped;
    assert.deepEqual([changed.reason, unrunnable.reason], ['verdict-changed', 'cannot-verify']);
    assert.deepEqual(changed.tests, [{ file: 'b.test.js', test: 'says <"a"> # b', before: 'passed', after: 'failed' }]);
    assert.match(unrunnable.message, /no test ran .*missing\.js/);
    assert.deepEqual([read(folder, 'b.test.js'), read(folder, 'c.test.js')], [files['b.test.js'], broken]);
    assert.deepEqual(
      readdirSync(folder).filter((each) => each.includes('capture-tags')),
      [],
    );
    assert.match(stderr, /^Verifying file 2 of 3: running b\.test\.js after the change/m);
  });
}

test('without --verify, what the source cannot prove is left, with a hint', (t) => {
  const folder = project(t, { ...PACKAGE, 'a.test.js': suite() });
  assert.match(cli(folder, 'migrate').stdout, /stubs .* are in 1 file, such as a\.test\.js\. Add --stubs/);
  assert.match(cli(folder, 'migrate', '--stubs').stdout, /skipped \(unproven\).*\n.*Add --verify/);
  assert.equal(read(folder, 'a.test.js'), suite());
});

test('a test that comes to pass, or a subtest that comes to fail, is a difference too', (t) => {
  const more = `let migrated = false;\n${afterwards('migrated = true;')}
test('group', async (t) => { await t.test('twin', () => {}); await t.test('twin', () => assert.ok(!migrated)); });
test('heals', () => assert.ok(migrated));`;
  const { report } = verify(project(t, { ...PACKAGE, 'a.test.js': suite({ more }) }), NODE_TEST);
  assert.deepEqual(
    report.skipped[0].tests.map(({ test, after }) => `${test}: ${after}`),
    ['group > twin (2): failed', 'group: failed', 'heals: passed'],
  );
});

test('any other command is judged by its exit code, which has to be 0 beforehand', (t) => {
  const passing = (options) => suite(options).replace(/.*always fails.*/, '');
  const files = { 'a.test.js': passing(), 'b.test.js': passing({ format: '%s' }), 'c.test.js': suite() };
  const folder = project(t, { ...PACKAGE, ...files });
  const { stdout } = cli(folder, 'migrate', '--stubs', '--verify', `${NODE} {}`);
  assert.match(stdout, /^a\.test\.js: migrated 1 capture$/m);
  assert.match(stdout, /^b\.test\.js:1:1: skipped \(verdict-changed\).*the exit code went from 0 to 1/m);
  assert.match(stdout, /^c\.test\.js:1:1: skipped \(cannot-verify\).*the command exits with 1/m);
  assert.match(stdout, /Verified by comparing exit codes only/);
});

for (const command of [
  'no-such-runner {}',
  `no-such-runner {} | ${NODE} -e 0`,
  `"${join(built, 'no-such-runner')}" {}`,
]) {
  test(`a command that does not exist is an error: ${command}`, (t) => {
    const folder = project(t, { ...PACKAGE, 'a.test.js': suite() });
    const { status, report } = verify(folder, command);
    assert.equal(status, 2);
    assert.match(report.errors[0].message, /cannot be started.*no-such-runner/);
    assert.equal(read(folder, 'a.test.js'), suite());
  });
}

test('the command that an error suggests works in the shell of this system', (t) => {
  const folder = project(t, { ...PACKAGE, 'a.test.js': suite() });
  const [example] = /"node --test \{\}"/.exec(cli(folder, 'migrate', '--verify', 'x').stderr);
  const line = `${NODE} "${join(built, 'cli.cjs')}" migrate --stubs --verify ${example}`;
  assert.equal(spawnSync(line, { shell: true, cwd: folder, env }).status, 0);
  assert.ok(isMigrated(folder, 'a.test.js'));
});

describe('a helper file', () => {
  const HELPER = `export function linesOf(fn) {
  const lines = [];
  const real = console.log;
  console.log = (...parts) => lines.push(parts.join(' '));
  try { fn(); } finally { console.log = real; }
  return lines;
}\n`;
  const user = (format) => `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { linesOf } from './index.js';
test('says', () => assert.deepEqual(linesOf(() => console.log('${format}', 'Ada')), ['${format} Ada']));\n`;
  const FILES = { ...PACKAGE, 'lines.js': HELPER, 'index.js': "export * from './lines.js';" };

  test('is kept if the tests that import it end the same', (t) => {
    const { report } = verify(project(t, { ...FILES, 'a.test.js': user('hi') }), NODE_TEST, 'lines.js');
    assert.deepEqual(report.helpers, [{ file: 'lines.js', line: 3, name: 'linesOf', state: 'rewritten', calls: 1 }]);
  });

  test('is put back if any of them does not', (t) => {
    const folder = project(t, { ...FILES, 'a.test.js': user('hi'), 'b.test.js': user('%s') });
    assert.equal(verify(folder, NODE_TEST).report.skipped[0].tests[0].file, 'b.test.js');
    assert.equal(read(folder, 'lines.js'), HELPER);
  });

  test('is tried on all of them, however its folder is spelled', (t) => {
    const files = { ...PACKAGE, 'help/lines.js': HELPER, 'index.js': "export * from './help/lines.js';" };
    const folder = project(t, { ...files, 'a.test.js': user('%s') });
    // Where letter case counts, a link gives the folder its second name.
    if (!existsSync(join(folder, 'Help'))) symlinkSync('help', join(folder, 'Help'));
    assert.equal(verify(folder, NODE_TEST, 'Help').report.skipped[0].reason, 'verdict-changed');
  });

  test('is left alone if there are none', (t) => {
    const folder = project(t, FILES);
    assert.match(verify(folder, NODE_TEST).report.skipped[0].message, /no test file was found that imports it/);
    assert.equal(read(folder, 'lines.js'), HELPER);
  });
});

describe('a run that does not end by itself', () => {
  // Once the file is migrated, the command starts a process apart from its own, says who they are, and hangs.
  const COMMAND = `${NODE} hang.cjs {}`;
  const HANG = `const fs = require('node:fs');
if (fs.readFileSync(process.argv[2], 'utf8').includes('captureLog')) {
  const wait = 'setTimeout(() => {}, 120_000)';
  const { pid } = require('node:child_process').spawn(process.execPath, ['-e', wait], { detached: true, stdio: 'ignore' });
  fs.writeFileSync('pids.tmp', JSON.stringify([process.pid, pid]));
  fs.renameSync('pids.tmp', 'pids');
}`;
  // Windows cannot send a signal to another process, so this one raises it in itself.
  const KEYBOARD = "process.on('message', (name) => { process.emit(name); process.disconnect(); });";
  const FILES = { ...PACKAGE, 'a.test.js': suite(), 'hang.cjs': HANG, 'keyboard.cjs': KEYBOARD };

  function signal(pid, name) {
    try {
      return process.kill(pid, name);
    } catch {
      return false;
    }
  }

  /** The system takes a moment to clear a process away. */
  async function untilGone(pids) {
    for (let tries = 0; tries < 250 && pids.some((pid) => signal(pid, 0)); tries++) await sleep(20);
    await sleep(pids.length > 0 && isWindows ? 1000 : 0);
  }

  async function untilItHangs(t, ...more) {
    let pids = [];
    // On Windows a folder cannot be removed while a process is in it.
    t.after(() => untilGone(pids.filter((pid) => signal(pid, 'SIGKILL'))));
    const folder = project(t, FILES);
    const args = ['--require', './keyboard.cjs', join(built, 'cli.cjs'), 'migrate', '--stubs', '--verify', COMMAND];
    const child = spawn(process.execPath, [...args, ...more], {
      cwd: folder,
      env,
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        output += chunk;
      });
    }
    const closed = [child.stdout, child.stderr].map((stream) => once(stream, 'close'));
    const ended = Promise.all([once(child, 'exit'), ...closed]).then(([[status]]) => ({ status, output }));
    while (!existsSync(join(folder, 'pids')) && child.exitCode === null) await sleep(20);
    pids = JSON.parse(read(folder, 'pids'));
    return { folder, child, ended, pids };
  }

  test('is stopped at the time limit', async (t) => {
    const { folder, child, ended } = await untilItHangs(t, '--verify-timeout=10');
    child.disconnect();
    assert.match((await ended).output, /stopped after 10 s/);
    assert.equal(read(folder, 'a.test.js'), suite());
  });

  for (const [keys, name] of Object.entries({ 'Ctrl-C': 'SIGINT', 'Ctrl-Break': 'SIGBREAK' })) {
    test(`is undone by ${keys}`, async (t) => {
      const { folder, child, ended } = await untilItHangs(t);
      child.send(name);
      const { status, output } = await ended;
      assert.equal(status, 2);
      assert.match(output, /a\.test\.js: error: interrupted\. This file is as it was/);
      assert.equal(read(folder, 'a.test.js'), suite());
    });
  }

  test('leaves no process behind when it is stopped', { skip: UNDER_WINE }, async (t) => {
    const { child, ended, pids } = await untilItHangs(t);
    if (isWindows) child.send('SIGINT');
    else {
      child.kill('SIGINT');
      child.disconnect();
    }
    await ended;
    await untilGone(pids);
    assert.deepEqual(
      pids.filter((pid) => signal(pid, 0)),
      [],
    );
  });

  test('leaves the original beside the file after a crash, and the next run says so', async (t) => {
    const { folder, child, ended, pids } = await untilItHangs(t);
    child.kill('SIGKILL');
    for (const pid of pids) signal(pid, 'SIGKILL');
    assert.match((await ended).output, /the original is in a\.test\.js\.capture-tags-original/);
    const { status, stderr } = cli(folder, 'migrate');
    assert.equal(status, 2);
    assert.match(stderr, /^a\.test\.js: error: .*unverified change.*a\.test\.js\.capture-tags-original/);
    renameSync(join(folder, 'a.test.js.capture-tags-original'), join(folder, 'a.test.js'));
    assert.equal(read(folder, 'a.test.js'), suite());
  });
});
