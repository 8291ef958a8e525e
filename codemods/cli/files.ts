import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { extname, join, resolve } from 'node:path';
import process from 'node:process';
import { showProgress } from '../progress.ts';
import { realPath } from '../syntax/modules.ts';
import { EXTENSIONS } from '../syntax/parse.ts';
import { parseGlob } from './glob.ts';

type OnError = (path: string, error: unknown) => void;

/** Listing files is worth a word on the terminal only after this long. */
const QUIET_SECONDS = 3;
const PIECE_BYTES = 2 ** 22;
const OVERLAP_BYTES = 2 ** 12;

const isSource = (path: string): boolean => EXTENSIONS.includes(extname(path).toLowerCase());

/** The source files in `paths`, each once. A path that is named counts even if git ignores it. */
export function listFiles(paths: string[], onError: OnError): string[] {
  const found = new Map<string, string>();
  for (const path of paths) {
    try {
      const glob = fs.existsSync(path) ? undefined : parseGlob(path);
      const root = glob?.folder ?? path;
      const stats = fs.statSync(root);
      if (!stats.isDirectory() && !(stats.isFile() && isSource(root))) {
        throw new Error(`not a folder or a source file (${EXTENSIONS.join(', ')})`);
      }
      const all = stats.isFile() ? [''] : walk(root, '', ignoredIn(root), onError);
      const inside = glob ? all.filter(glob.matches) : all;
      if (glob && inside.length === 0) throw new Error('no source file matches this glob');
      const real = realPath(root);
      for (const file of inside) if (!found.has(join(real, file))) found.set(join(real, file), join(root, file));
    } catch (error) {
      onError(path, error);
    }
  }
  return [...found.values()];
}

/** The text of a file that is too large to hold, in pieces that overlap. Any Unicode encoding shows its ASCII. */
export function* piecesOf(path: string): Generator<string> {
  const bytes = Buffer.alloc(PIECE_BYTES);
  const descriptor = fs.openSync(path, 'r');
  try {
    for (let start = 0, length = PIECE_BYTES; length === PIECE_BYTES; start += PIECE_BYTES - OVERLAP_BYTES) {
      length = fs.readSync(descriptor, bytes, 0, PIECE_BYTES, start);
      yield bytes.toString('latin1', 0, length).replaceAll('\0', '');
    }
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Paths relative to `root`. Links are not followed, since they can lead out of the project. */
function walk(root: string, folder: string, ignoredAbove: Set<string> | undefined, onError: OnError): string[] {
  const path = join(root, folder);
  if (process.uptime() > QUIET_SECONDS) showProgress('Listing files');
  try {
    const entries = fs.readdirSync(path, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
    const has = (name: string) => entries.some((entry) => entry.name === name);
    const isRepository = folder !== '' && has('.git');
    const ignored =
      (isRepository ? ignoredIn(path) : ignoredAbove) ?? (has('.gitignore') ? ignoredOutsideGit(path) : undefined);
    return entries.flatMap((entry) => {
      const { name } = entry;
      if (name === 'node_modules' || name === '.git' || ignored?.has(resolve(path, name))) return [];
      if (entry.isDirectory()) return walk(root, join(folder, name), ignored, onError);
      return entry.isFile() && isSource(name) ? join(folder, name) : [];
    });
  } catch (error) {
    onError(path, error);
    return [];
  }
}

/** The absolute paths that git ignores in a folder. Undefined outside a repository, or without git. */
function ignoredIn(folder: string, gitOptions: string[] = []): Set<string> | undefined {
  const command = [...gitOptions, 'ls-files', '-z', '--others', '--ignored', '--exclude-standard', '--directory'];
  const { status, stdout } = spawnSync('git', command, { cwd: folder, encoding: 'utf8', maxBuffer: Infinity });
  return status === 0 ? new Set(stdout.split('\0').map((entry) => resolve(folder, entry))) : undefined;
}

/** An empty repository elsewhere lets git apply the `.gitignore` files of a folder that is not a checkout. */
function ignoredOutsideGit(folder: string): Set<string> | undefined {
  const repository = fs.mkdtempSync(join(tmpdir(), 'capture-tags-'));
  try {
    spawnSync('git', ['--git-dir', repository, 'init', '--bare']);
    return ignoredIn(folder, ['--git-dir', repository, '--work-tree', '.']);
  } finally {
    fs.rmSync(repository, { recursive: true, force: true });
  }
}
