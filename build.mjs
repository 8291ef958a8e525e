// Builds dist/: each entry point as one file, for a fast import, and the type declarations.
import { execFileSync } from 'node:child_process';
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import process from 'node:process';
import { build } from 'esbuild';

process.chdir(import.meta.dirname);
rmSync('dist', { recursive: true, force: true });

const COMMON = { absWorkingDir: process.cwd(), bundle: true, platform: 'node', target: 'node20' };

/** Less text loads faster. Names stay, and lines stay short, since both show in a test's errors. */
const COMPACT = { minifyWhitespace: true, minifySyntax: true, lineLimit: 120 };

/** Bun's mark for a file that is built already. It transpiles any other, whenever its cache is empty, as in CI. */
const BUILT = { js: '// @bun' };

/** What each bundle of the main entry has in place of `runtimes/current.ts`, which holds all three runtimes. */
const MAIN_BUNDLES = {
  'index.js': 'lib/runtimes/node/alone.ts',
  'index.deno.js': 'lib/runtimes/deno/deno.ts',
  'index.bun.js': 'lib/runtimes/bun/bun.ts',
};

const redirect = (filter, target) => ({
  name: 'redirect',
  setup: ({ onResolve }) => onResolve({ filter }, () => target),
});

const bundle = (entry, file, ...plugins) =>
  build({
    ...COMMON,
    ...COMPACT,
    format: 'esm',
    banner: BUILT,
    entryPoints: [entry],
    outfile: `dist/${file}`,
    plugins,
  });

async function buildLibrary() {
  for (const [file, runtime] of Object.entries(MAIN_BUNDLES)) {
    await bundle('lib/index.ts', file, redirect(/\/current\.ts$/, { path: resolve(runtime) }));
  }
  for (const name of ['cli', 'loggers', 'strict', 'reporter']) await bundle(`lib/${name}.ts`, `${name}.js`);
  await bundle('lib/auto.ts', 'auto.js', redirect(/^\.\/node-test\.ts$/, { path: './node-test.js', external: true }));
  copyFileSync('lib/require.cjs', 'dist/require.cjs');
  await bundle('lib/auto/node-test.ts', 'node-test.js');
  await bundle('lib/require.ts', 'require.js', redirect(/^\.\/index\.ts$/, { path: './index.js', external: true }));
}

function buildTypes() {
  const typescript = dirname(createRequire(import.meta.url).resolve('typescript/package.json'));
  execFileSync(process.execPath, [join(typescript, 'bin/tsc'), '-p', 'tsconfig.types.json'], { stdio: 'inherit' });
  copyFileSync('lib/require.d.cts', 'dist/types/require.d.cts');
  // The compiler leaves `.ts` in a declaration's imports. Outside node_modules, Deno also needs the hint.
  const imports = /^(.* from ['"])(\.[\w./-]+)\.ts(['"];)$/gm;
  for (const name of readdirSync('dist/types', { recursive: true }).filter((name) => name.endsWith('.d.ts'))) {
    const file = join('dist/types', name);
    writeFileSync(file, readFileSync(file, 'utf8').replace(imports, '// @ts-types="$2.d.ts"\n$1$2.js$3'));
  }
}

/** CommonJS, because jscodeshift loads a transform with `require`. */
async function buildCodemods() {
  await build({
    ...COMMON,
    entryPoints: ['core', 'cli', 'to-tags', 'from-stubs'].map((name) => `codemods/${name}.cjs`),
    external: ['./core.cjs'],
    outdir: 'dist/codemods',
    outExtension: { '.js': '.cjs' },
    format: 'cjs',
    minify: true,
    define: { 'import.meta.filename': '__filename' },
  });
  for (const name of ['to-tags', 'from-stubs']) copyFileSync(`codemods/${name}.d.cts`, `dist/codemods/${name}.d.cts`);
}

await buildLibrary();
buildTypes();
await buildCodemods();
