import process from 'node:process';
import { loadParser } from '../syntax/parse.ts';
import { HELP, readArguments } from './arguments.ts';
import { coloured } from './diff.ts';
import { errorList, printable, summary } from './report.ts';
import { Run } from './run.ts';

/** SIGBREAK is Ctrl-Break on Windows. */
const INTERRUPTIONS = ['SIGINT', 'SIGBREAK', 'SIGTERM', 'SIGHUP'] as const;

export async function main(version: string): Promise<void> {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` may stop early.
    if (error.code !== 'EPIPE') process.exitCode = fail(error);
  });
  // Progress that nobody reads any more must not end a run in the middle of a trial.
  process.stderr.on('error', () => {});
  try {
    process.exitCode = await execute(version);
  } catch (error) {
    process.exitCode = fail(error as Error);
  }
}

function fail({ message }: Error): number {
  process.stderr.write(`capture-tags: ${printable(message)}\nSee "capture-tags --help".\n`);
  return 2;
}

async function execute(version: string): Promise<number> {
  const request = readArguments();
  if (typeof request === 'string') {
    process.stdout.write(request === 'help' ? HELP : `${version}\n`);
    return 0;
  }
  loadParser();
  const interruption = new AbortController();
  // Without a trial to undo, a signal can end the process at any point.
  if (request.verify) for (const name of INTERRUPTIONS) process.on(name, () => interruption.abort());
  const report = await new Run(request, interruption.signal).finish();

  if (request.json) process.stdout.write(`${JSON.stringify(report, null, 2)}\n`);
  else {
    const patches = report.migrated.map((each) => each.diff ?? '');
    process.stdout.write((hasColours() ? patches.map(coloured) : patches).join(''));
    process.stderr.write(errorList(report));
    process.stdout.write(summary(report));
  }
  return report.errors.length > 0 ? 2 : Number(request.check && report.migrated.length > 0);
}

function hasColours(): boolean {
  const { FORCE_COLOR, NO_COLOR, TERM } = process.env;
  if (FORCE_COLOR !== undefined) return FORCE_COLOR !== '0' && FORCE_COLOR !== 'false';
  return !!process.stdout.isTTY && !NO_COLOR && TERM !== 'dumb';
}
