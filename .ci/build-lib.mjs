// Bundles each entry point into one file, for a fast import, and emits the declarations.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const common = { absWorkingDir: root, bundle: true, format: 'esm', platform: 'node', target: 'node20' };

// Node's bundle loads a second one in two cases: the ledger under the reporter, and the hooks of Deno or Bun
// if they reach it by its path. By the package's name they get their own, through export conditions.
const LOAD_COMPANION = `{
  const { versions, env } = process;
  const file = versions.deno ? 'index.deno.js' : versions.bun ? 'index.bun.js' : env.CAPTURE_TAGS_LEDGER && 'ledger.cjs';
  if (file) process.getBuiltinModule('node:module').createRequire(import.meta.url)('./' + file);
}`;

for (const runtime of ['node', 'deno', 'bun']) {
  const ownRuntimeOnly = {
    name: 'own-runtime-only',
    setup: ({ onResolve }) =>
      onResolve({ filter: /runtimes\/current\.ts$/ }, () => ({ path: join(root, `lib/runtimes/${runtime}.ts`) })),
  };
  await build({
    ...common,
    entryPoints: ['lib/index.ts'],
    outfile: runtime === 'node' ? 'dist/index.js' : `dist/index.${runtime}.js`,
    banner: runtime === 'node' ? { js: LOAD_COMPANION } : {},
    plugins: [ownRuntimeOnly],
  });
}
await build({ ...common, entryPoints: ['lib/loggers.ts', 'lib/strict.ts', 'lib/reporter.ts'], outdir: 'dist' });
await build({
  ...common,
  stdin: { contents: "import { keepLedger } from './lib/strict/ledger.ts'; keepLedger();", resolveDir: root },
  format: 'cjs',
  outfile: 'dist/ledger.cjs',
});

const types = join(root, 'dist/types');
const typescript = dirname(createRequire(import.meta.url).resolve('typescript/package.json'));
rmSync(types, { recursive: true, force: true });
execFileSync(process.execPath, [join(typescript, 'bin/tsc'), '-p', '.ci/tsconfig.types.json'], {
  cwd: root,
  stdio: 'inherit',
});
// The compiler leaves `.ts` in a declaration's imports. Outside node_modules, Deno also needs the hint.
for (const name of readdirSync(types, { recursive: true }).filter((name) => name.endsWith('.d.ts'))) {
  const file = join(types, name);
  const imports = /^(.* from ['"])(\.[\w./-]+)\.ts(['"];)$/gm;
  writeFileSync(file, readFileSync(file, 'utf8').replace(imports, '// @ts-types="$2.d.ts"\n$1$2.js$3'));
}
