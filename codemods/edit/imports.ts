import { actsOnLoad } from '../decide/loaded.ts';
import {
  findImports,
  type Import,
  type Item,
  isCallableModule,
  isTopLevel,
  isTypeOnly,
  movableItems,
  takesTags,
} from '../find/imports.ts';
import type { Test } from '../find/tests.ts';
import { bindingOf, isName } from '../syntax/bindings.ts';
import { isOurs } from '../syntax/origin.ts';
import { isTypeScript, type SourceFile } from '../syntax/parse.ts';
import { descendants, endOf, type Node, parentOf, startOf } from '../syntax/tree.ts';
import type { Draft } from './draft.ts';
import { appendTo, removeFrom } from './lists.ts';
import { freshName } from './names.ts';
import { braced } from './style.ts';

/** Collects what the edits to the tests mean for the imports, and then edits those. */
export class Imports {
  readonly #draft: Draft;
  readonly #all: Import[];
  readonly #dropped = new Set<Node>();
  #movesRunner = false;
  /** How the file refers to each export that new code uses. */
  readonly #names = new Map<string, string>();
  /** The imports that those exports are reached through, and the ones that they need. */
  readonly #kept = new Set<Item>();
  readonly #wanted: Entry[] = [];
  readonly #retyped = new Map<Node, string>();

  constructor(draft: Draft) {
    this.#draft = draft;
    this.#all = findImports(draft.file);
  }

  /** Notes that the names in `node` are gone from the file. */
  drop(node: Node): void {
    for (const name of descendants(node)) this.#dropped.add(name);
  }

  isDropped(node: Node): boolean {
    return this.#dropped.has(node);
  }

  /** Whether `test` takes tags in its options, if need be once the runner's import has moved. */
  enableOptions(test: Test): boolean {
    const canTake = takesTags(test);
    this.#movesRunner ||= canTake && test.runner === 'node' && !isOurs(test.source);
    return canTake;
  }

  /** How the file can refer to one of this package's functions. */
  valueName(name: string): string {
    return this.#import({ name, local: name });
  }

  /** How the file can refer to one of this package's types. */
  typeName(name: string): string {
    return this.#import({ name, local: name, isType: true });
  }

  /** Puts one of this package's types in place of another. It can take over a name that has no other use. */
  retype(type: Node, name: string): void {
    this.#retyped.set(type, name);
    this.drop(type);
  }

  finish(): void {
    for (const [type, name] of this.#retyped) this.#draft.replace(type, this.typeName(name));
    const removed = new Set(this.#all.flatMap(({ items }) => items).filter((item) => this.#isUnused(item)));
    const ours = this.#all.find(
      (each) =>
        isOurs(each.source) &&
        isTopLevel(each) &&
        !isTypeOnly(each) &&
        takesNames(each) &&
        each.items.every((item) => item.binding),
    );
    const intoOurs: Entry[] = [];
    const redirected: Import[] = [];
    for (const from of this.#movesRunner ? this.#all : []) {
      const items = movableItems(from).filter((item) => !removed.has(item));
      if (items.length === 0) continue;
      const entries = items.flatMap((item) => entryFor(from, item));
      const isNeeded = this.#wanted.length > 0 || ours?.items.some((item) => !removed.has(item));
      const merges =
        !!ours &&
        entries.length === items.length &&
        canMerge(from, ours) &&
        (isNeeded || !hasComment(this.#draft, from));
      if (!merges && from.items.every((item) => items.includes(item) || removed.has(item))) {
        this.#redirect(from);
        redirected.push(from);
      } else {
        for (const item of items) removed.add(item);
        if (merges) intoOurs.push(...entries);
        else this.#addStatement([...entries, ...(ours ? [] : this.#wanted.splice(0))], from);
      }
    }
    const host = ours ?? redirected.find(takesNames);
    const joins = (entry: Entry) => !!host && (!entry.isType || isStatic(host));
    intoOurs.push(...this.#wanted.filter(joins));
    const leading = this.#leadingImports();
    const apart = this.#wanted.filter((entry) => !joins(entry));
    for (const entries of [apart.filter((entry) => !entry.isType), apart.filter((entry) => entry.isType)]) {
      if (entries.length > 0) this.#addStatement(entries, leading.findLast(isStatic) ?? leading.at(-1));
    }
    const emptied = new Set<Node>();
    for (const each of this.#all) {
      if (this.#rewrite(each, removed, each === host ? intoOurs : [])) emptied.add(each.node);
    }
    for (const statement of new Set(this.#all.filter(({ node }) => emptied.has(node)).map((each) => each.statement))) {
      const parts: Node[] = statement.type === 'VariableDeclaration' ? statement.declarations : [statement];
      const loading = this.#all.find((each) => each.statement === statement && actsOnLoad(each.source));
      if (loading) this.#keepLoading(loading, parts.length);
      else if (parts.every((part) => emptied.has(part))) this.#removeStatement(statement);
      else removeFrom(this.#draft, parts, emptied);
    }
  }

  #import(entry: Entry): string {
    const known = this.#names.get(entry.name) ?? this.#findImported(entry) ?? this.#want(entry);
    this.#names.set(entry.name, known);
    return known;
  }

  #findImported({ name, isType }: Entry): string | undefined {
    const names = this.#draft.file.nodes.filter(isName);
    const isFreeOfShadows = ({ binding }: Item) =>
      names.every((each) => each.name !== binding?.id.name || bindingOf(each) === binding);
    const existing = this.#all
      .filter((each) => isOurs(each.source) && isTopLevel(each) && (isType ? isStatic(each) : !isTypeOnly(each)))
      .flatMap((each) => each.items)
      .find((item) => (item.name ?? name) === name && isFreeOfShadows(item));
    if (!existing?.binding) return undefined;
    this.#kept.add(existing);
    return existing.binding.id.name + (existing.name ? '' : `.${name}`);
  }

  #want(entry: Entry): string {
    const leaving = new Set(this.#all.flatMap(({ items }) => items.filter((item) => this.#isUnused(item))));
    const freed = new Set<unknown>([...leaving].map(({ binding }) => binding));
    const names = this.#draft.file.nodes
      .filter(isName)
      .filter((each) => !entry.isType || !freed.has(bindingOf(each) ?? null));
    const wishes = [entry.name, ALIASES[entry.name] ?? entry.name];
    const local = freshName(wishes, (name) => names.some((each) => each.name === name));
    this.#wanted.push({ ...entry, local });
    return local;
  }

  #isUnused(item: Item): boolean {
    const references = item.binding?.references ?? [];
    const isExported = !!item.binding && parentOf(parentOf(item.binding.declaration)).type === 'ExportNamedDeclaration';
    return (
      !this.#kept.has(item) &&
      !isExported &&
      references.length > 0 &&
      references.every((name) => this.#dropped.has(name))
    );
  }

  /** Adds and removes names in one import. Returns true, and leaves it to the caller, if nothing would remain. */
  #rewrite(from: Import, removed: ReadonlySet<Item>, entries: Entry[]): boolean {
    const draft = this.#draft;
    const gone = from.items.filter((item) => removed.has(item));
    const kept = from.items.filter((item) => !removed.has(item));
    if (gone.length === 0 && entries.length === 0) return false;
    if (kept.length === 0 && entries.length === 0) return true;
    const texts = entries.map((entry) => entryText(entry, isStatic(from)));
    const inBraces = from.items.filter((item) => item.inBraces).map((item) => item.node);
    const unwanted = new Set(gone.map((item) => item.node));
    // New names take the places of old ones, which keeps the layout.
    for (const node of inBraces.filter((each) => unwanted.has(each)).slice(0, texts.length)) {
      unwanted.delete(node);
      draft.replace(node, texts.shift() as string);
    }
    if (inBraces.length === 0 && texts.length > 0) {
      const names = [...kept.map(({ node }) => draft.textOf(node)), braced(draft.style, texts)];
      draft.replace(from.items[0].node, names.join(', '));
      return false;
    }
    if (texts.length > 0) appendTo(draft, inBraces.at(-1) as Node, texts);
    const [first, second] = from.items;
    if (second && !first.inBraces && unwanted.has(first.node)) {
      draft.splice(
        startOf(first.node),
        second.inBraces ? draft.find('{', endOf(first.node)) : startOf(second.node),
        '',
      );
    }
    if (inBraces.some((node) => !unwanted.has(node))) removeFrom(draft, inBraces, unwanted);
    else if (!unwanted.has(first.node)) {
      const last = (from.items.at(-1) as Item).node;
      draft.splice(endOf(first.node), second.inBraces ? draft.find('}', endOf(last)) + 1 : endOf(last), '');
    }
    return false;
  }

  /** Makes a whole import from `node:test` come from this package. */
  #redirect(from: Import): void {
    const draft = this.#draft;
    const quote = draft.text[startOf(from.source)];
    draft.replace(from.source, quote + this.#packageName() + quote);
    const [item] = from.items;
    if (isCallableModule(from, item)) draft.replace(item.node, this.#braces(entryFor(from, item), false));
  }

  #addStatement(entries: Entry[], after?: Import): void {
    const draft = this.#draft;
    const { quote, semicolon } = draft.style;
    const source = quote + this.#packageName() + quote;
    const isType = entries.every((entry) => entry.isType);
    const asImport = isType || (after ? isStatic(after) : !isCommonJs(draft.file));
    const isDynamic = after && descendants(after.node).some((node) => node.type === 'Import');
    const load = isDynamic ? `await import(${source})` : `require(${source})`;
    const names = isType
      ? `type ${this.#braces(
          entries.map(({ name, local }) => ({ name, local })),
          asImport,
        )}`
      : this.#braces(entries, asImport);
    const text = (asImport ? `import ${names} from ${source}` : `const ${names} = ${load}`) + semicolon;
    if (!after) {
      const start = draft.startWithComments(draft.file.program.body[0]);
      draft.insert(start, text + draft.breakAt(start).repeat(2));
      return;
    }
    const end = draft.endOfStatement(after.statement);
    const [comment] = draft.commentsIn(end, draft.skipBlanks(end) + 1);
    const lineEnd = comment ? endOf(comment) : end;
    const next = draft.skipBreak(draft.skipBlanks(lineEnd));
    if (isBreakBefore(draft, next))
      draft.insert(next, draft.indentAt(startOf(after.statement)) + text + draft.breakAt(end));
    else draft.insert(startOf(after.statement), text + draft.breakAt(end));
  }

  /** Leaves of an import, whose names are all unused, only the loading of its module. */
  #keepLoading({ node, statement, source }: Import, declarators: number): void {
    const start = node.type === 'ImportDeclaration' ? source : node.init;
    if (!start || declarators > 1) return;
    this.#draft.splice(startOf(statement), startOf(start), node.type === 'ImportDeclaration' ? 'import ' : '');
  }

  #removeStatement(statement: Node): void {
    const draft = this.#draft;
    const [start, end] = [startOf(statement), draft.endOfStatement(statement)];
    const comments = draft.commentsIn(start, end).map((comment) => draft.textOf(comment) + draft.breakAt(start));
    if (comments.length > 0) draft.insert(draft.beginsLine(start) ? draft.lineStart(start) : start, comments.join(''));
    draft.removeDirectivesOf(statement);
    draft.remove(start, end);
  }

  /** The imports that open the file. */
  #leadingImports(): Import[] {
    const statements = new Set(this.#all.map((each) => each.statement));
    const firstOther = this.#draft.file.program.body.find((statement) => !statements.has(statement));
    const all = this.#all.filter(isTopLevel);
    const leading = all.filter((each) => !firstOther || startOf(each.statement) < startOf(firstOther));
    return leading.length > 0 ? leading : all.slice(0, 1);
  }

  #packageName(): string {
    return this.#all.find((each) => isOurs(each.source))?.source.value ?? 'capture-tags';
  }

  #braces(entries: Entry[], asImport: boolean): string {
    return braced(
      this.#draft.style,
      entries.map((entry) => entryText(entry, asImport)),
    );
  }
}

interface Entry {
  name: string;
  local: string;
  isType?: boolean;
}

/** What an export is called in a file that has its name already. */
const ALIASES: Record<string, string> = { tagged: 'withTags', TestContext: 'TaggedContext' };

function isCommonJs({ path, program, text }: SourceFile): boolean {
  if (isTypeScript(path) || /\.mjs$/i.test(path)) return /\.cts$/i.test(path) && program.sourceType === 'script';
  return /\.cjs$/i.test(path) || (program.sourceType === 'script' && /\b(require|exports)\b/.test(text));
}

const isStatic = ({ node }: Import): boolean => node.type === 'ImportDeclaration';
const isBreakBefore = (draft: Draft, offset: number): boolean => /[\r\n]/.test(draft.text[offset - 1]);

function entryText({ name, local, isType }: Entry, asImport: boolean): string {
  return (isType ? 'type ' : '') + (name === local ? name : `${name}${asImport ? ' as' : ':'} ${local}`);
}

/** An item as a name in braces. A namespace cannot be one. */
function entryFor(from: Import, item: Item): Entry[] {
  const name = item.name === 'default' || isCallableModule(from, item) ? 'test' : item.name;
  return name && item.binding ? [{ name, local: item.binding.id.name }] : [];
}

/** Names join our import where it stands, because importing the package installs its hooks at that point. */
function canMerge(from: Import, ours: Import): boolean {
  const isUsedBefore = (item: Item) => item.binding?.references.some((name) => startOf(name) < endOf(ours.node));
  return isStatic(ours) || (!isStatic(from) && !from.items.some(isUsedBefore));
}

const hasComment = (draft: Draft, { statement }: Import): boolean =>
  draft.commentsIn(startOf(statement), draft.lineEnd(endOf(statement))).length > 0;

/** Whether names in braces can be added to an import. */
const takesNames = ({ items }: Import): boolean =>
  !!items.at(-1)?.inBraces || items.at(-1)?.node.type === 'ImportDefaultSpecifier';
