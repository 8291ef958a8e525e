// The build puts one runtime's file in place of this one, so that no bundle carries the others.
import { runtime as bun } from './bun/bun.ts';
import type { Runtime } from './common.ts';
import { runtime as deno } from './deno/deno.ts';
import { runtime as node } from './node/node.ts';

function choose(): Runtime {
  if (process.versions.deno) return deno;
  return process.versions.bun ? bun : node;
}

export const runtime: Runtime = choose();
