import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import process from 'node:process';
import { createContext, Script } from 'node:vm';
import type * as babel from '@babel/parser';
import type * as t from '@babel/types';
import { noteProgress } from '../progress.ts';
import { bind } from './bindings.ts';
import { endOf, link, type Node, parentOf, startOf } from './tree.ts';

export interface SourceFile {
  path: string;
  text: string;
  program: t.Program;
  /** Every node, parents first. */
  nodes: Node[];
  comments: t.Comment[];
}

export const MAX_BYTES = 5_000_000;
export const EXTENSIONS = ['.js', '.mjs', '.cjs', '.jsx', '.ts', '.mts', '.cts', '.tsx'];
export const TOO_LARGE = 'the file is larger than 5 MB, the most that the codemod reads';
export const TOO_DEEP = 'the code is nested too deeply to analyse';

const files = new WeakMap<Node, SourceFile>();
let parser: typeof babel | undefined;

/** The file that a node is in. */
export const fileOf = (node: Node): SourceFile => files.get(node) ?? fileOf(parentOf(node));
/** A node as it is written. */
export const sourceOf = (node: Node): string => fileOf(node).text.slice(startOf(node), endOf(node));
export const isTypeScript = (path: string): boolean => /\.[cm]?tsx?$/i.test(path);

/** jscodeshift's copy of Babel's parser. It is called directly, because `j(source)` miscounts tabs and CRLF. */
export function loadParser(): typeof babel {
  // Besides being our peer, jscodeshift may belong to the project alone, or be the program that is running.
  for (const from of [import.meta.filename, resolve('package.json'), process.argv[1]]) {
    if (parser) break;
    try {
      parser = createRequire(createRequire(from).resolve('jscodeshift'))('@babel/parser');
    } catch {}
  }
  if (parser) return parser;
  throw new Error('the codemod needs jscodeshift. Install it with: npm install --save-dev jscodeshift');
}

export function parse(path: string, text: string): SourceFile {
  const { program, comments } = parseAnyDialect(path, text);
  const file = { path, text, program, nodes: link(program), comments: comments ?? [] };
  bind(file.nodes);
  files.set(program, file);
  return file;
}

/** Throws if a text is not code. It is much quicker than `parse`. */
export function checkSyntax(path: string, text: string): void {
  parseAnyDialect(path, text);
}

function parseAnyDialect(path: string, text: string): t.File {
  noteProgress();
  const babelParser = loadParser();
  const errors: (SyntaxError & { pos: number })[] = [];
  for (const plugins of dialectsOf(path)) {
    const options: babel.ParserOptions = {
      sourceType: 'unambiguous',
      allowReturnOutsideFunction: true,
      allowUndeclaredExports: true,
      attachComment: false,
      createParenthesizedExpressions: true,
      plugins: [...plugins, 'decoratorAutoAccessors', 'deprecatedImportAssert', 'explicitResourceManagement'],
    };
    const job = () => babelParser.parse(text, options);
    try {
      return plugins.includes('typescript') || plugins.includes('flow') ? withinTime(text.length, job) : job();
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      errors.push(error as (typeof errors)[number]);
    }
  }
  // The dialect that got furthest is the file's own.
  throw errors.sort((a, b) => b.pos - a.pos)[0];
}

function dialectsOf(path: string): babel.ParserPlugin[][] {
  const languages: babel.ParserPlugin[][] = isTypeScript(path)
    ? [/x$/i.test(path) ? ['typescript', 'jsx'] : ['typescript']]
    : [['jsx'], ['jsx', 'flow']];
  return languages.flatMap((language) => [
    [...language, 'decorators'],
    [...language, 'decorators-legacy'],
  ]);
}

const sandbox = createContext({});
const runJob = new Script('job()');

/** Babel backtracks over what may be a type, so some nesting takes it exponential time. */
function withinTime<T>(length: number, job: () => T): T {
  sandbox.job = job;
  try {
    return runJob.runInContext(sandbox, { timeout: 3000 + Math.ceil(length / 100) });
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT' ? new Error(TOO_DEEP) : error;
  }
}
