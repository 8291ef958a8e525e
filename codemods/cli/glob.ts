import { sep } from 'node:path';
import process from 'node:process';

/** A path with wildcards. cmd.exe hands one over as it was typed. */
export interface Glob {
  /** The part before the first wildcard. */
  folder: string;
  /** Whether a path from that folder matches, or is in a folder that does. */
  matches(path: string): boolean;
}

const WILDCARD = /[*?]|\[.+\]|\{.*,.*\}/;
const TOKEN = /\*\*\/|\[!?[^\]]+\]|\{[^{}]*,[^{}]*\}|./gs;
const MEANINGS: Record<string, string> = { '**/': '(?:.*/)?', '*': '[^/]*', '?': '[^/]' };
const IGNORES_CASE = ['win32', 'darwin'].includes(process.platform);

export function parseGlob(path: string): Glob | undefined {
  const text = path.replaceAll(sep, '/').replace(/\/$/, '');
  const start = text.search(WILDCARD);
  if (start < 0) return undefined;
  const folder = text.slice(0, text.lastIndexOf('/', start) + 1);
  const pattern = new RegExp(`^${patternOf(text.slice(folder.length))}(?:/|$)`, IGNORES_CASE ? 'i' : '');
  return { folder: folder || '.', matches: (each) => pattern.test(each.replaceAll(sep, '/')) };
}

function patternOf(glob: string): string {
  return glob.replace(TOKEN, (token) => {
    if (token in MEANINGS) return MEANINGS[token];
    if (token.length === 1) return token.replace(/\W/, '\\$&');
    if (token.startsWith('[')) return token.replace('[!', '[^');
    return `(?:${token.slice(1, -1).split(',').map(patternOf).join('|')})`;
  });
}
