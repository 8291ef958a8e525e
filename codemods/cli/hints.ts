import { existsSync } from 'node:fs';
import { join, sep } from 'node:path';
import { foldersAbove, realPath, textAt } from '../syntax/modules.ts';
import type { Request } from './arguments.ts';
import { count, type Report } from './report.ts';

/** Each formatter's package, the files that configure it, and its command. */
const FORMATTERS = [
  { name: '@biomejs/biome', files: ['biome.json', 'biome.jsonc'], command: 'npx biome format --write' },
  {
    name: 'prettier',
    files: ['.prettierrc', '.prettierrc.json', 'prettier.config.js'],
    command: 'npx prettier --write',
  },
  { name: 'dprint', files: ['dprint.json', '.dprint.json'], command: 'npx dprint fmt' },
  { name: 'oxfmt', files: ['.oxfmtrc.json'], command: 'npx oxfmt' },
  { files: ['deno.json', 'deno.jsonc'], command: 'deno fmt' },
];

/** The command that formats some files, if a folder above the first has a formatter. */
export function formatCommandFor(changed: string[]): string | undefined {
  const [formatter] = foldersAbove(realPath(changed[0])).flatMap((folder) => {
    const manifest = textAt(join(folder, 'package.json'));
    return FORMATTERS.filter(
      ({ name, files }) => manifest.includes(`"${name}":`) || files.some((file) => existsSync(join(folder, file))),
    );
  });
  return formatter && [formatter.command, ...changed.map(asArgument)].join(' ');
}

function asArgument(file: string): string {
  const path = file.replaceAll(sep, '/').replace(/^-/, './-');
  if (/^[\w./:@-]+$/.test(path)) return path;
  return sep === '\\' ? `"${path}"` : `'${path.replaceAll("'", `'\\''`)}'`;
}

/** What a run that migrates nothing saw, and what would help. `withStubs` are the files that seem to have stubs. */
export function hintsFor(
  { files, migrated, skipped, errors }: Report,
  request: Request,
  withStubs: string[],
): string[] {
  if (migrated.length > 0 || (errors.length > 0 && skipped.length === 0)) return [];
  if (files === 0) return ['There is no JavaScript or TypeScript file here. Name the folder that holds the tests.'];
  const hints: string[] = [];
  if (withStubs.length > 0) {
    const where = `${count(withStubs.length, 'file')}, such as ${withStubs[0]}`;
    hints.push(`Hand-written stubs of the console or a stream are in ${where}. Add --stubs to migrate them.`);
  }
  const unproven = skipped.filter(({ reason }) => reason === 'unproven').length;
  if (unproven > 0) {
    const remedy = `Add --verify "node --test {}", or your runner's command, to let the tests decide.`;
    hints.push(`The source cannot prove ${count(unproven, 'change')}. ${remedy}`);
  }
  if (hints.length > 0) return hints;
  if (skipped.length > 0) return ['All that was found is skipped, for the reasons above. No flag overrides those.'];
  const sought = ['call of captureIo, withIo, captureLog or withLog', ...request.helpers.keys(), 'hand-written stub'];
  const remedies = [
    ...(request.stubs ? [] : ['Add --stubs to follow imports to your own helpers.']),
    'Name a helper that returns raw text with --helper name=stdio.',
  ];
  return [`Saw no ${sought.join(', no ')}. ${remedies.join(' ')}`];
}
