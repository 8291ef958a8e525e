import { sep } from 'node:path';
import type { Helpers } from '../devices.ts';
import { localPath, pathsImportedBy, textAt } from '../syntax/modules.ts';
import { mayCallLibrary, mayHaveCaptures } from './captures.ts';
import { mayHaveStubs } from './written-stubs.ts';

/** What a run looks for besides this package's own captures. */
export interface Search {
  helpers: Helpers;
  stubs?: boolean;
}

const RUNNER = /['"](node|bun):test['"]|['"](npm:)?capture-tags['"@]|\bDeno\.test\b|\btesting(@[^/]+)?\/bdd\b/;
const TEST_NAME = /(^|[._-])(test|spec)\.\w+$/;
const TEST_WORD = /test|spec|helper|support|fixture|mock|stub/i;
const APPLICATION_FOLDERS = new Set(['src', 'lib', 'bin', 'app', 'dist', 'build', 'vendor', 'scripts', 'public']);
const REEXPORT = /\bexport\s*(\*|\{[^}]*\})\s*from\b|\bmodule\.exports\b/;
const MAX_REEXPORTS = 3;

/** Judges by the text alone, which spares parsing most files, whether a file can hold something to migrate. */
export function isRelevant(path: string, text: string, { helpers, stubs }: Search): boolean {
  if (mayHaveCaptures(text, helpers)) return true;
  if (!stubs) return false;
  return hasStubsOfTests(path, text) || (RUNNER.test(text) && importsStubs(path, text, MAX_REEXPORTS));
}

export function hasStubsOfTests(path: string, text: string): boolean {
  return (mayHaveStubs(text) || mayCallLibrary(text)) && isTestCode(path, text);
}

export const namesRunner = (text: string): boolean => RUNNER.test(text);
export const isNamedAsTest = (path: string): boolean => TEST_NAME.test(partsOf(path).at(-1) ?? '');

/** An application may redirect the console for its own reasons, and must not come to depend on a test library. */
export function isTestCode(path: string, text: string): boolean {
  if (RUNNER.test(text) || isInTestFolder(path)) return true;
  return !path.endsWith('.min.js') && !partsOf(path).some((part) => APPLICATION_FOLDERS.has(part));
}

export const isInTestFolder = (path: string): boolean => partsOf(path).some((part) => TEST_WORD.test(part));

const partsOf = (path: string): string[] => localPath(path).split(sep);

/** By depth and path, since most test files import the same modules. */
const answers = new Map<string, boolean>();

function importsStubs(path: string, text: string, reexports: number): boolean {
  return pathsImportedBy(path, text).some((imported) => {
    const key = `${reexports}:${imported}`;
    if (!answers.has(key)) {
      const source = textAt(imported);
      const passesOn = reexports > 0 && REEXPORT.test(source);
      answers.set(key, mayHaveStubs(source) || (passesOn && importsStubs(imported, source, reexports - 1)));
    }
    return answers.get(key);
  });
}
