// Changes a file on disk, so that no interruption can lose it.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { basename, dirname, join } from 'node:path';

const IN_USE = ['EPERM', 'EBUSY', 'EACCES'];
/** In milliseconds. The pauses double, and add up to five seconds. */
const FIRST_PAUSE = 10;
const LAST_PAUSE = 2560;

/** Replacing a file needs only the right to write to its folder, so its own mode has to be asked. */
export function refuseReadOnly(path: string): void {
  const mayWrite = (): boolean => {
    try {
      fs.accessSync(path, fs.constants.W_OK);
      return true;
    } catch {
      return false;
    }
  };
  if ((fs.statSync(path).mode & 0o222) === 0 || !mayWrite())
    throw new Error('the file is read-only. Make it writable to migrate it');
}

/** Replaces a file in one step, so that an interruption leaves either the old content or the new. */
export function replaceFile(path: string, bytes: Uint8Array): void {
  const target = fs.realpathSync(path);
  const { mode, uid, gid } = fs.statSync(target);
  const temporary = join(dirname(target), `.capture-tags-${randomUUID()}`);
  try {
    fs.writeFileSync(temporary, bytes, { flag: 'wx', mode: 0o600 });
    try {
      fs.chownSync(temporary, uid, gid);
    } catch {
      // Only a privileged user can give a file to another.
    }
    fs.chmodSync(temporary, mode);
    patiently(() => fs.renameSync(temporary, target));
  } finally {
    patiently(() => fs.rmSync(temporary, { force: true }));
  }
}

/** On Windows, an editor or a virus scanner that has a file open keeps others from it for a moment. */
export function patiently<Result>(action: () => Result): Result {
  for (let pause = FIRST_PAUSE; ; pause *= 2) {
    try {
      return action();
    } catch (error) {
      if (pause > LAST_PAUSE || !IN_USE.includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
    }
  }
}

/** Where a file's original is kept while a change to it is on trial. No runner takes that name for a test. */
export const backupOf = (path: string): string => `${path}.capture-tags-original`;

/** The copy is on disk before the file changes, so that not even a power cut loses the original. */
export function keepOriginal(path: string, bytes: Uint8Array): void {
  const descriptor = fs.openSync(backupOf(path), 'wx', fs.statSync(path).mode);
  try {
    fs.writeFileSync(descriptor, bytes);
    fs.fsyncSync(descriptor);
  } catch (error) {
    fs.rmSync(backupOf(path));
    throw error;
  } finally {
    fs.closeSync(descriptor);
  }
}

/** A copy that is still there tells of a run that was killed during a trial. */
export function refuseUnverified(path: string): void {
  if (!fs.existsSync(backupOf(path))) return;
  throw new Error(
    'a run with --verify did not finish, so the file may hold an unverified change. ' +
      `The original is beside it, as ${basename(backupOf(path))}: move that back, or delete it to keep the change`,
  );
}
