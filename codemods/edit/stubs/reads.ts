import type * as t from '@babel/types';
import type { Read } from '../../decide/stubs/calls.ts';
import type { Collector } from '../../decide/stubs/collector.ts';
import { assertionOn } from '../../decide/stubs/demand.ts';
import { isShort, type Reading } from '../../decide/stubs/reading.ts';
import { levelsOf } from '../../decide/stubs/swaps.ts';
import { endOf, keyOf, type Node, parentOf, startOf } from '../../syntax/tree.ts';
import type { Draft, Edit } from '../draft.ts';
import { type Names, substitute } from '../names.ts';
import type { Removal } from './removal.ts';

export interface Workplace {
  draft: Draft;
  removal: Removal;
  names: Names;
}

const USUAL_KEYS = ['stdout', 'stderr', 'output', 'text', 'out', 'err', 'logs'];
const NAMES: Record<string, string> = { warn: 'warnings', error: 'errors' };

/** Makes a function read `device`, which is an expression, in place of its collector. */
export function editReading(workplace: Workplace, reading: Reading, device: string): void {
  const { draft, removal, names } = workplace;
  const { collector, reads, resets, idleResets, placement } = reading;
  const { semicolon } = draft.style;
  const flush = `${device}.flush()`;
  for (const reset of [...resets, ...idleResets]) removal.remove(reset);
  for (const reset of resets) removal.replace(reset, flush + semicolon);
  const text = placement.kind === 'peeked' ? `${device}.contents().output` : flush;
  const value = collector.device === 'logs' ? fromRecords(draft, `${device}.records`, collector, reads) : text;
  if ('statement' in placement) {
    const { statement } = placement;
    const taken = takeOverName(workplace, reads, statement);
    const name = taken ?? nameFor(collector, names);
    const declaration = `const ${name} = ${value}${semicolon}`;
    if (placement.kind === 'before') draft.insertLineBefore(statement, declaration);
    else if (statement.type === 'TryStatement') draft.insertLineAfter(statement, declaration);
    else removal.replace(statement, declaration);
    if (!taken) replaceReads(workplace, reads, name);
  } else if (collector.device === 'logs' && reads.every(isShort)) {
    replaceReads(workplace, reads, `${device}.records`);
    for (const { node } of reads) expectRecord(draft, assertionOn(node).others[0], collector);
  } else replaceReads(workplace, reads, value);
}

/** The code that gets the value of a collector's only read as it is. */
export function soleUseOf([read, ...others]: Read[]): Node | undefined {
  return read && others.length === 0 && read.changes.length === 0 && !read.dropsLastBreak
    ? parentOf(read.node)
    : undefined;
}

/** Removes a constant beside `statement` that would only rename the new one, and returns its name. */
export function takeOverName({ draft, removal }: Workplace, reads: Read[], statement: Node): string | undefined {
  const use = soleUseOf(reads);
  if (use?.type !== 'VariableDeclarator' || use.id.type !== 'Identifier' || use.id.typeAnnotation) return undefined;
  const declaration = parentOf(use) as t.VariableDeclaration;
  const isAlone = declaration.kind === 'const' && declaration.declarations.length === 1;
  if (!isAlone || parentOf(declaration) !== parentOf(statement)) return undefined;
  removal.forget(reads[0].node);
  draft.remove(startOf(declaration), draft.endOfStatement(declaration));
  return use.id.name;
}

/** The name of the constant that takes a collector's place. `wish` is one for text. */
export function nameFor(collector: Collector, names: Names, wish = 'output'): string {
  const holder = parentOf(collector.reads[0].node);
  const key = holder.type === 'ObjectProperty' ? USUAL_KEYS.find((each) => each === keyOf(holder)) : undefined;
  const ofLevel = collector.device === 'logs' ? NAMES[levelsOf(collector).join()] : undefined;
  const fitting = key ?? ofLevel ?? (collector.separator === undefined ? 'logged' : wish);
  // The variable goes, so its name is free if the one that fits is the same.
  return collector.name ?? (fitting === collector.variable?.id.name ? fitting : names.claim(fitting, 'printed'));
}

export function replaceReads({ draft, removal }: Workplace, reads: Read[], value: string): void {
  for (const read of reads) {
    for (const { start, end, text } of editsOfRead(draft, read, value)) draft.splice(start, end, text);
    removal.forget(read.node);
  }
}

/** The edits that put `value` in the place of a read. */
export function editsOfRead(draft: Draft, { node, dropsLastBreak, changes }: Read, value: string): Edit[] {
  const text = dropsLastBreak ? `${value}.replace(/\\n$/, ${draft.style.quote.repeat(2)})` : value;
  const property = parentOf(node);
  const isNamesake = property.type === 'ObjectProperty' && !property.computed && draft.textOf(property.key) === text;
  if (isNamesake) return [{ start: startOf(property), end: endOf(property), text }];
  const isRenamed = node.type === 'Identifier' && text !== node.name;
  return [...changes, isRenamed ? substitute(node, text) : { start: startOf(node), end: endOf(node), text }];
}

/** An expression for what a collector would have held, given one for a log's records. */
export function fromRecords({ style: { quote } }: Draft, records: string, collector: Collector, reads: Read[]): string {
  const { separator, hasBreaks } = collector;
  const quoted = (text: string) => quote + JSON.stringify(text).slice(1, -1).replaceAll("'", "\\'") + quote;
  const levels = levelsOf(collector).map(quoted);
  const isOwn = levels.length === 1 ? `r.level === ${levels[0]}` : `[${levels.join(', ')}].includes(r.level)`;
  const own = `${records}.filter((r) => ${isOwn})`;
  if (reads.every(({ count }) => count)) return own;
  const messages = `${own}.map((r) => ${hasBreaks ? `\`\${r.message}\\n\`` : 'r.message'})`;
  return separator === undefined ? messages : `${messages}.join(${quoted(separator)})`;
}

/** Turns the message that a spy is expected to have been called with into a record. */
function expectRecord(draft: Draft, message: Node, collector: Collector): void {
  const { quote, padding } = draft.style;
  draft.insert(startOf(message), `{${padding}level: ${quote}${levelsOf(collector)[0]}${quote}, message: `);
  draft.insert(endOf(message), `, fields: {}${padding}}`);
}
