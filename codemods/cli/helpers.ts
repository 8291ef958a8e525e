import { bindingOfFunction, isInExport, nameOfFunction } from '../find/functions.ts';
import type { HelperChange } from '../migrate.ts';
import { localPath, pathsImportedBy, readModule, textAt } from '../syntax/modules.ts';
import { parse } from '../syntax/parse.ts';
import { isFunction } from '../syntax/tree.ts';
import type { Project } from './project.ts';
import type { HelperNote } from './report.ts';

/** The helpers that a run has rewritten or left without a use. `texts` are the files that it has changed. */
export function helpersToReport(changes: HelperChange[], project: Project, texts: Map<string, string>): HelperNote[] {
  const notes = new Map<string, HelperNote>();
  for (const change of changes) {
    const { path, name, line, state, calls } = change;
    const key = `${path}:${name}`;
    if (notes.has(key) || (state === 'bypassed' && isStillUsed(change, project, texts))) continue;
    notes.set(key, { file: localPath(path), line, name, state: state === 'bypassed' ? 'unused' : state, calls });
  }
  return [...notes.values()];
}

function isStillUsed({ path, name }: HelperChange, project: Project, texts: Map<string, string>): boolean {
  const changed = texts.get(path);
  const own = changed === undefined ? readModule(path) : parse(path, changed);
  const fn = own?.nodes.filter(isFunction).find((each) => nameOfFunction(each) === name);
  if (!fn || bindingOfFunction(fn)?.references.some((reference) => !isInExport(reference))) return true;
  // A default export goes by any name, so whoever imports the module may be using it.
  const isDefault = own?.text.match(/export default|module\.exports = [^{]/);
  return project.pathsImporting(path).some((importer) => {
    const text = texts.get(importer) ?? textAt(importer);
    const code = text.replace(/^export .* from .*$/gm, '');
    return (
      code.split(/[^\p{ID_Continue}$]+/u).includes(name) ||
      (!!isDefault && pathsImportedBy(importer, text).includes(path))
    );
  });
}
