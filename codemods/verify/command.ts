import { existsSync } from 'node:fs';
import { delimiter, isAbsolute, resolve } from 'node:path';
import process from 'node:process';
import { IS_WINDOWS } from './shell.ts';

export type Runner = 'node' | 'deno' | 'bun';

/** The user's `--verify` command, taken apart as far as is needed to give it a path and a reporter. */
export interface Command {
  /** Undefined for a command of which only the exit code can be compared. */
  runner?: Runner;
  /** The line for the shell. It names the two variables below, so that no path is ever read as shell syntax. */
  line: string;
  /** The first word of each command in the line. */
  programs: string[];
}

export const FILE_VARIABLE = 'CAPTURE_TAGS_VERIFY_FILE';
export const REPORT_VARIABLE = 'CAPTURE_TAGS_VERIFY_REPORT';

const WORD = IS_WINDOWS
  ? /(?:"[^"]*"|[^\s"&|])+|[&|]+/g
  : /(?:'[^']*'|"(?:\\.|[^"\\])*"|\\.|[<>]&|[^\s'"\\;&|])+|[;&|\n]+/gs;
const PIECE = IS_WINDOWS ? /"[^"]*"|\{\}/g : /'[^']*'|"(?:\\.|[^"\\])*"|\\.|\{\}/gs;
/** Commands that are no files. */
const SHELL_WORDS = ['cd', 'pushd', 'popd', 'set', 'export', 'call', 'echo', 'type', 'if', 'for'];
const SEPARATOR = /^[;&|\n]+$/;

const variable = (name: string): string => (IS_WINDOWS ? `%${name}%` : `\${${name}}`);
const REPORT = `"${variable(REPORT_VARIABLE)}"`;

/** For each runner: the flags that make it write each test's verdict to a file, and the user's that would interfere. */
const REPORTERS: Record<Runner, { flags: string[]; replaces: string[] }> = {
  node: {
    flags: ['--test-reporter=tap', `--test-reporter-destination=${REPORT}`],
    replaces: ['--test-reporter', '--test-reporter-destination'],
  },
  deno: { flags: [`--junit-path=${REPORT}`], replaces: ['--junit-path', '--reporter'] },
  bun: { flags: ['--reporter=junit', `--reporter-outfile=${REPORT}`], replaces: ['--reporter', '--reporter-outfile'] },
};

export function parseCommand(text: string): Command {
  const words: string[] = text.match(WORD) ?? [];
  if (text.replace(WORD, '').trim() !== '') throw new Error('cannot use the --verify command: a quote is not closed');
  const file = words.findLastIndex((word) => word.includes('{}'));
  if (file < 0) {
    throw new Error(
      `cannot use --verify ${JSON.stringify(text)}: put {} where the test file goes, as in "node --test {}"`,
    );
  }
  const start = words.findLastIndex((word, index) => index < file && SEPARATOR.test(word)) + 1;
  const { runner, index = 0 } = runnerIn(words.slice(start, file)) ?? {};
  const all = runner ? withReporter(words, start + index, runner) : words;
  let next = 0;
  const proper = words.filter((word) => !/^\w+=/.test(word));
  const programs = proper.filter((_, at) => at === 0 || SEPARATOR.test(proper[at - 1])).map(unquoted);
  return { runner, programs, line: text.replace(WORD, () => withFile(all[next++])) };
}

/**
 * The program that the shell has not found, given what a run has printed. Only a POSIX shell has an exit code for
 * that, which a pipe hides, and cmd.exe says it in the user's language.
 */
export function missingProgram({ programs }: Command, output: string): string | undefined {
  const { PATH = '', PATHEXT = '' } = process.env;
  const suffixes = ['', ...PATHEXT.split(delimiter)];
  const isIn = (folder: string, name: string) => suffixes.some((suffix) => existsSync(resolve(folder, name + suffix)));
  const forms = (name: string) => (IS_WINDOWS ? [`'${name}'`, `'${name} `, `"${name}"`] : [`: ${name}: `]);
  const isBlamed = (name: string) => !SHELL_WORDS.includes(name) && forms(name).some((form) => output.includes(form));
  const folders = ['.', ...PATH.split(delimiter).map(unquoted)];
  return programs.find((name) => !folders.some((folder) => isIn(folder, name)) && (isAbsolute(name) || isBlamed(name)));
}

const unquoted = (word: string): string => word.replace(IS_WINDOWS ? /"/g : /['"]/g, '');

/** The runner that some words start, and the index of the word that asks it for tests. */
function runnerIn(words: string[]): { runner: Runner; index: number } | undefined {
  const names = words.map((word) =>
    unquoted(word)
      .toLowerCase()
      .replace(/^.*[\\/]|\.(exe|cmd)$/g, ''),
  );
  for (const [at, name] of names.entries()) {
    const flag = words.indexOf('--test', at);
    if (/^(node(js)?\d*|tsx)$/.test(name) && flag >= 0) return { runner: 'node', index: flag };
    const subcommand = words.findIndex((word, index) => index > at && !word.startsWith('-'));
    if ((name === 'deno' || name === 'bun') && words[subcommand] === 'test') return { runner: name, index: subcommand };
  }
  return undefined;
}

/** Gives a word for each word, with the flags after the one at `at`. */
function withReporter(words: string[], at: number, runner: Runner): string[] {
  const { flags, replaces } = REPORTERS[runner];
  return words.map((word, index) => {
    if (index === at) return [word, ...flags].join(' ');
    return replaces.includes(word.split('=')[0]) || replaces.includes(words[index - 1]) ? '' : word;
  });
}

/** Puts the variable in place of `{}`, quoted whatever quotes the user has put around it. */
function withFile(word: string): string {
  const file = variable(FILE_VARIABLE);
  return word.replace(PIECE, (piece) => {
    if (piece === '{}') return `"${file}"`;
    return piece.replaceAll('{}', () => (piece.startsWith("'") ? `'"${file}"'` : file));
  });
}
