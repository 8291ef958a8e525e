import { readFileSync, statSync } from 'node:fs';
import { sep } from 'node:path';
import process from 'node:process';
import { hasStubsOfTests, isRelevant } from '../find/relevance.ts';
import { type HelperChange, type Migration, migrate } from '../migrate.ts';
import { showProgress } from '../progress.ts';
import { refuseReadOnly, refuseUnverified, replaceFile } from '../replace.ts';
import { type Decoded, decode } from '../syntax/encoding.ts';
import { localPath, realPath } from '../syntax/modules.ts';
import { MAX_BYTES, TOO_LARGE } from '../syntax/parse.ts';
import { type Rejection, tryChange } from '../verify/trial.ts';
import type { Request } from './arguments.ts';
import { diff } from './diff.ts';
import { listFiles, piecesOf } from './files.ts';
import { helpersToReport } from './helpers.ts';
import { formatCommandFor, hintsFor } from './hints.ts';
import { Project } from './project.ts';
import { printable, type Report } from './report.ts';

const SYSTEM_ERRORS: Record<string, string> = {
  ENOENT: 'no such file or folder',
  EACCES: 'permission denied',
  EPERM: 'permission denied, or another program has the file open',
  EBUSY: 'another program has the file open',
  EROFS: 'the file system is read-only',
  ENOSPC: 'no space is left on the device',
};
const INTERRUPTED = 'interrupted. This file is as it was, and those after it were not looked at';

/** One `capture-tags migrate`. */
export class Run {
  readonly #request: Request;
  readonly #signal: AbortSignal;
  readonly #report: Report;
  readonly #files: string[];
  readonly #project: Project;
  readonly #helpers: HelperChange[] = [];
  /** The new text of each file that has lost calls of a helper, by absolute path. */
  readonly #texts = new Map<string, string>();
  readonly #withStubs: string[] = [];

  constructor(request: Request, signal: AbortSignal) {
    this.#request = request;
    this.#signal = signal;
    this.#report = { files: 0, written: !request.dry && !request.check, migrated: [], skipped: [], errors: [] };
    if (request.verify) this.#report.verified = request.verify.command.runner ? 'verdicts' : 'exit-code';
    this.#files = listFiles(request.paths, (path, error) => this.#noteError(path, error));
    this.#project = new Project(this.#files);
  }

  async finish(): Promise<Report> {
    const report = this.#report;
    for (const file of this.#files) {
      report.files++;
      showProgress(`Reading file ${report.files} of ${this.#files.length}`);
      try {
        await this.#migrateFile(file);
      } catch (error) {
        const wasInterrupted = this.#signal.aborted && error === this.#signal.reason;
        this.#noteError(file, wasInterrupted ? new Error(INTERRUPTED) : error);
        if (this.#signal.aborted) break;
      }
    }
    const helpers = helpersToReport(this.#helpers, this.#project, this.#texts);
    showProgress();
    if (helpers.length > 0) report.helpers = helpers;
    const hints = hintsFor(report, this.#request, this.#withStubs);
    if (hints.length > 0) report.hints = hints;
    const written = report.written ? report.migrated.map(({ file }) => file) : [];
    if (written.length > 0) report.format = formatCommandFor(written);
    return report;
  }

  async #migrateFile(file: string): Promise<void> {
    const report = this.#report;
    refuseUnverified(file);
    if (statSync(file).size > MAX_BYTES) {
      for (const piece of piecesOf(file)) if (isRelevant(file, piece, this.#request)) throw new Error(TOO_LARGE);
      return;
    }
    const bytes = readFileSync(file);
    const source = decode(bytes);
    if (!this.#request.stubs && hasStubsOfTests(file, source.text)) this.#withStubs.push(file);
    const { text, migrated, skipped, helpers } = this.#migrateSource(file, source);
    const rejection = migrated > 0 && report.written ? await this.#write(file, bytes, source.encode(text)) : undefined;
    if (rejection) report.skipped.push({ file, line: 1, column: 1, ...rejection });
    else if (migrated > 0) {
      const patch = this.#request.dry ? diff(localPath(file).replaceAll(sep, '/'), source.text, text) : undefined;
      report.migrated.push({ file, captures: migrated, diff: patch });
      this.#helpers.push(...helpers);
      if (helpers.length > 0) this.#texts.set(realPath(file), text);
    }
    for (const skip of report.written && !rejection ? skipped.after : skipped.before)
      report.skipped.push({ file, ...skip });
  }

  #migrateSource(file: string, { text, isLegacy }: Decoded): Migration {
    const { helpers, stubs, verify } = this.#request;
    const importersOf = (path: string) => this.#project.filesImporting(path);
    try {
      return migrate(file, text, helpers, { stubs, verifies: !!verify, importersOf });
    } catch (error) {
      if (isLegacy) (error as Error).message += '. It is in a legacy code page: try converting it to UTF-8';
      throw error;
    }
  }

  async #write(file: string, before: Buffer, after: Buffer): Promise<Rejection | undefined> {
    const { verify } = this.#request;
    refuseReadOnly(file);
    if (!verify) {
      replaceFile(file, after);
      return undefined;
    }
    const onProgress = (message: string): void => {
      showProgress();
      process.stderr.write(`Verifying file ${this.#report.files} of ${this.#files.length}: ${printable(message)}\n`);
    };
    const change = { file, before, after, tests: this.#project.testsOf(file) };
    return tryChange(change, { ...verify, signal: this.#signal, onProgress });
  }

  #noteError(file: string, error: unknown): void {
    const { code = '', message, cause } = error as NodeJS.ErrnoException;
    const line = (cause as { loc?: { line: number } } | undefined)?.loc?.line;
    this.#report.errors.push({ file, line, message: SYSTEM_ERRORS[code] ?? message });
  }
}
