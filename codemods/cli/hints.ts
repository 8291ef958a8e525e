import type { Request } from './arguments.ts';
import { count, type Report } from './report.ts';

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
