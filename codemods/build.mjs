import { chmodSync, copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';

const here = import.meta.dirname;
const outdir = join(here, '../dist/codemods');
const { version } = JSON.parse(readFileSync(join(here, '../package.json'), 'utf8'));

// CommonJS, because jscodeshift loads a transform with require.
const shared = {
  absWorkingDir: here,
  bundle: true,
  minify: true,
  platform: 'node',
  format: 'cjs',
  target: 'node20',
  define: { 'import.meta.filename': '__filename' },
};

buildSync({
  ...shared,
  stdin: { contents: "module.exports = require('./to-tags.ts').default;", resolveDir: here },
  outfile: join(outdir, 'to-tags.cjs'),
});
buildSync({
  ...shared,
  stdin: { contents: `require('./cli/main.ts').main(${JSON.stringify(version)});`, resolveDir: here },
  banner: { js: '#!/usr/bin/env node' },
  outfile: join(outdir, 'cli.cjs'),
});
chmodSync(join(outdir, 'cli.cjs'), 0o755);
copyFileSync(join(here, 'to-tags.d.cts'), join(outdir, 'to-tags.d.cts'));
