// Builds dist/: for each runtime one core with thin entry points over it, and the type declarations.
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
const BUILT = '// @bun';

/** A test of code for browsers may remove these globals. */
const KEPT_GLOBALS = 'const { Buffer, process } = globalThis;';

/** Bun quotes the source of the top frame of a failure, unless it takes the file for one of the runtime's own. */
const OWN_NAME = '//# sourceURL=node:capture-tags';

/** For each runtime: how its files end, and what it has in place of `runtimes/current.ts`, which holds all three. */
const RUNTIMES = {
  '.js': 'lib/runtimes/node/alone.ts',
  '.deno.js': 'lib/runtimes/deno/deno.ts',
  '.bun.js': 'lib/runtimes/bun/bun.ts',
};

/** The entry points that exist for each runtime. */
const ENTRIES = ['index', 'auto', 'quiet', 'cli', 'child', 'loggers', 'strict'];

/** Every entry point is given these imports. They then make one file, where the bundler would make several. */
const CORE = ['callbacks/callbacks', 'tags/groups', 'tags/tagged', 'strict/ledger', 'auto/flag', 'runtimes/preload'];

const redirect = (filter, target) => ({
  name: 'redirect',
  setup: ({ onResolve }) => onResolve({ filter }, () => target),
});

const importCore = {
  name: 'import core',
  setup({ onLoad }) {
    const imports = CORE.map((name) => `import './${name}.ts';`).join('');
    const entries = ENTRIES.map((name) => resolve(`lib/${name}.ts`));
    onLoad({ filter: /\.ts$/ }, ({ path }) =>
      entries.includes(path) ? { contents: imports + readFileSync(path, 'utf8'), loader: 'ts' } : undefined,
    );
  },
};

const bundle = (entryPoints, ending, ...plugins) =>
  build({
    ...COMMON,
    ...COMPACT,
    format: 'esm',
    splitting: true,
    banner: { js: `${BUILT}\n${KEPT_GLOBALS}` },
    footer: { js: ending === '.bun.js' ? OWN_NAME : '' },
    entryPoints,
    outdir: 'dist',
    outExtension: { '.js': ending },
    chunkNames: 'shared-[hash]',
    plugins,
  });

async function buildLibrary() {
  for (const [ending, runtime] of Object.entries(RUNTIMES)) {
    await bundle(
      ENTRIES.map((name) => `lib/${name}.ts`),
      ending,
      importCore,
      redirect(/\/current\.ts$/, { path: resolve(runtime) }),
      redirect(/\/redirected\.ts$/, { path: './redirected.js', external: true }),
    );
    await bundle(['lib/require.ts'], ending, redirect(/^\.\/index\.ts$/, { path: `./index${ending}`, external: true }));
  }
  await bundle(['lib/reporter.ts'], '.js');
  await bundle(['lib/runtimes/deno/redirected.ts'], '.js');
  const forRequire = readFileSync('lib/require.cjs', 'utf8');
  for (const name of ['require', 'auto', 'quiet', 'cli', 'loggers', 'strict']) {
    writeFileSync(`dist/${name}.cjs`, forRequire.replace('./require.js', `./${name}.js`));
  }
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
