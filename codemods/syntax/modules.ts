import { existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, extname, relative, resolve } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import type * as t from '@babel/types';
import { noteProgress } from '../progress.ts';
import { decode } from './encoding.ts';
import { EXTENSIONS, fileOf, MAX_BYTES, parse, type SourceFile } from './parse.ts';
import { type Call, isCall, isFunction, type Node, remembering } from './tree.ts';

/** The characters of source whose trees are held at a time. A tree takes up to a hundred bytes for each. */
const MAX_HELD = 5_000_000;
const SUFFIXES = ['', ...EXTENSIONS, ...EXTENSIONS.map((extension) => `/index${extension}`)];
const RELATIVE_SPECIFIER = /\b(?:from|import|require)\s*\(?\s*['"](\.\.?(?:\/[^'"\n]*)?)['"]/g;

const modules = new Map<string, { text: string; file?: SourceFile }>();
const imported = new WeakMap<Node, SourceFile | undefined>();
let held = 0;

/** The one spelling of a path, whatever links and letter case it was given with. */
export function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return resolve(path);
  }
}

/** A real path, from the current folder. */
export const localPath = (path: string): string => relative(realPath('.'), realPath(path));

export const isRelative = (specifier: string): boolean => /^\.\.?(\/|$)/.test(specifier);

/** The module of the project that an import names. Undefined for a package, and for what cannot be read. */
export function moduleAt(source: t.StringLiteral): SourceFile | undefined {
  if (!isRelative(source.value)) return undefined;
  if (!imported.has(source)) {
    const path = resolveModule(fileOf(source).path, source.value);
    imported.set(source, path ? readModule(path) : undefined);
  }
  return imported.get(source);
}

/** A module that is missing, does not parse or finds no room is simply code that cannot be read. */
export function readModule(path: string): SourceFile | undefined {
  try {
    const text = textAt(path);
    if (text === '' && statSync(path).size > 0) return undefined;
    if (modules.get(path)?.text !== text) {
      if (held + text.length > MAX_HELD) return undefined;
      held += text.length;
      // The first entry remembers a failure to parse.
      modules.set(path, { text });
      const file = parse(path, text);
      // Only a function's line is ever reported, and positions are half of a tree.
      for (const node of file.nodes) if (!isFunction(node)) node.loc = null;
      modules.set(path, { text, file });
    }
    return modules.get(path)?.file;
  } catch {
    return undefined;
  }
}

/** Empty for a file that cannot be read. If the run is about that file, it says so. */
export function textAt(path: string): string {
  noteProgress();
  try {
    return statSync(path).size > MAX_BYTES ? '' : decode(readFileSync(path)).text;
  } catch {
    return '';
  }
}

/** Forgets the modules if they leave little room, and a file needs others. They refer to each other, so all go. */
export function makeRoomFor(path: string, text: string): void {
  if (held < MAX_HELD * 0.9 || pathsImportedBy(path, text).every((each) => modules.has(each))) return;
  modules.clear();
  held = 0;
  // Left to itself, V8 lets several generations of trees pile up before it collects them.
  setFlagsFromString('--expose-gc');
  runInNewContext('globalThis.gc?.()');
}

/** The name of each module that a file loads when it runs. */
export const sourcesOf = remembering((file: SourceFile): t.StringLiteral[] =>
  file.nodes.flatMap((node) => {
    if (isLoad(node)) return [node.arguments[0]];
    if (node.type === 'ImportDeclaration') return node.importKind === 'type' ? [] : [node.source];
    const exportsFrom = node.type === 'ExportAllDeclaration' || node.type === 'ExportNamedDeclaration';
    return exportsFrom && node.source && node.exportKind !== 'type' ? [node.source] : [];
  }),
);

/** Whether a node is `import('…')` or `require('…')`. */
export function isLoad(node: Node): node is Call & { arguments: [t.StringLiteral] } {
  if (!isCall(node) || node.arguments[0]?.type !== 'StringLiteral') return false;
  return node.callee.type === 'Import' || ('name' in node.callee && node.callee.name === 'require');
}

/** The files that a text seems to import. It is not parsed, so an import in a comment counts too. */
export function pathsImportedBy(path: string, text: string): string[] {
  return [...text.matchAll(RELATIVE_SPECIFIER)].flatMap(([, specifier]) => resolveModule(path, specifier) ?? []);
}

export function resolveModule(importer: string, specifier: string): string | undefined {
  const base = resolve(dirname(importer), specifier);
  const candidates = [...SUFFIXES.map((suffix) => base + suffix), base.replace(/js(x?)$/, 'ts$1')];
  const found = candidates.find((each) => EXTENSIONS.includes(extname(each)) && isSmallFile(each));
  return found && realPath(found);
}

function isSmallFile(path: string): boolean {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return !!stats?.isFile() && stats.size <= MAX_BYTES;
  } catch {
    return false;
  }
}

/** The folders that a file is in, nearest first, up to that of its repository. */
export function foldersAbove(path: string): string[] {
  const folder = dirname(path);
  return folder === dirname(folder) || existsSync(resolve(folder, '.git'))
    ? [folder]
    : [folder, ...foldersAbove(folder)];
}
