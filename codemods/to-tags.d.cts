/**
 * A jscodeshift transform that turns `captureIo`, `withIo`, `captureLog` and `withLog` calls into capture tags.
 * It returns the new source, or `undefined` if there is nothing to migrate, and reports each call that it leaves.
 *
 * ```sh
 * npx jscodeshift -t node_modules/capture-tags/dist/codemods/to-tags.cjs test --helper captureStdout=stdio
 * ```
 */
declare function toTags(
  file: { path?: string; source: string },
  api?: { report?(message: string): void },
  options?: { helper?: string | string[]; dry?: boolean },
): string | undefined;

export = toTags;
