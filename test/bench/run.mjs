// Measures capture-tags beside its peers. Each figure is the median of interleaved runs in fresh processes.
// Usage: node test/bench/run.mjs [runtime...], from node (this one), node22, node24, node26, deno and bun.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';
import { cleanEnv, root } from '../support/project.mjs';
import { LIBRARIES } from './libraries.mjs';

const ROUNDS = 15;
const US = 'capture-tags';
const LINES = {
  log: ['a captured console.log line', 'ns', 0.7],
  write: ['a captured stdout.write', 'ns', 1],
  open: ['a capture around one write', 'ns', 1.5],
  import: ['importing the main entry', 'ms', 4],
};

function commandOf(runtime) {
  if (runtime === 'node') return [process.execPath];
  const path = runtime.startsWith('node') ? `.ci/node_modules/${runtime}/bin/node` : `node_modules/.bin/${runtime}`;
  if (!existsSync(join(root, path)))
    throw new Error(`Cannot find ${runtime}: run "npm ci --prefix .ci --no-bin-links"`);
  return [join(root, path), ...(runtime === 'deno' ? ['run', '--allow-all'] : [])];
}

/** Runs a script of this folder, which prints its figure on a marked line of standard error. */
function measure([command, ...flags], script, ...args) {
  const { stderr, status } = spawnSync(command, [...flags, join(root, 'test/bench', script), ...args], {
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
  console.log(
    `| ${title} | ${figures} | ${ratio?.toFixed(2) ?? ''} | ${target ? `${target}${ratio > target ? ', missed' : ''}` : ''} |`,
  );
}

function comparePeers(command, hasTargets) {
  for (const [line, [title, unit, target]] of Object.entries(LINES)) {
    const medians = interleave(
      Object.keys(LIBRARIES),
      (name) => measure(command, 'measure.mjs', name, line),
      line === 'import' ? 3 * ROUNDS : ROUNDS,
    );
    const shown = (name) => `${name} ${medians.get(name).toFixed(unit === 'ms' ? 1 : 0)} ${unit}`;
    const [peer] = [...medians.keys()].filter((name) => name !== US).sort((a, b) => medians.get(a) - medians.get(b));
    if (peer)
      row(
        title,
        `${shown(US)}, ${shown(peer)}`,
        medians.get(US) / medians.get(peer),
        (hasTargets && target) || undefined,
      );
    else row(title, `${shown(US)}, no peer captures it`);
  }
}

function compareSuites([node]) {
  const medians = interleave(
    [US, 'node:test'],
    (runner) => {
      const start = performance.now();
      const options = { env: cleanEnv({ RUNNER: runner }), stdio: 'ignore' };
      const { status } = spawnSync(node, ['--test', join(root, 'test/bench/suite.mjs')], options);
      if (status !== 0) throw new Error(`The suite failed on ${runner}`);
      return performance.now() - start;
    },
    3 * ROUNDS,
  );
  const [ours, stock] = medians.values();
  row('2,000 tagged tests', `${ours.toFixed(0)} ms, node:test ${stock.toFixed(0)} ms`, ours / stock, 1.15);
}

function checkScaling(command) {
  const flagged = [...command, '--expose-gc'];
  for (const kind of ['output', 'input']) {
    for (const [figure, unit] of [
      ['time', 'ms'],
      ['memory', 'MB'],
    ]) {
      const [small, large] = interleave(
        ['1', '10'],
        (factor) => measure(flagged, 'scaling.mjs', kind, factor)[figure],
        5,
      ).values();
      row(
        `ten times the ${kind}, ${figure}`,
        `${small.toFixed(1)} ${unit}, then ${large.toFixed(1)} ${unit}`,
        large / small,
        11,
      );
    }
  }
  const [before, after] = measure(flagged, 'scaling.mjs', 'heap');
  row('the heap after 100,000 captures', `${before.toFixed(2)} MB, then ${after.toFixed(2)} MB`, after / before, 1.1);
}

for (const runtime of process.argv.length > 2 ? process.argv.slice(2) : ['node24', 'node', 'deno', 'bun']) {
  const command = commandOf(runtime);
  const version = spawnSync(command[0], ['--version'], { encoding: 'utf8' }).stdout.match(/[\d.]+/)[0];
  console.log(`\n${runtime.replace(/\d+/, '')} ${version}\n\n| Line | Figures | Ratio | At most |\n|---|---|---|---|`);
  comparePeers(command, runtime === 'node24');
  if (runtime !== 'node24') continue;
  compareSuites(command);
  checkScaling(command);
}
process.exitCode = missed ? 1 : 0;
