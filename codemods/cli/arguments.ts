import process from 'node:process';
import { parseArgs } from 'node:util';
import { type Helpers, parseHelpers } from '../devices.ts';
import { type Command, parseCommand } from '../verify/command.ts';

const DEFAULT_SECONDS = 60;
const MAX_SECONDS = 86_400;

export const HELP = `Usage: capture-tags migrate [paths...] [options]

Rewrites captureIo, withIo, captureLog and withLog calls in tests to capture tags.
A call that cannot be migrated safely is left as it is and reported.
Paths are files, folders or globs, by default the current folder. In folders and globs,
node_modules and what git ignores are left out.

Options:
  --stubs                  also migrate hand-written stubs of the console and of
                           stdout or stderr, and your helpers that are built on them
  --verify "COMMAND {}"    run the command on each changed file, before and after, and
                           keep the change only if the tests end the same; {} is the file
  --verify-timeout SECONDS stop a run of that command after this long (default ${DEFAULT_SECONDS})
  --dry                    print a diff and write nothing
  --check                  write nothing, and exit with 1 if there is something to migrate
  --json                   print the report as JSON
  --helper name=device     also migrate your own helper, which returns the raw text of
                           stdio, stderr or logs (repeatable)
  -h, --help               print this text
  -v, --version            print the version

Exit codes: 0 success, also with skips; 1 --check found something; 2 an error.
`;

const OPTIONS = {
  stubs: { type: 'boolean' },
  verify: { type: 'string', multiple: true },
  'verify-timeout': { type: 'string' },
  dry: { type: 'boolean' },
  check: { type: 'boolean' },
  json: { type: 'boolean' },
  helper: { type: 'string', multiple: true },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

/** What a command line asks `migrate` to do. */
export interface Request {
  paths: string[];
  helpers: Helpers;
  stubs: boolean;
  dry: boolean;
  check: boolean;
  json: boolean;
  verify?: { command: Command; seconds: number };
}

export function readArguments(): Request | 'help' | 'version' {
  refuseSingleQuotes(process.argv.slice(2));
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  if (values.help) return 'help';
  if (values.version) return 'version';
  const [command, ...paths] = positionals;
  if (command !== 'migrate') {
    throw new Error(
      `${command ? `unknown command ${JSON.stringify(command)}` : 'no command given'}: expected "migrate"`,
    );
  }
  const { stubs = false, dry = false, check = false, json = false } = values;
  if (values.verify && (dry || check)) {
    throw new Error(
      `cannot use --verify with ${dry ? '--dry' : '--check'}: it has to write a change to run the tests on it`,
    );
  }
  const verify = readVerify(values.verify ?? [], values['verify-timeout']);
  return {
    paths: paths.length > 0 ? paths : ['.'],
    helpers: parseHelpers(values.helper ?? []),
    stubs,
    dry,
    check,
    json,
    verify,
  };
}

/** cmd.exe takes a single quote for part of a word, and so hands the command over in pieces. */
function refuseSingleQuotes(words: string[]): void {
  const pieces = words.flatMap((word) =>
    word.startsWith('--verify=') ? ['--verify', word.slice('--verify='.length)] : word,
  );
  if (!pieces.some((piece, index) => pieces[index - 1] === '--verify' && /^'[^']*$/.test(piece))) return;
  throw new Error(
    'cannot use the --verify command: cmd.exe, which also runs npm scripts on Windows, does not group words in ' +
      'single quotes. Use double quotes, as in --verify "node --test {}"',
  );
}

function readVerify([command, ...others]: string[], timeout?: string): Request['verify'] {
  if (others.length > 0) throw new Error('cannot use --verify twice: join the commands with &&');
  if (command === undefined) {
    if (timeout !== undefined) throw new Error('cannot use --verify-timeout without --verify');
    return undefined;
  }
  const seconds = Number(timeout ?? DEFAULT_SECONDS);
  if (!(seconds > 0 && seconds <= MAX_SECONDS)) {
    throw new Error(
      `cannot use --verify-timeout ${JSON.stringify(timeout)}: expected seconds, above 0 and up to ${MAX_SECONDS}`,
    );
  }
  return { command: parseCommand(command), seconds };
}
