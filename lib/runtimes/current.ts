// The build puts one runtime's file in place of this one, so that each bundle carries only what it always needs.
import { keepLedger } from '../strict/ledger.ts';
import { runtime as bun } from './bun.ts';
import { runtime as deno } from './deno.ts';
import { runtime as node } from './node.ts';
import type { Runtime } from './runtime.ts';

export const runtime: Runtime = process.versions.deno ? deno : process.versions.bun ? bun : node;

if (runtime === node) keepLedger();
