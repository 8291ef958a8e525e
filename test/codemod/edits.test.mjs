import assert from 'node:assert/strict';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { migrate } from '../../codemods/migrate.ts';
import { project } from './support.mjs';

const HELPERS = new Map([['grab', 'stdio']]);
const lines = (...all) => `${all.join('\n')}\n`;
const OURS = "import { captureIo, test, withIo } from 'capture-tags';";

/** The body of a test after migration, or the reasons why its captures stay. */
function outcome(body, { before = '', parameters = 't', path = 'a.js' } = {}) {
  const opening = `${OURS}\n${before}\ntest('a', async (${parameters}) => {\n`;
  const { text, skipped } = migrate(path, `${opening}${lines(...body)}});\n`, HELPERS);
  if (skipped.before.length > 0) return skipped.before.map(({ reason }) => reason).join();
  return text.split('\n').slice(opening.split('\n').length - 1, -2);
}

describe('imports', () => {
  const cases = {
    'a default import moves, and a namespace that became unused goes': [
      ["import test, { describe } from 'node:test';", "import * as ct from 'capture-tags';"],
      ["import test, { describe } from 'capture-tags';"],
      'ct.captureIo',
    ],
    'what this package lacks stays with the runner': [
      ["import test, { run } from 'node:test';", "import { grab } from './helpers.js';"],
      ["import { run } from 'node:test';", "import { test } from 'capture-tags';"],
      'grab',
    ],
    'empty braces go': [["import test, { captureIo } from 'capture-tags';"], ["import test from 'capture-tags';"]],
    'a name that was unused before stays': [
      ["import { captureIo, test, withLog } from 'capture-tags';"],
      ["import { test, withLog } from 'capture-tags';"],
    ],
    'a name that is exported stays': [
      ["import { captureIo, test } from 'capture-tags';", 'export { captureIo };'],
      ["import { captureIo, test } from 'capture-tags';", 'export { captureIo };'],
    ],
    'comments stay': [
      [
        '// Header.',
        "import { captureIo /* ours */ } from 'capture-tags';",
        "import { test } from 'node:test'; // Runner.",
      ],
      ['// Header.', '/* ours */', "import { test } from 'capture-tags'; // Runner."],
    ],
    'a list with a name on each line keeps its layout': [
      ["import { it, test } from 'node:test';", 'import {', '  StringIO,', '  captureIo', "} from 'capture-tags';"],
      ['import {', '  StringIO,', '  it,', '  test', "} from 'capture-tags';"],
    ],
    'one declarator of several goes': [
      ["const { test } = require('node:test'), { captureIo: cap } = require('capture-tags'), x = 1;"],
      ["const { test } = require('capture-tags'), x = 1;"],
      'cap',
    ],
    'a property of require': [
      ["const test = require('node:test').test;", "const captureIo = require('capture-tags').captureIo;"],
      ["const test = require('capture-tags').test;"],
    ],
    'import()': [
      ["const { test } = await import('node:test');", "const { captureIo } = await import('capture-tags');"],
      ["const { test } = await import('capture-tags');"],
    ],
  };
  for (const [title, [before, after, callee = 'captureIo']] of Object.entries(cases)) {
    test(title, () => {
      const { text } = migrate(
        'a.js',
        lines(...before, "test('a', () => {", `  ${callee}(() => f());`, '});'),
        HELPERS,
      );
      assert.equal(text, lines(...after, "test('a', { captureStdio: true }, () => {", '  f();', '});'));
    });
  }

  test('a runner whose import cannot move gets tagged, under a free name', () => {
    const rest = ["import * as runner from 'node:test';", 'const tagged = runner.run;'];
    const source = lines(
      "import { captureIo } from 'capture-tags';",
      ...rest,
      "runner.test('a', () => captureIo(() => 1));",
    );
    const expected = "runner.test('a', withTags({ captureStdio: true }, () => {}));";
    assert.equal(
      migrate('a.js', source).text,
      lines("import { tagged as withTags } from 'capture-tags';", ...rest, expected),
    );
  });

  test('functions of the same names from elsewhere are left alone', () => {
    const source = lines(
      "import { captureIo } from './mine.js';",
      "import { captureLog } from 'capture-tags';",
      "import { test } from 'another-runner';",
      "test('a', (grab) => [captureIo(f), grab(f), captureLog(f)]);",
    );
    const { text, skipped } = migrate('a.js', source, HELPERS);
    assert.equal(text, source);
    assert.deepEqual(
      skipped.before.map(({ reason }) => reason),
      ['outside-test'],
    );
  });
});

describe('lifting', () => {
  test('a function that cannot be read still gets the device', () => {
    assert.deepEqual(outcome(['captureIo(main);']), ['main(t.devices.stdio);']);
  });

  test('an object literal does not become a block', () => {
    assert.deepEqual(outcome(['captureIo(() => ({ a: f() }));']), ['({ a: f() });']);
  });

  test('a conditional result is awaited as a whole', () => {
    assert.deepEqual(outcome(['await captureIo(() => (a ? f() : g()));']), ['await (a ? f() : g());']);
  });

  test("the callback's own t gives way to the context", () => {
    const body = ['const out = captureIo(() => { const t = 1; f({ t }); });'];
    assert.deepEqual(outcome(body), ['const t2 = 1;', 'f({ t: t2 });', 'const out = t.devices.stdio.flush();']);
  });

  test('a function whose name can be seen is not renamed', () => {
    assert.equal(outcome(['const f = 1;', 'captureIo(() => { const f = () => {}; console.log(f); });']), 'name-clash');
  });

  test('a comment at the end of the callback does not swallow the next statement', () => {
    assert.deepEqual(outcome(['a();', 'captureIo(() => {', 'f(); // Why.', '}); g();']), [
      'a();',
      'f(); // Why.',
      ' g();',
    ]);
  });

  test('a hidden devices is not used', () => {
    assert.equal(
      outcome(['for (const devices of all) check(captureIo(f));'], { parameters: '{ devices }' }),
      'name-clash',
    );
  });
});

describe('discarding earlier output', () => {
  const discards = (first, before) => {
    return outcome([first, 'const out = captureIo(() => f());'], { before }).includes('t.devices.stdio.flush();');
  };
  const printing = [
    'setup();',
    'const { a } = unknown;',
    'const a = unknown.a;',
    '[1].forEach(show);',
    'assert.throws(show);',
  ];
  for (const code of printing) test(`is needed after ${code}`, () => assert.equal(discards(code), true));
  const silent = ['const a = [1, `b`];', 'const a = () => show();', 'assert.equal(1 + 1, 2);', 't.plan(1);'];
  for (const code of silent) test(`is not needed after ${code}`, () => assert.equal(discards(code), false));
  for (const code of ["import './setup.js';", 'useFixtures();', 'test.beforeEach(reset);']) {
    test(`is needed where ${code} may add hooks`, () => assert.equal(discards('', code), true));
  }
});

describe('work that is still running', () => {
  const reasonAfter = (first, before) => outcome([first, 'await captureIo(() => f());'], { before });
  const running = [
    'start();',
    'setInterval(tick);',
    'await Promise.race([a(), b()]);',
    'await server.listen();',
    'a.then(b);',
    "captureIo('stderr', start);",
  ];
  for (const code of running) test(`may follow ${code}`, () => assert.equal(reasonAfter(code), 'running-work'));
  const finished = [
    'await start();',
    "console.log('a');",
    'await new Promise((resolve) => setTimeout(resolve, 1));',
    't.after(() => stop());',
    't.mock.method(api, "get", async () => 1);',
  ];
  for (const code of finished)
    test(`does not follow ${code}`, () => assert.deepEqual(reasonAfter(code), [code, 'await f();']));

  test('does not follow an asynchronous hook', () => {
    assert.deepEqual(reasonAfter('', 'test.beforeEach(async () => { await reset(); });'), ['', 'await f();']);
  });
});

test('relative imports are followed through re-exports, CommonJS, classes and factories', (t) => {
  const folder = project(t, {
    'app/index.ts': "export * from './jobs.js';\nexport { default as make } from './make.cjs';\n",
    'app/jobs.ts':
      'export class Job { async run(): Promise<void> {} }\nexport let count = 0;\nexport const add = () => count++;\n',
    'app/make.cjs': 'module.exports = () => ({ run: () => Promise.resolve() });\n',
  });
  const context = { before: "import { add, count, Job, make } from './app';", path: join(folder, 'a.ts') };
  assert.equal(outcome(['check(captureIo(() => new Job().run()));'], context), 'not-awaited');
  assert.equal(outcome(['check(captureIo(() => make().run()));'], context), 'not-awaited');
  assert.equal(outcome(['check(count, captureIo(add));'], context), 'order');
  assert.deepEqual(outcome(['captureIo(add);'], context), ['add();']);
});

describe("a project's helper", () => {
  test('that is synchronous is not made to wait for a promise', () => {
    assert.equal(
      outcome(['await grab(async () => f());'], { before: 'function grab(fn) { fn(); }' }),
      'unfinished-work',
    );
  });

  test('that is asynchronous has to be awaited', () => {
    assert.equal(outcome(['check(grab(() => 1));'], { before: 'async function grab(fn) {}' }), 'not-awaited');
  });

  test('that is either migrates in both forms', () => {
    const before = 'function grab(fn) { const value = fn(); if (value?.then) return value.then(end); return text; }';
    const body = ['grab(() => console.log(1));', 'await grab(async () => f());'];
    assert.deepEqual(outcome(body, { before }), ['console.log(1);', 'await f();']);
  });
});

describe('syntax', () => {
  const samples = {
    'a.js': ['with (a) { var yield = 010; }', 'const a = <b c="d" />;', 'function f(a: ?string) {}'],
    'a.mjs': ["import a from './a.json' assert { type: 'json' };", 'await using a = b;'],
    'a.cts': ['const a = <T>b;', 'export @sealed class A { accessor b = 1; }', 'class A { constructor(@inject b) {} }'],
    'a.tsx': ['const a = <T,>(b: T) => <c />;'],
  };
  for (const [path, all] of Object.entries(samples)) {
    for (const code of all) {
      test(`${path} may hold ${code}`, () => {
        const source = lines(code, "const ct = require('capture-tags');", "ct.test('a', () => ct.captureIo(() => 1));");
        assert.equal(migrate(path, source).migrated, 1);
      });
    }
  }
});
