// A green, a red and a noisy suite in every mode of this runtime's runner: plain, and with each preload.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';
import { test } from 'node:test';
import { cleanEnv, createProject } from '../support/project.mjs';
import { isAtLeast, runtime } from '../support/runtime.mjs';
import { MODES } from './modes.mjs';

const PRELOADS = ['auto', 'quiet', 'strict'];
const IMPORTS = {
  node: "import { test } from 'node:test';",
  deno: 'const { test } = Deno;',
  bun: "import { test } from 'bun:test';",
};

/** Two files, since a runner may throw things away between them. Words are printed in upper case, unlike their source. */
function suiteOf(colour, imports = IMPORTS[runtime]) {
  const head = `${imports}\nconst say = (word) => { console.log(word.toUpperCase()); };\n`;
  const noise = (word) => (colour === 'noisy' ? `say('${word}');` : '');
  const last = colour === 'red' ? "say('clue'); throw new Error('no');" : noise('noise');
  return {
    'a.test.js': `${head}${noise('banner')}\ntest('case-one', () => { ${noise('noise')} });\ntest('case-two', async () => {});`,
    'b.test.js': `${head}test('case-three', () => {});\ntest('case-four', async () => { await null; ${last} });`,
  };
}

/** Runs a command to its end or, as a watcher has none, until its output matches `until`. */
async function execute(cwd, args, env, until) {
  const child = spawn(process.execPath, args, {
    cwd,
    env: cleanEnv(env),
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: 60_000,
  });
  let text = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (chunk) => {
      text += chunk;
      if (until?.test(text)) child.kill();
    });
  }
  const [status] = await once(child, 'close');
  const report = join(cwd, 'report.xml');
  return { status: until ? 'watching' : status, text: text + (existsSync(report) ? readFileSync(report, 'utf8') : '') };
}

async function run({ command, imports, until, times = 1 }, colour, preload) {
  const entry = preload && `capture-tags/${preload}`;
  const { args, files, env } = command(entry);
  const cwd = createProject({ ...suiteOf(colour, imports), 'preload.js': entry ? `import '${entry}';` : '', ...files });
  try {
    for (let round = 1; round < times; round++) await execute(cwd, args, env);
    return await execute(cwd, args, env, until);
  } finally {
    rmSync(cwd, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** What a report says of the suite's tests, whatever the reporter and the order. */
function verdictsIn({ text }) {
  const lines = text
    .split('\n')
    .filter((line) => line.includes('case-') && !/ test "|test\(|quot;|Subtest|\.\.\.($|-)/.test(line));
  const steady = (line) =>
    line.replace(/\(passed on .*|[()[\]]|\d+(\.\d+)?|[µm]?s\b|\/[\w/.-]*project-\w+/g, '').trim();
  return [...new Set(lines.map(steady))].sort();
}

for (const [name, mode] of Object.entries(MODES[runtime])) {
  if (mode.since && !isAtLeast(mode.since)) continue;
  for (const colour of ['green', 'red', 'noisy']) {
    test(`${name}: a ${colour} suite`, async () => {
      const [plain, ...results] = await Promise.all(
        [undefined, ...PRELOADS].map((preload) => run(mode, colour, preload)),
      );
      if (!mode.until) assert.equal(plain.status, colour === 'red' ? 1 : 0, plain.text);
      assert.ok(verdictsIn(plain).length > 0 || (mode.namesOnlyFailures && colour !== 'red'), plain.text);

      for (const [index, { status, text }] of results.entries()) {
        const preload = PRELOADS[index];
        const context = `with ${preload}:\n${text}`;
        const isFound = preload === 'strict' && colour !== 'green';
        assert.deepEqual(verdictsIn({ text }), verdictsIn(plain), context);
        assert.equal(status, isFound && !mode.until ? 1 : plain.status, context);
        assert.doesNotMatch(text, /not held back|the process ended/, context);
        if (mode.drops === 'all but failed tests') continue;
        assert.equal(/stray output/.test(text), isFound, context);

        if (isFound) assert.match(text, /stdout at [ab]\.test\.js:\d.*(NOISE|CLUE)/s, context);
        else if (colour === 'red' && !mode.drops) assert.match(text, /captured stdio:[^|]*\| CLUE/, context);
        else if (colour === 'noisy') {
          assert.doesNotMatch(text, /NOISE/, context);
          assert.equal(text.includes('BANNER'), preload === 'auto' && plain.text.includes('BANNER'), context);
        }
      }
    });
  }
}
