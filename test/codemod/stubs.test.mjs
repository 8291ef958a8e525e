import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import fc from 'fast-check';
import { migrate } from '../../codemods/migrate.ts';
import { builtFiles, cli, jscodeshift, project, read, verdicts } from './support.mjs';

const SEED = Number(process.env.SEED ?? 1);
const TESTS = 300;

const RAW_HELPER = `export function grab(fn) {
  const real = process.stdout.write;
  let text = '';
  process.stdout.write = (chunk) => Boolean((text += chunk));
  try { fn(); } finally { process.stdout.write = real; }
  return text;
}
`;
const USER = `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { grab } from './help.js';
test('a', () => assert.equal(grab(() => console.log('hi')), 'hi\\n'));
`;

describe("a project's helper", () => {
  test('is found through an import, and reported once nothing uses it', (t) => {
    const folder = project(t, { 'help.js': RAW_HELPER, 'a.test.js': USER, 'b.test.js': USER });
    assert.doesNotMatch(cli(folder, 'migrate', '--stubs', 'a.test.js').stdout, /unused/);
    assert.match(cli(folder, 'migrate', '--stubs').stdout, /^help\.js:1: the helper grab is now unused$/m);
    assert.match(read(folder, 'b.test.js'), /captureStdio: true/);
    assert.equal(read(folder, 'help.js'), RAW_HELPER);
  });

  test('in another file is rewritten if all its calls can be read', (t) => {
    const trimming = RAW_HELPER.replace('return text', 'return text.trim()');
    const user = USER.replace('hi\\n', 'hi');
    const folder = project(t, { 'package.json': '{ "type": "module" }', 'help.js': trimming, 'a.test.js': user });
    assert.match(cli(folder, 'migrate', '--stubs').stdout, /rewrote the helper grab, with no change to 1 call/);
    assert.equal(read(folder, 'a.test.js'), user);
    assert.deepEqual(verdicts(t, 'node', join(folder, 'a.test.js')), { a: true });
  });

  test("is not taken for one if it is the application's", (t) => {
    const application = RAW_HELPER.replace('return text', 'return text.trim()');
    const folder = project(t, { 'src/help.js': application, 'a.test.js': USER.replace('./help', './src/help') });
    assert.match(cli(folder, 'migrate', '--stubs').stdout, /migrated 0 captures/);
  });
});

test('a run that sees nothing says so', (t) => {
  const { stdout } = cli(project(t, { 'a.js': 'export const a = 1;' }), 'migrate');
  assert.match(stdout, /^Saw no call of captureIo.*no hand-written stub\. Add --stubs.*--helper/);
});

test('stock jscodeshift runs from-stubs.cjs', (t) => {
  const transform = 'node_modules/installed/from-stubs.cjs';
  const local = USER.replace(/import \{ grab.*/, RAW_HELPER.replace('export ', ''));
  const folder = project(t, { ...builtFiles('node_modules/installed'), 'test/a.js': local });
  const { stdout } = jscodeshift(folder, '-t', transform, 'test');
  assert.match(read(folder, 'test/a.js'), /test\('a', \{ captureStdio: true \}/);
  assert.match(stdout, /line 3: the helper grab is now unused/);
});

test("std's stub is followed to the end of its `using`", () => {
  const source = `import { stub } from '@std/testing/mock';
Deno.test('a', () => {
  using _ = stub(console, 'warn');
  run();
});\n`;
  assert.equal(
    migrate('a_test.ts', source, new Map(), { stubs: true }).text,
    "import { tagged } from 'capture-tags';\nDeno.test('a', tagged({ captureStderr: true }, () => {\n  run();\n}));\n",
  );
});

describe('a stub that collects', () => {
  const STUB = [
    '  let text = "";',
    '  const real = process.stdout.write;',
    '  process.stdout.write = (chunk) => (text += chunk);',
  ];
  const around = (act, check) => [...STUB, `  try { ${act} } finally { process.stdout.write = real; }`, `  ${check}`];
  const ABSENT = 'assert.ok(!text.includes("secret"));';

  /** A file beside `app.js`, migrated as under --verify. */
  function migrated(t, app, ...lines) {
    const path = join(project(t, { 'app.js': app }), 'a.test.js');
    const imports = [
      "import assert from 'node:assert/strict';",
      "import { afterEach, before, beforeEach, test } from 'node:test';",
      "import * as app from './app.js';",
    ];
    const { text, skipped } = migrate(path, [...imports, ...lines].join('\n'), new Map(), {
      stubs: true,
      verifies: true,
    });
    return { text, reasons: skipped.before.map(({ reason }) => reason) };
  }

  const SERVER = "import http from 'node:http';\nexport const start = () => http.createServer(() => {}).listen(0);";
  const outsiders = {
    'a hook': [SERVER, 'before(() => app.start());'],
    'the top level': [SERVER, 'const server = app.start();'],
    'an earlier test': [SERVER, "test('first', () => { globalThis.server = app.start(); });"],
    'the first run of a hook': [SERVER, 'let server;\nbeforeEach(() => { server ??= app.start(); });'],
    'an import': [`${SERVER}\nstart();`, ''],
    'a package': ['', "import { boot } from 'framework';\nbefore(() => boot());"],
  };
  for (const [place, [app, start]] of Object.entries(outsiders)) {
    test(`goes on hearing a server that ${place} has started`, (t) => {
      const { text } = migrated(
        t,
        app,
        start,
        "test('a', async () => {",
        ...around('await fetch(url);', ABSENT),
        '});',
      );
      assert.match(text, /test\('a', \{ captureStdio: \{ shared: true \} \}/);
    });
  }

  test('goes on hearing a server that the test around it has started', (t) => {
    const inner = ["await t.test('a', async () => {", ...around('await fetch(url);', ABSENT), '});'];
    const { text } = migrated(
      t,
      SERVER,
      "test('outer', async (t) => {",
      'const server = app.start();',
      ...inner,
      'server.close();',
      '});',
    );
    assert.match(text, /test\('a', \{ captureStdio: \{ shared: true \} \}/);
  });

  test('is not shared where no other work gets a turn, or none is running', (t) => {
    const sync = migrated(
      t,
      SERVER,
      'before(() => app.start());',
      "test('a', () => {",
      ...around('show();', ABSENT),
      '});',
    );
    const alone = migrated(t, '', "test('a', async () => {", ...around('await show();', ABSENT), '});');
    for (const { text } of [sync, alone]) assert.match(text, /captureStdio: true/);
  });

  for (const [app, isNeeded] of [
    ['export const ready = () => 1;', false],
    ['export const ready = () => console.log(1);', true],
    ["console.log('loaded'); export const ready = () => 1;", true],
  ]) {
    test(`is ${isNeeded ? '' : 'not '}preceded by a flush after ${app}`, (t) => {
      const first = "  const { ready } = await import('./app.js');\n  ready();";
      const { text } = migrated(t, app, "test('a', async () => {", first, ...around('show();', ABSENT), '});');
      assert.equal(/^ *t\.devices\.stdio\.flush\(\);$/m.test(text), isNeeded);
    });
  }

  const PRINTER = 'export const show = () => console.log(1);';
  const collecting = (name, check) => [
    `const ${name} = [];`,
    `console.log = (line) => ${name}.push(line);`,
    'try { app.show(); } finally { console.log = real; }',
    check,
  ];
  const inTest = (t, ...lines) =>
    migrated(t, PRINTER, "test('a', () => {", 'const real = console.log;', ...lines, '});').text;

  for (const [check, isNeeded] of [
    ["assert.match(a.join('\\n'), /1/);", false],
    ["assert.match(a.join('\\n'), /1/);\napp.show();", true],
    ["console.log(a.join('\\n'));", true],
    ["if (isSlow) assert.match(a.join('\\n'), /1/);", true],
  ]) {
    test(`a second one is ${isNeeded ? '' : 'not '}preceded by a flush after ${JSON.stringify(check)}`, (t) => {
      const text = inTest(t, ...collecting('a', check), ...collecting('b', "assert.match(b.join('\\n'), /1/);"));
      assert.doesNotMatch(text, /real/);
      assert.equal(/^ *t\.devices\.stdio\.flush\(\);$/m.test(text), isNeeded);
    });
  }

  test('keeps a last line break that the test puts back, unless it expects no other text', (t) => {
    const comparedWith = (text) => inTest(t, ...collecting('a', `assert.equal(a.join('\\n') + '\\n', '${text}');`));
    assert.match(comparedWith('1\\n'), /assert\.equal\(t\.devices\.stdio\.flush\(\), /);
    assert.match(comparedWith('\\n'), /flush\(\)\.replace\(/);
  });

  test("gives its text the test's own name for it", (t) => {
    const later = [
      'app.show();',
      '// What the output says.',
      "const said = a.join('\\n');",
      'assert.match(said, /1/);',
    ];
    const text = inTest(t, ...collecting('a', ''), ...later);
    assert.match(text, /^const said = t\.devices\.stdio\.flush\(\);\s+app\.show\(\);\n\/\/ What.*\nassert/m);
  });

  const hooks = [
    'let text, real;',
    "beforeEach(() => { text = ''; real = process.stdout.write; process.stdout.write = (chunk) => (text += chunk); });",
    'afterEach(() => { process.stdout.write = real; });',
  ];
  test('in hooks takes its save and restore along, unless the application replaces the same function', (t) => {
    const reader = `test('a', () => { show(); ${ABSENT} });`;
    const replacing = (name) =>
      migrated(t, `export const mute = () => { ${name} = () => {}; };`, ...hooks, reader).text;
    assert.doesNotMatch(replacing('console.log'), /real/);
    assert.match(replacing('process.stdout.write'), /process\.stdout\.write = real/);
  });

  test('in hooks stays if the tests would gain more lines than the hooks lose', (t) => {
    const reader = `test('a', () => {\n  show();\n  ${ABSENT}\n  ${ABSENT}\n});`;
    assert.deepEqual(migrated(t, '', ...hooks, reader).reasons, []);
    assert.deepEqual(migrated(t, '', ...hooks, ...Array(4).fill(reader)).reasons, ['longer']);
  });

  test('stays under failOnLog if that would judge its text', (t) => {
    const silenced = (options) =>
      migrated(t, '', `test('a', ${options}, (t) => { t.mock.method(console, 'warn', () => {}); });`);
    assert.deepEqual(silenced("{ failOnLog: 'warn' }").reasons, ['fails-on-log']);
    assert.deepEqual(silenced('{ failOnLog: false }').reasons, []);
  });
});

describe('on bun:test', () => {
  const migrated = (path, ...lines) =>
    migrate(path, ["import { afterEach, beforeEach, spyOn, test } from 'bun:test';", ...lines].join('\n'), new Map(), {
      stubs: true,
      verifies: true,
    });
  const HOOKS = [
    'let spy;',
    "beforeEach(() => { spy = spyOn(console, 'log'); });",
    'afterEach(() => spy.mockRestore());',
  ];

  test('a pair of hooks is not traded for a wrapper around each of many tests', () => {
    const withTests = (count) => migrated('a.test.js', ...HOOKS, ...Array(count).fill("test('a', () => run());"));
    assert.equal(withTests(2).migrated, 1);
    assert.equal(withTests(10).skipped.before[0].reason, 'longer');
  });

  test('the new import is static, and parts no comment from its import', () => {
    const rest = ['// Why this comes first.', "import 'app';", "const { run } = await import('./late.js');"];
    const { text } = migrated('a.test.js', ...rest, ...HOOKS, "test('a', () => run());");
    assert.deepEqual(text.split('\n').slice(1, 5), ["import { tagged } from 'capture-tags';", ...rest]);
  });

  test('a message is cast where TypeScript would take it to be missing', (t) => {
    const under = (options) =>
      join(project(t, { '.git/HEAD': '', 'tsconfig.json': JSON.stringify({ compilerOptions: options }) }), 'a.test.ts');
    const body = [...HOOKS, "test('a', () => { run(); JSON.parse(spy.mock.calls[0][0]); });"];
    assert.match(migrated(under({}), ...body).text, /JSON\.parse\(logged\[0\]\)/);
    assert.match(migrated(under({ noUncheckedIndexedAccess: true }), ...body).text, /logged\[0\] as string/);
  });
});

test("a helper in the tests of a project's own runner moves to a callback, under --verify", (t) => {
  const source = `import assert from 'node:assert/strict';
${RAW_HELPER.replace('export ', '')}
const check = (name, fn) => fn();
check('a', () => assert.equal(grab(() => console.log('hi')), 'hi\\n'));\n`;
  const folder = project(t, { 'test/a.test.mjs': source });
  assert.match(cli(folder, 'migrate', '--stubs').stdout, /skipped \(unproven\)/);
  assert.match(
    cli(folder, 'migrate', '--stubs', '--verify', `"${process.execPath}" {}`).stdout,
    /rewrote the helper grab/,
  );
  assert.match(read(folder, 'test/a.test.mjs'), /function grab\(fn\) \{\n {2}return captureIo\(/);
});

// Each generated test notes all that its stubs collect. What is migrated without --verify has to note the same.
const HEADER = `import { writeFileSync } from 'node:fs';
import { afterEach, beforeEach, describe, test } from 'node:test';
const notes = {};
process.on('exit', () => writeFileSync(\`\${import.meta.filename}.json\`, JSON.stringify(notes)));
function note(id, value) { notes[id] = [...(notes[id] ?? []), JSON.stringify(value)]; }
const turn = () => new Promise((resolve) => setImmediate(resolve));
const say = (word) => console.log(\`said \${word}\`);
`;

const one = fc.constantFrom;
const printing = fc.oneof(
  { weight: 4, arbitrary: one("console.log('a');", "say('b');", "console.error('e');", 'await turn();', '') },
  one("console.log('%d', 1);", 'console.log({ a: 1 });', "say('c\\nd');", "console.info('i');", "console.warn('w');"),
  one("process.stdout.write('raw');", "console.log('x', 'y');", 'console.log();'),
);
const channel = one('console.log', 'console.log', 'process.stdout.write', 'process.stdout.write', 'console.error');
const collecting = one(
  { empty: "''", fake: '() => true', read: 'V' },
  { empty: "''", fake: '(text) => Boolean((V += text))', read: 'V' },
  { empty: "''", fake: "(...parts) => { V += parts.join(' ') + '\\n'; return true; }", read: 'V' },
  { empty: '[]', fake: '(text) => V.push(text) > 0', read: '[...V]' },
  { empty: '[]', fake: '(text) => V.push(text) > 0', read: 'V.length' },
  { empty: '[]', fake: '(text) => V.push(String(text)) > 0', read: "V.join('')" },
  { empty: '[]', fake: "(...parts) => V.push(parts.join(' ')) > 0", read: "V.join('\\n')" },
);
const SHAPES = [
  'let V = EMPTY; const R = CHANNEL; CHANNEL = FAKE;\ntry {\nP1\nP2\n} finally {\nCHANNEL = R;\n}\nP3\nnote(ID, READ);',
  'let V = EMPTY; const R = CHANNEL;\nCHANNEL = FAKE;\nP1\nCHANNEL = R;\nnote(ID, READ);\nP2\nnote(ID, READ);',
  'let V = EMPTY; const R = CHANNEL;\ntry {\nP1\nCHANNEL = FAKE;\nP2\nnote(ID, READ);\nP3\nnote(ID, READ);\n} finally { CHANNEL = R; }',
  'let V = EMPTY; const R = CHANNEL; CHANNEL = FAKE;\ntry { P1\nV = EMPTY;\nP2 } finally { CHANNEL = R; P3 }\nnote(ID, READ);',
  'for (const i of [1, 2]) {\nlet V = EMPTY; const R = CHANNEL; CHANNEL = FAKE;\nP1\nCHANNEL = R;\nnote(ID, READ);\nP2\n}',
  'let V = EMPTY; const R = CHANNEL;\nfor (const i of [1, 2]) {\nCHANNEL = FAKE;\nP1\nCHANNEL = R;\nP2\n}\nnote(ID, READ);',
  'async function H(fn) {\nlet V = EMPTY; const R = CHANNEL; CHANNEL = FAKE;\ntry { await fn(); } finally { CHANNEL = R; }\nreturn READ;\n}\nP1\nnote(ID, await H(async () => { P2 P3 }));',
  'async function H(fn) {\nlet V = EMPTY; const R = CHANNEL; let n;\nP1\nCHANNEL = FAKE;\ntry { n = await fn(); } finally { CHANNEL = R; }\nP2\nreturn { n, seen: READ };\n}\nnote(ID, await H(async () => { P3 return 1; }));',
];
const swap = fc.record({ shape: one(...SHAPES), channel, collecting, prints: fc.tuple(printing, printing, printing) });
const testCase = fc.record({
  first: printing,
  swaps: fc.array(swap, { minLength: 1, maxLength: 2 }),
  hook: fc.option(fc.record({ channel, collecting }), { freq: 2 }),
});

function fill(shape, { channel, collecting: { empty, fake, read }, prints = [] }, suffix) {
  // The other arguments of `write` are an encoding and a callback.
  const fitting = channel.endsWith('write') ? fake.replace("parts.join(' ')", 'parts[0]') : fake;
  const parts = {
    CHANNEL: channel,
    EMPTY: empty,
    FAKE: fitting,
    READ: read,
    P1: prints[0],
    P2: prints[1],
    P3: prints[2],
  };
  return shape.replace(/\b[A-Z][A-Z\d]+\b/g, (word) => parts[word] ?? word).replace(/\b[VRH]\b/g, `$&${suffix}`);
}

function sourceOf({ first, swaps, hook }, id) {
  const body = [first, ...swaps.map((each, index) => fill(each.shape, each, index))].join('\n');
  const hooked = `describe('hooked', () => {
let V; let R;
beforeEach(() => { V = EMPTY; R = CHANNEL; CHANNEL = FAKE; });
afterEach(() => { CHANNEL = R; });
test('ID', async () => {\nBODY\nnote(ID, READ);\n});\n});\n`;
  const source = hook && id % 2 ? fill(hooked, hook, 'h') : "test('ID', async () => {\nBODY\n});\n";
  return source.replace('BODY', () => body).replaceAll('ID', id);
}

test(`generated stubs collect the same after migration (seed ${SEED})`, (t) => {
  const sources = fc.sample(testCase, { seed: SEED, numRuns: TESTS }).map(sourceOf);
  const original = HEADER + sources.join('');
  const { text, migrated, skipped } = migrate('generated.test.mjs', original, new Map(), { stubs: true });
  assert.ok(migrated > skipped.before.length / 3, `only ${migrated} stubs migrated`);

  const folder = project(t, { 'before.mjs': original, 'after.mjs': text });
  const [before, after] = ['before.mjs', 'after.mjs'].map((name) => ({
    passed: verdicts(t, 'node', join(folder, name)),
    notes: JSON.parse(readFileSync(join(folder, `${name}.json`), 'utf8')),
  }));
  assert.equal(Object.keys(before.notes).length, TESTS);
  for (const [id, source] of sources.entries()) {
    const outcome = ({ passed, notes }) => ({ source, passed: passed[id], notes: notes[id] });
    assert.deepEqual(outcome(after), outcome(before));
  }
});
