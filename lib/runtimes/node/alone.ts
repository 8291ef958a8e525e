// What Node's bundle has in place of `current.ts`. Deno and Bun get their own bundles by the package's name, but
// they reach this one by its path, and then their own has to install the hooks first.
import { builtin } from '../../support/builtins.ts';
import { hasSlot } from '../../support/registry.ts';

export { runtime } from './node.ts';

const other = ['deno', 'bun'].find((name) => name in process.versions);
if (other && !hasSlot('runtime')) builtin('node:module').createRequire(import.meta.url)(`./index.${other}.js`);
