import { isUtf8 } from 'node:buffer';
import { existsSync, readFileSync } from 'node:fs';
import { parseHelpers } from './devices.ts';
import { isRelevant, type Search } from './find/relevance.ts';
import { migrate } from './migrate.ts';
import { refuseReadOnly } from './replace.ts';

/** What jscodeshift calls. The public declarations are `to-tags.d.cts` and `from-stubs.d.cts`. */
type Transform = (
  file: { path?: string; source: string },
  api?: { report?(message: string): void },
  options?: { helper?: string | string[]; dry?: boolean },
) => string | undefined;

export const toTags = transformFor({ stubs: false });
export const fromStubs = transformFor({ stubs: true });

function transformFor({ stubs }: { stubs: boolean }): Transform {
  return ({ path = 'test.tsx', source }, api, options) => {
    const helpers = parseHelpers([options?.helper ?? []].flat());
    refuseOtherEncodings(path, source, { helpers, stubs });
    const migration = migrate(path, source, helpers, { stubs });
    for (const { line, reason, message } of options?.dry ? migration.skipped.before : migration.skipped.after) {
      api?.report?.(`line ${line}: skipped (${reason}): ${message}`);
    }
    for (const { line, name, state } of migration.helpers) {
      if (state === 'unused') api?.report?.(`line ${line}: the helper ${name} is now unused`);
    }
    if (migration.migrated === 0) return undefined;
    if (!options?.dry && existsSync(path)) refuseReadOnly(path);
    return migration.text;
  };
}

/** jscodeshift reads and writes every file as UTF-8, which would garble any other. */
function refuseOtherEncodings(path: string, source: string, search: Search): void {
  if (!/[\0\uFFFD]/.test(source) || !isRelevant(path, source.replaceAll('\0', ''), search)) return;
  const isWide = !isRelevant(path, source, search);
  if (isWide || (existsSync(path) && !isUtf8(readFileSync(path)))) {
    const encoding = isWide ? 'UTF-16 or UTF-32' : 'a legacy code page';
    throw new Error(`the file is in ${encoding}, and jscodeshift writes only UTF-8. Use "capture-tags migrate"`);
  }
}
