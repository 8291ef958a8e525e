import { become } from '../runtimes/deno/redirected.ts';
import { builtin } from '../support/builtins.ts';
import { around, type Fn } from '../support/patch.ts';
import { standInForNodeTest } from '../tags/stand-in.ts';

const SPECIFIER = 'node:test';

type Resolve = (specifier: string, context: unknown, next: Fn) => unknown;

interface ModuleApi {
  prototype: object;
  registerHooks(hooks: { resolve: Resolve }): unknown;
}

/** Makes `import` and `require` of `node:test` give our stand-in, on Deno and Bun. */
export function redirectNodeTest(): void {
  const standIn = standInForNodeTest('stock');
  const modules = builtin('node:module') as unknown as ModuleApi;
  around(modules.prototype, 'require', ([id], next) => (id === SPECIFIER ? standIn : next()));

  if (process.versions.bun) {
    const { mock } = builtin('bun:test') as { mock: { module: Fn } };
    mock.module(SPECIFIER, () => ({ ...standIn, default: standIn }));
    return;
  }
  const url = become(standIn);
  modules.registerHooks({
    resolve: (specifier, context, next) =>
      specifier === SPECIFIER ? { url, shortCircuit: true } : next(specifier, context),
  });
}
