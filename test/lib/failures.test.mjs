// What a failing run shows, and where.
import assert from 'node:assert/strict';
import { describe, test, testWithParams } from 'capture-tags';
import { occurrences, runScript, runTests } from '../support/project.mjs';
import { on, runtime, since } from '../support/runtime.mjs';

const HEAD = `import assert from 'node:assert/strict'; import process from 'node:process'; import { createInterface } from 'node:readline/promises';
import { afterEach, before, captureIo, configure, describe, it, test } from 'capture-tags'; configure({ capture: 'all' });
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms)); const say = (word) => console.log(word.toUpperCase());
`;
const reporting = (name) => ({ node: ['--test', `--test-reporter=${name}`] });

describe('beside the error', on('node'), () => {
  const CASES = ['error', 'timeout', 'string', 'object', 'frozen', 'first', 'second'];
  const SUITE = `${HEAD} const shared = new Error('shared');
    test('case-error', () => { say('error'); assert.equal(1, 2); });
    test('case-timeout', { timeout: 20 }, () => sleep(100, say('timeout')));
    test('case-string', () => { say('string'); throw 'a thrown string'; });
    test('case-object', () => { say('object'); throw { thrown: 'object' }; });
    test('case-frozen', () => { say('frozen'); throw Object.freeze(new RangeError('cold')); });
    test('case-first', () => { say('first'); throw shared; });
    test('case-second', () => { say('second'); throw shared; });
    test('case-silent', () => { throw shared; });`;
  const SECTIONS = {
    spec: (report) => report.split('failing tests:')[1].split('✖ '),
    dot: (report) => report.split('✖ '),
    junit: (report) => report.match(/<testcase.*?<\/testcase>/gs),
  };

  testWithParams("stands each test's own output, in", Object.keys(SECTIONS), (reporter) => {
    const { stdout } = runTests(SUITE, reporting(reporter));
    const shownFor = (name) =>
      SECTIONS[reporter](stdout)
        .find((section) => section.includes(`case-${name}`))
        .match(/\| [A-Z]+/g);
    assert.deepEqual(
      [...CASES, 'silent'].map(shownFor),
      [...CASES.map((name) => [`| ${name.toUpperCase()}`]), null],
      stdout,
    );
    for (const part of ['timed out after 20ms', 'a thrown string', "thrown: 'object'", ': cold']) {
      assert.ok(stdout.includes(part), `${part} in\n${stdout}`);
    }
  });

  test('stands the output whatever reading the error does, and the other tests run', () => {
    const suite = `${HEAD} const refuse = { enumerable: true, get() { throw new Error('not readable'); } };
      class Private extends Error { #text = 'private'; get message() { return this.#text; } }
      test('aborted', () => { say('aborted'); AbortSignal.abort().throwIfAborted(); });
      test('private', () => { say('private'); throw new Private(); });
      test('member', () => { say('member'); throw Object.defineProperty(new Error('a'), 'status', refuse); });
      test('cause', () => { say('cause'); throw Object.defineProperty(new Error('b'), 'cause', { get: refuse.get }); });
      test('message', () => { say('message'); throw Object.assign(new Error(), { message: Symbol() }); });
      test('goes on', () => {});`;
    const { stdout } = runTests(suite);
    const shown = [...new Set(stdout.match(/(?<=\| )[A-Z]+/g))].sort();
    assert.deepEqual(shown, ['ABORTED', 'CAUSE', 'MEMBER', 'MESSAGE', 'PRIVATE'], stdout);
    assert.match(stdout, /✔ goes on/);
  });

  test('the runner gets a copy of the error with its members, and the error stays as it is', () => {
    const files = {
      'reporter.mjs': `export default async function* (events) {
        for await (const { type, data } of events) if (type === 'test:fail') {
          const { cause } = data.details.error;
          yield JSON.stringify([cause, globalThis.thrown].map((error) => [error.name, error.message, Object.keys(error), error.stack.includes('| A')]));
        } }`,
    };
    const source = `${HEAD} test('a', () => { say('a'); throw (globalThis.thrown = Object.assign(new Error('no'), { id: 1 })); });`;
    assert.deepEqual(JSON.parse(runTests(source, { files, node: ['--test-reporter=./reporter.mjs'] }).all), [
      ['Error', 'no\n\ncaptured stdio:\n| A\n', ['id'], true],
      ['Error', 'no', ['id'], false],
    ]);
  });

  testWithParams("stands strict mode's finding, in", Object.keys(SECTIONS), (reporter) => {
    const { status, stdout } = runTests(
      "import test from 'node:test';\ntest('noisy', () => { console.log('noise'); });",
      {
        ...reporting(reporter),
        strict: true,
      },
    );
    assert.equal(status, 1);
    assert.match(SECTIONS[reporter](stdout).at(-1), /stray output.*stdout at a\.test\.mjs:2, in test .*noisy.*noise/s);
  });
});

test('the devices appear as one timeline', () => {
  const { all } = runTests(
    `${HEAD} import { useLogger } from 'capture-tags/loggers';
    let log; useLogger({ install(host) { log = (message) => host.log(() => ({ level: 'info', message, fields: {} }), () => {}); return () => {}; } });
    test('a', (t) => {
      say('one'); console.error('two'.toUpperCase()); t.devices.stdio.flush(); log('three'.toUpperCase()); say('four');
      captureIo(() => { say('five'); console.error('six'.toUpperCase()); throw new Error('no'); });
    });`,
    reporting('tap'),
  );
  assert.deepEqual(
    all.match(/captured .*|\| (\[info\] )?[A-Z]+$/gm).join(' '),
    'captured stdio: | ONE captured stderr: | TWO captured logs: | [info] THREE captured stdio: | FOUR captured stdio (callback): | FIVE captured stderr: | SIX',
  );
});

test('a failing todo subtest does not replay its passing parent', since({ bun: '1.4' }), () => {
  const { status, all } = runTests(`${HEAD}
    test('parent', async (t) => { say('parent'); await t.test('later', { todo: true }, () => { throw new Error('no'); }); });`);
  assert.deepEqual([status, all.includes('PARENT')], [0, false]);
});

describe('when the process ends', () => {
  test('under a test, that is named with what it had captured', () => {
    const { status, all } = runTests(`${HEAD} test('quiet', () => say('quiet'));
      test('usage', async () => { say('outer'); await captureIo('stderr', async () => { await sleep(1); console.error('usage'.toUpperCase()); process.exit(2); }); });`);
    assert.notEqual(status, 0);
    assert.match(all, /the process ended while test "usage" was running\n.*\| OUTER\n.*\| USAGE\n/s);
    assert.deepEqual([occurrences(all, 'USAGE'), occurrences(all, 'QUIET')], [1, 0]);
  });

  test('is not a test that only emits the event', () => {
    const { status, all } = runTests(
      `${HEAD}
      test('a', (t) => {
        process.emit('exit', 0); globalThis.Deno && dispatchEvent(new Event('unload'));
        say('still'); assert.equal(t.devices.stdio.flush(), 'STILL\\n');
      });`,
      { strict: true },
    );
    assert.deepEqual([status, all.includes('process ended')], [0, false], all);
  });

  const ENDINGS = {
    'process.exit': 'process.exit(3)',
    'an uncaught error': "setTimeout(() => { throw new Error('no'); })",
    'an unhandled rejection': "Promise.reject(new Error('no'))",
  };
  testWithParams('under a test, nothing is lost to', ENDINGS, (ending) => {
    const declare = {
      node: "import { test } from 'node:test';",
      deno: 'const { test } = Deno;',
      bun: "import { test } from 'bun:test';",
    };
    const { status, all } = runTests(
      `${declare[runtime]} import process from 'node:process';
      test('a', async () => { console.log('kept'.toUpperCase()); ${ending}; await new Promise((done) => setTimeout(done, 200)); });`,
      { preloads: ['auto'] },
    );
    assert.deepEqual([status !== 0, all.includes('| KEPT')], [true, true], all);
  });

  // Outside their test runners, Deno and Bun do not announce an end by an error.
  const announced = runtime === 'node' ? ENDINGS : { 'process.exit': ENDINGS['process.exit'] };
  testWithParams('under a callback, nothing is lost to', announced, (ending) => {
    const { stderr } = runScript(`import process from 'node:process'; import { captureIo } from 'capture-tags';
      await captureIo(async () => { console.log('kept'.toUpperCase()); ${ending}; await new Promise((done) => setTimeout(done, 200)); });`);
    assert.match(stderr, /\| KEPT/);
  });
});

test('a test that times out while the program waits for input says so', since({ deno: '2.9' }), () => {
  const { all } = runTests(
    `${HEAD}
    const ask = () => createInterface({ input: process.stdin, output: process.stdout }).question('Name? ');
    test('interactive', { timeout: 1000, captureStdio: { interactive: true } }, () => Promise.all([ask(), sleep(1500)]));
    test('ran out', { timeout: 1000 }, () => Promise.all([ask(), sleep(1500)]));
    test('answered', { timeout: 1000, captureStdio: 'Ada\\n' }, () => Promise.all([ask(), sleep(1500)]));`,
    reporting('tap'),
  );
  assert.equal(occurrences(all, 'was waiting for input'), 2, all);
});

describe('a prompt whose input has ended', () => {
  const ASK = `${HEAD} const ask = async () => { const rl = createInterface({ input: process.stdin, output: process.stdout });
    await rl.question('First? '); await rl.question('Second? '); };`;

  test('fails each test that can never end, and the others run', on('node'), () => {
    const { stdout } = runTests(
      `${ASK} for (const name of ['one', 'two']) test(name, { captureStdio: 'Ada\\n' }, ask); test('three', () => {});`,
      reporting('tap'),
    );
    assert.deepEqual(stdout.match(/^(not )?ok .*/gm), ['not ok 1 - one', 'not ok 2 - two', 'ok 3 - three']);
    assert.deepEqual(
      [occurrences(stdout, 'was waiting for input'), occurrences(stdout, '| First? Second?')],
      [2, 2],
      stdout,
    );
  });

  test('says so while something else keeps the test going, which may still pass', () => {
    const { status, all } = runTests(
      `${ASK} test('a', { captureStdio: 'Ada\\n' }, () => { ask(); return sleep(4000); });`,
      {
        bun: ['--timeout', '20000'],
      },
    );
    assert.equal(status, 0, all);
    assert.match(all, /test "a" has not ended\. The program was waiting for input/);
  });

  test('goes unmentioned if the test ends by itself', () => {
    const { status, all } = runTests(
      `${ASK} test('a', { captureStdio: 'Ada\\n' }, () => { ask(); return sleep(100); });`,
    );
    assert.deepEqual([status, all.includes('waiting')], [0, false], all);
  });
});

test('text is shown as it read', () => {
  const TEXTS = {
    'one\r\ntwo\r\n': ['one', 'two'],
    '\x1b[31mred\x1b[39m \x1b]8;;http://example.com\x07link\x1b]8;;\x07\n': ['red link'],
    '10%\r50%\r100%\n': ['100%'],
    '\x1b[?25l- working\x1b[1G\x1b[0K\\ working\x1b[1G\x1b[0Kdone\x1b[?25h\n': ['done'],
    'a 1\nb 1\n\x1b[2K\x1b[1A\x1b[2K\x1b[1A\x1b[2K\x1b[Ga 2\nb 2\n': ['a 2', 'b 2'],
    'kept\nold\nolder\n\x1b[999D\x1b[2A\x1b[Jnew\n': ['kept', 'new'],
    'wait |\b/\b-\n': ['wait -'],
    'a\u00a0b\u200bc\ufeff\u202e\0\x07\x1b[2J\x1bc\n': [
      'a\\u00a0b\\u200bc\\ufeff\\u202e\\u0000\\u0007\\u001b[2J\\u001bc',
    ],
    'é 日本 👩‍👧\n\nend': ['é 日本 👩‍👧', '', 'end'],
  };
  const tests = Object.keys(TEXTS).map(
    (text, at) =>
      `test('text ${at}', () => { process.stdout.write(${JSON.stringify(text)}); throw new Error('no'); });`,
  );
  const { all } = runTests(HEAD + tests.join('\n'), reporting('tap'));
  const shown = Array.from(all.matchAll(/captured stdio:\n((?: *\|.*\n)+)/g), ([, lines]) =>
    lines.match(/\|.*/g).map((line) => line.slice(2)),
  );
  assert.deepEqual(shown, Object.values(TEXTS));
});

test("strict mode's report shows text as it read too", () => {
  const { all } = runTests(
    "import test from 'node:test'; test('a', () => console.log('\\x1b[1mold\\rnew\\x1b[0m\\r'));",
    { strict: true },
  );
  assert.match(all, /in test "a"\n.* \| new\n/);
});

describe('on Deno, a test shows its output with its own verdict if it', on('deno'), () => {
  const ENDINGS = {
    'leaves an exit code': '{ Deno.exitCode = 1; }',
    ...(!since({ deno: '2.9' }).skip && { 'times out': 'await new Promise((done) => setTimeout(done, 1000));' }),
  };
  testWithParams('fails as it', ENDINGS, (ending) => {
    const { all } = runTests(
      `for (const name of ['one', 'two']) Deno.test({ name, timeout: 200 }, async () => { console.log(name.toUpperCase()); ${ending} });`,
      { preloads: ['auto'] },
    );
    assert.match(all, /\| ONE.*one \.\.\. FAILED.*\| TWO.*two \.\.\. FAILED/s);
    assert.doesNotMatch(all, /the process ended/);
  });
});

describe('CAPTURE_TAGS_TEE=1', () => {
  const tee = { env: { CAPTURE_TAGS_TEE: '1' }, deno: ['--allow-env'] };

  test("shows what a capture's level has filtered", () => {
    const source = `${HEAD} test('a', { capture: false, captureLog: 'error' }, () => console.info('low'.toUpperCase()));`;
    assert.equal(occurrences(runTests(source, tee).all, 'LOW'), 1);
  });

  test('costs no result, whatever the text', on('node'), () => {
    const source = `${HEAD} for (let i = 0; i < 60; i++) test('step ' + i, async () => { say('✔ a'); await new Promise(setImmediate); say('✔ b'); });`;
    const { status, stdout } = runTests(source, { ...tee, ...reporting('tap') });
    assert.deepEqual([status, /^# pass (\d+)$/m.exec(stdout)[1], occurrences(stdout, '✔ B')], [0, '60', 60]);
  });
});

describe('as a drop-in', () => {
  test('require gives the test function, with every export on it', () => {
    const files = {
      'b.test.cjs': `const assert = require('node:assert/strict'); const test = require('capture-tags');
        test('called', { captureStdio: true }, async (t) => {
          console.log('a');
          assert.equal(t.devices.stdio.flush(), 'a\\n');
          const { 'module.exports': _, ...exports } = await import('capture-tags');
          assert.deepEqual(Object.keys(test).sort(), Object.keys(exports).sort());
          throw new Error('all'.toUpperCase() + ' held');
        });`,
    };
    assert.match(runTests('', { files, deno: ['--allow-all'] }).all, /ALL held/);
  });

  test(
    'tags work without a function, with one in the options, and with a thenable',
    since({ bun: '1.4', deno: '2.9' }),
    () => {
      const { status, all } = runTests(`${HEAD} const seen = [];
      describe('suite', () => {
        afterEach((t) => void seen.push(t.devices.stdio.readAll() + t.devices.stdio.flush()));
        it('none', { captureStdio: '1' });
        it('inside', { captureStdio: '2', fn: () => say('a') });
        it('thenable', { captureStdio: '3' }, () => ({ then: (done) => setTimeout(() => done(say('b')), 1) }));
      });
      test('saw them', () => assert.deepEqual(seen, ['1', '2A\\n', '3B\\n']));`);
      assert.equal(status, 0, all);
    },
  );

  test('an option beside the tags and tags on a hook get a warning, also under strict mode', () => {
    const { status, all } = runTests(
      `${HEAD} before(() => {}, { captureStdio: true }); test('a', { captureStdio: true, tty: true }, () => sleep(5));`,
      { strict: true },
    );
    assert.equal(status, 0, all);
    assert.match(all, /Tags do nothing on before.*'tty' does nothing.*\{ captureStdio: \{ tty: /s);
  });

  test('a wrong name of a device names the right one', { capture: 'all' }, ({ devices }) => {
    assert.throws(() => devices.stdout, /devices\.stdio/);
    assert.throws(() => devices.log, /devices\.logs/);
  });
});
