// The imports of the source, those of types too, point one way.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { test } from 'node:test';
import { root } from '../support/project.mjs';

/** From the bottom up. The folders of one floor may use each other. */
const FLOORS = [
  ['support'],
  ['devices'],
  ['core'],
  ['hooks'],
  ['runtimes'],
  ['callbacks', 'tags', 'cli', 'loggers', 'strict', 'auto'],
];
const IMPORT = /(?:\bfrom |\bimport[ (]|\brequire\()'(\.[^']*)'/g;

/** Each source file of a folder, with the files that it imports. */
function graphOf(folder) {
  const names = readdirSync(join(root, folder), { recursive: true }).filter((name) => /\.c?[jt]s$/.test(name));
  const importsOf = (file) =>
    Array.from(readFileSync(join(root, file), 'utf8').matchAll(IMPORT), ([, path]) => join(dirname(file), path));
  return new Map(names.map((name) => join(folder, name)).map((file) => [file, importsOf(file)]));
}

function findCircle(graph) {
  const cleared = new Set();
  function visit(file, path) {
    if (path.includes(file)) return [...path.slice(path.indexOf(file)), file];
    if (cleared.has(file)) return undefined;
    for (const next of graph.get(file) ?? []) {
      const circle = visit(next, [...path, file]);
      if (circle) return circle;
    }
    cleared.add(file);
  }
  return [...graph.keys()].map((file) => visit(file, [])).find(Boolean);
}

test('the search for a circle finds one', () => {
  assert.deepEqual(findCircle(new Map(Object.entries({ a: ['b'], b: ['c'], c: ['b'] }))), ['b', 'c', 'b']);
});

for (const folder of ['lib', 'codemods']) {
  test(`${folder} has no circle of imports`, () => {
    const graph = graphOf(folder);
    assert.ok([...graph.values()].flat().length > graph.size);
    assert.equal(findCircle(graph)?.join(' -> '), undefined);
  });
}

test('no folder of lib imports from a floor above it', () => {
  const floorOf = (file) => {
    const [folder, ...rest] = relative('lib', file).split(sep);
    return rest.length ? FLOORS.findIndex((floor) => floor.includes(folder)) : FLOORS.length;
  };
  const upward = [...graphOf('lib')].flatMap(([file, imports]) =>
    imports
      .filter((other) => floorOf(other) < 0 || floorOf(other) > floorOf(file))
      .map((other) => `${file} -> ${other}`),
  );
  assert.deepEqual(upward, []);
});

test('only entry points stand at the top of lib', () => {
  const files = readdirSync(join(root, 'lib')).filter((name) => name.includes('.'));
  assert.deepEqual(files.sort(), [
    'auto.ts',
    'cli.ts',
    'index.ts',
    'loggers.ts',
    'quiet.ts',
    'reporter.ts',
    'require.cjs',
    'require.d.cts',
    'require.ts',
    'strict.ts',
  ]);
});
