// Measures capture-tags beside its peers. Each figure is the median of interleaved runs in fresh processes.
// Usage: node test/bench/run.mjs [runtime...] [part...]. The runtimes are node (this one), node22, node24, node26,
// deno and bun. The parts are files, children, input, entries, peers, awaits and scale.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import process from 'node:process';
import { binaryOf, kindOf } from '../support/binaries.mjs';
import { cleanEnv, root } from '../support/project.mjs';
import { withTestFiles } from './files.mjs';
import { FLOOR, LIBRARIES, US } from './libraries.mjs';

const ROUNDS = 15;
const FILE_TARGETS = { node24: 1.07, deno: 1.2, bun: 1.25 };
const LINES = {
  log: ['a captured console.log line', 'ns', 0.7],
  write: ['a captured stdout.write', 'ns', 1],
  open: ['a capture around one write', 'ns', 1.5],
  import: ['importing the main entry', 'ms', 4],
};
const GROWTH = ['output', 'log', 'input', 'backlog', 'keys', 'waitFor', 'screen'];

/** Runs a script of this folder, which prints its figure on a marked line of standard error. */
function measure(runtime, flags, script, ...args) {
  const command = [...(runtime === 'deno' ? ['run', '--allow-all'] : flags), join(root, 'test/bench', script), ...args];
  const { stderr, status } = spawnSync(binaryOf(runtime), command, {
    env: cleanEnv(),
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if (status !== 0) throw new Error(`${script} ${args.join(' ')} failed:\n${stderr}`);
  return JSON.parse(/^figure (.*)$/m.exec(stderr)[1]);
}

const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];

/** The median of each contender, with their runs taking turns. One that answers `null` drops out. */
function interleave(names, run, rounds = ROUNDS) {
  const samples = new Map(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, values] of samples) {
      const value = run(name);
      if (value === null) samples.delete(name);
      else values.push(value);
    }
  }
  return new Map([...samples].map(([name, values]) => [name, median(values)]));
}

let missed = false;
function row(title, figures, ratio, target) {
  missed ||= ratio > target;
  const verdict = target ? `${target}${ratio > target ? ', missed' : ''}` : '';
  console.log(`| ${title} | ${figures} | ${ratio?.toFixed(2) ?? ''} | ${verdict} |`);
}

/** A row for the first of two contenders against the second. */
function pair(title, names, run, target) {
  const [first, second] = interleave(names, run).values();
  row(title, `${first.toFixed(1)} ms, ${second.toFixed(1)} ms`, first / second, target);
}

const PARTS = {
  files(runtime) {
    function compare(count, rounds, target) {
      const ways = ['stock', 'tags', 'auto', 'floor'];
      const kind = kindOf(runtime);
      const times = withTestFiles(kind, binaryOf(runtime), count, (time) => interleave(ways, time, rounds));
      for (const way of ways.slice(1)) {
        const figures = `${times.get(way).toFixed(0)} ms, node:test ${times.get('stock').toFixed(0)} ms`;
        const ratio = times.get(way) / times.get('stock');
        row(`a file of ${count} tests, ${way}`, figures, ratio, way === 'floor' ? undefined : target);
      }
    }
    compare(20, 3 * ROUNDS, FILE_TARGETS[runtime]);
    if (runtime === 'node24') compare(2000, ROUNDS, 1.15);
  },

  children(runtime) {
    const CHILDREN = {
      blocking: ['a blocking child with inherited output', 1.5],
      running: ['a running child with inherited output', 1.5],
      program: ['runCli, against a bare spawn', kindOf(runtime) === 'node' ? 1.7 : undefined],
    };
    for (const [line, [title, target]] of Object.entries(CHILDREN)) {
      pair(title, ['ours', 'plain'], (way) => measure(runtime, [], 'children.mjs', line, way), target);
    }
  },

  input(runtime) {
    for (const way of ['iterator', 'event']) {
      const title = `200,000 lines through readline's ${way}, against a pipe`;
      pair(title, ['captured', 'piped'], (source) => measure(runtime, [], 'input.mjs', source, way), 3);
    }
  },

  entries(runtime) {
    const target = runtime === 'node24' ? 1.8 : undefined;
    pair(
      'importing five entries, against the main one',
      ['all', 'main'],
      (way) => measure(runtime, [], 'entries.mjs', way),
      target,
    );
  },

  peers(runtime) {
    for (const [line, [title, unit, target]] of Object.entries(LINES)) {
      const medians = interleave(Object.keys(LIBRARIES), (name) => measure(runtime, [], 'measure.mjs', name, line));
      const shown = (name) => `${name} ${medians.get(name).toFixed(unit === 'ms' ? 1 : 0)} ${unit}`;
      const peers = [...medians.keys()].filter((name) => name !== US && name !== FLOOR);
      const [peer] = peers.sort((a, b) => medians.get(a) - medians.get(b));
      if (!peer) {
        row(title, `${shown(US)}, no peer captures it`);
        continue;
      }
      const ratioOf = (name) => medians.get(name) / medians.get(peer);
      row(title, `${shown(US)}, ${shown(peer)}`, ratioOf(US), runtime === 'node24' ? target : undefined);
      row(`${title}, floor`, `${shown(FLOOR)}, ${shown(peer)}`, ratioOf(FLOOR));
    }
  },

  awaits(runtime) {
    if (!runtime.startsWith('node')) return;
    const [ours, stock] = interleave(['captured', 'plain'], (way) => measure(runtime, [], 'awaits.mjs', way)).values();
    row('300,000 awaits in a capture', `${ours.toFixed(0)} ms, ${stock.toFixed(0)} ms without`, ours / stock);
  },

  scale(runtime) {
    if (runtime !== 'node24') return;
    const scaling = (...args) => measure(runtime, ['--expose-gc'], 'scaling.mjs', ...args);
    for (const kind of GROWTH) {
      const [small, large] = ['1', '10'].map((factor) => Array.from({ length: 5 }, () => scaling(kind, factor)));
      for (const [figure, unit] of Object.entries({ time: 'ms', memory: 'MB' })) {
        if (small[0][figure] === undefined) continue;
        const [before, after] = [small, large].map((samples) => median(samples.map((sample) => sample[figure])));
        row(
          `ten times the ${kind}, ${figure}`,
          `${before.toFixed(1)} ${unit}, then ${after.toFixed(1)} ${unit}`,
          after / before,
          11,
        );
      }
    }
    const [before, after] = scaling('heap');
    row('the heap after 100,000 captures', `${before.toFixed(2)} MB, then ${after.toFixed(2)} MB`, after / before, 1.1);
  },
};

const given = process.argv.slice(2);
const orAll = (chosen, all) => (chosen.length ? chosen : all);
const parts = orAll(
  given.filter((name) => name in PARTS),
  Object.keys(PARTS),
);
const runtimes = orAll(
  given.filter((name) => !(name in PARTS)),
  ['node24', 'node22', 'node', 'deno', 'bun'],
);
for (const runtime of runtimes) {
  const [version] = spawnSync(binaryOf(runtime), ['--version'], { encoding: 'utf8' }).stdout.match(/[\d.]+/);
  console.log(`\n${kindOf(runtime)} ${version}\n\n| Line | Figures | Ratio | At most |\n|---|---|---|---|`);
  for (const part of parts) PARTS[part](runtime);
}
process.exitCode = missed ? 1 : 0;
