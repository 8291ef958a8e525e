import { isNamedAsTest, namesRunner } from '../find/relevance.ts';
import { runnerCallOf } from '../find/tests.ts';
import { localPath, pathsImportedBy, readModule, realPath, textAt } from '../syntax/modules.ts';
import type { SourceFile } from '../syntax/parse.ts';
import { ancestors, isCall, isFunction, type Node, parentOf } from '../syntax/tree.ts';
import { listFiles } from './files.ts';

/** Who imports whom, in the current folder and among the files of a run. Nothing is read until it is asked. */
export class Project {
  readonly #files: string[];
  #importers?: Map<string, string[]>;

  constructor(files: string[]) {
    this.#files = files;
  }

  /** The real paths of the files that import a file, directly or through others. */
  pathsImporting(path: string): string[] {
    this.#importers ??= this.#readImports();
    const found = new Set([realPath(path)]);
    for (const each of found) for (const importer of this.#importers.get(each) ?? []) found.add(importer);
    return [...found].slice(1);
  }

  /** Undefined if one of them cannot be read. */
  filesImporting(path: string): SourceFile[] | undefined {
    const files = this.pathsImporting(path).map(readModule);
    return files.every((file) => file !== undefined) ? files : undefined;
  }

  /** The test files that run a file's code: itself if it is one, and those that import it. */
  testsOf(path: string): string[] {
    const importers = this.pathsImporting(path).filter(isTestFile);
    return [...(isTestFile(path) ? [path] : []), ...importers.map(localPath)];
  }

  #readImports(): Map<string, string[]> {
    const importers = new Map<string, string[]>();
    const nearby = listFiles(['.'], () => {});
    for (const path of new Set([...this.#files, ...nearby].map(realPath))) {
      for (const imported of pathsImportedBy(path, textAt(path))) {
        if (!importers.get(imported)?.push(path)) importers.set(imported, [path]);
      }
    }
    return importers;
  }
}

/** A module that declares tests only in a function of its own leaves it to another to call that. */
function isTestFile(path: string): boolean {
  const isArgument = (fn: Node) => isCall(parentOf(fn));
  const declaresTest = (node: Node) =>
    isCall(node) && runnerCallOf(node)?.role === 'test' && ancestors(node).filter(isFunction).every(isArgument);
  return isNamedAsTest(path) || (readModule(realPath(path))?.nodes.some(declaresTest) ?? namesRunner(textAt(path)));
}
