import { existsSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';
import { root } from './project.mjs';

/** The runtimes that `npm ci` brings. Others, such as `node24` or `bun1.3`, are installed by `.ci/runtimes`. */
const OWN = {
  node: process.execPath,
  deno: join(root, 'node_modules/deno', process.platform === 'win32' ? 'deno.exe' : 'deno'),
  bun: join(root, 'node_modules/bun/bin/bun.exe'),
};

/** 'node', 'deno' or 'bun'. */
export const kindOf = (runtime) => runtime.replace(/[\d.]+$/, '');

export function binaryOf(runtime) {
  const kind = kindOf(runtime);
  const path = OWN[runtime] ?? join(root, '.ci/node_modules', runtime, kind === 'deno' ? '' : 'bin', kind);
  if (existsSync(path)) return path;
  throw new Error(`Cannot find ${runtime}: run "npm ci" and ".ci/runtimes"`);
}
