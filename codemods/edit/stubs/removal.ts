import type * as t from '@babel/types';
import { hookStatementOf } from '../../decide/stubs/swaps.ts';
import { isSetup, isSetupValue } from '../../find/setup.ts';
import { type Binding, bindingOf, isAssigned, isName, isOnlyAssignment } from '../../syntax/bindings.ts';
import { sourceOf } from '../../syntax/parse.ts';
import {
  childrenOf,
  contains,
  descendants,
  endOf,
  functionAround,
  isFunction,
  type Node,
  parentOf,
  siblingsOf,
  startOf,
} from '../../syntax/tree.ts';
import type { Draft } from '../draft.ts';
import { removeStatements } from '../layout.ts';
import { removeFrom } from '../lists.ts';
import type { Revision } from '../revision.ts';

/** Takes the statements of stubs out of a file, and with them all that was there only for their sake. */
export class Removal {
  readonly #revision: Revision;
  /** Each statement that goes, with the text that takes its place. */
  readonly #statements = new Map<Node, string | undefined>();
  readonly #mentioned = new Set<Binding>();
  /** The declarators and destructured properties that go from a declaration which may stay. */
  readonly #parts = new Set<Node>();

  constructor(revision: Revision) {
    this.#revision = revision;
  }

  remove(statement: Node): void {
    this.forget(statement);
    if (!this.#statements.has(statement)) this.#statements.set(statement, undefined);
  }

  /** Puts `text` in place of a statement. Without `forget`, the names in it count as still there. */
  replace(statement: Node, text: string | undefined): void {
    const present = this.#statements.get(statement);
    const { draft } = this.#revision;
    const gap = draft.breakAt(startOf(statement)) + draft.indentAt(startOf(statement));
    this.#statements.set(statement, present && text ? present + gap + text : (text ?? present));
  }

  /** Notes that the names in `node` are gone, which can leave their declarations unused. */
  forget(node: Node): void {
    this.#revision.imports.drop(node);
    for (const name of descendants(node)) {
      const binding = bindingOf(name);
      if (binding) this.#mentioned.add(binding);
    }
  }

  /** Makes a `const` of a `let` that `statement` gives its one value, if it is declared in the block of `sibling`. */
  declareInPlace(statement: Node, sibling = statement): void {
    const assignment = statement.type === 'ExpressionStatement' ? statement.expression : undefined;
    if (assignment?.type !== 'AssignmentExpression' || !isOnlyAssignment(assignment) || this.#statements.has(statement))
      return;
    const { id, declaration } = bindingOf(assignment.left) as Binding;
    if (parentOf(parentOf(declaration)) !== parentOf(sibling)) return;
    this.#revision.draft.replace(assignment.left, `const ${sourceOf(id).replace('!:', ':')}`);
    this.undeclare(declaration);
  }

  /** Removes a declarator whose name and type live on elsewhere. */
  undeclare(declarator: Node): void {
    const list = parentOf(declarator);
    this.#parts.add(declarator);
    if (itemsOf(list).every((item) => this.#parts.has(item))) this.replace(list, undefined);
  }

  finish(): void {
    for (let size = -1; size < this.#statements.size + this.#parts.size; ) {
      size = this.#statements.size + this.#parts.size;
      for (const binding of this.#mentioned) this.#removeIfUnused(binding);
    }
    const removed = [...this.#statements.keys()];
    for (const block of new Set(removed.map(parentOf))) this.#tidy(block);
    for (const statement of this.#between(removed)) this.declareInPlace(statement);
    const { draft, imports } = this.#revision;
    for (const list of new Set([...this.#parts].map(parentOf))) {
      if (!imports.isDropped(list) && !this.#statements.has(list)) removeFrom(draft, itemsOf(list), this.#parts);
    }
    removeStatements(draft, this.#statements);
  }

  /** The statements of functions that stand between two of those that go. */
  #between(removed: Node[]): Node[] {
    return [...new Set(removed.filter(functionAround).map(parentOf))].flatMap((block) => {
      const all = childrenOf(block);
      return all.slice(
        all.findIndex((each) => removed.includes(each)),
        all.findLastIndex((each) => removed.includes(each)),
      );
    });
  }

  #removeIfUnused({ id, declaration, references, isParameter }: Binding): void {
    const { imports } = this.#revision;
    const left = references.filter((name) => !imports.isDropped(name));
    const assignments = left.map((name) => parentOf(parentOf(name)));
    const isOnlySet = left.every(isAssigned) && assignments.every((each) => siblingsOf(each) && isSetup(each));
    if (isParameter || imports.isDropped(id) || !isOnlySet) return;
    if (declaration.type === 'FunctionDeclaration' && siblingsOf(declaration)) this.remove(declaration);
    if (declaration.type !== 'VariableDeclarator' || !siblingsOf(parentOf(declaration))) return;
    if (declaration.init && !isSetupValue(declaration.init)) return;
    for (const assignment of assignments) this.remove(assignment);
    this.#removePart(declaration.id === id ? declaration : parentOf(id));
  }

  #removePart(part: Node): void {
    const list = parentOf(part);
    if (list.type !== 'VariableDeclaration' && list.type !== 'ObjectPattern') return;
    this.#parts.add(part);
    this.forget(part);
    if (!itemsOf(list).every((item) => this.#parts.has(item))) return;
    if (list.type === 'VariableDeclaration') this.remove(list);
    else this.#removePart(parentOf(list));
  }

  /** Removes a hook or a `finally` that has nothing left in it. */
  #tidy(block: Node): void {
    const isGone = (statement: Node) => this.#statements.has(statement) && !this.#statements.get(statement);
    if (block.type !== 'BlockStatement' || !block.body.every(isGone)) return;
    const owner = parentOf(block);
    if (owner.type === 'TryStatement' && owner.finalizer === block && !this.#statements.has(owner)) {
      this.#revision.later(owner, dropFinally);
    }
    const hook = isFunction(owner) ? hookStatementOf(owner) : undefined;
    if (!hook) return;
    this.#revision.imports.drop(hook);
    this.replace(hook, undefined);
  }
}

function itemsOf(list: Node): Node[] {
  if (list.type === 'ObjectPattern') return list.properties;
  return list.type === 'VariableDeclaration' ? list.declarations : [];
}

/** Removes an empty `finally`, and with it a `try` that has no `catch`. Comments stay. */
function dropFinally(revision: Revision, statement: t.TryStatement): void {
  const { draft } = revision;
  const { block, handler } = statement;
  const start = startOf(statement);
  const newLine = draft.breakAt(start) + draft.indentAt(start);
  const opens = !handler && !!siblingsOf(statement) && block.body.length > 0 && !needsOwnScope(statement);
  const kept = opens ? contentsOf(draft, block) : { start: startOf(block), end: endOf(handler ?? block) };
  const remarks = draft.commentsIn(kept.end, endOf(statement)).map((comment) => newLine + draft.textOf(comment));
  const endsOpen = draft.text[kept.end - 1] !== ';' || remarks.length > 0;
  const isFollowed =
    !draft.endsLine(endOf(statement)) || /^\s*[([`]/.test(draft.text.slice(endOf(statement), endOf(statement) + 200));
  draft.splice(kept.end, endOf(statement), remarks.join('') + (opens && endsOpen && isFollowed ? `${newLine};` : ''));
  if (handler) return;
  const guard = opens && /[([`]/.test(draft.text[kept.start]) && !draft.style.semicolon ? ';' : '';
  draft.splice(start, kept.start, guard);
  if (!opens) return;
  if (draft.beginsLine(kept.start)) draft.outdent(block, draft.indentAt(start), draft.indentAt(kept.start), kept);
  const removal = new Removal(revision);
  for (const each of block.body) removal.declareInPlace(each, statement);
  removal.finish();
}

/** The text between the braces, without the space around it. */
function contentsOf({ text }: Draft, block: t.BlockStatement): { start: number; end: number } {
  const inner = text.slice(startOf(block) + 1, endOf(block) - 1);
  const start = startOf(block) + 1 + inner.length - inner.trimStart().length;
  return { start, end: start + inner.trim().length };
}

/** Whether the block declares something that would clash outside it, or that ends with it. */
function needsOwnScope(statement: t.TryStatement): boolean {
  const { block } = statement;
  if (block.body.some((each) => each.type === 'VariableDeclaration' && each.kind.endsWith('using'))) return true;
  const declared = new Set(
    descendants(block)
      .filter(isName)
      .filter((name) => bindingOf(name)?.scope === block)
      .map(({ name }) => name),
  );
  const around = functionAround(statement) ?? statement;
  return descendants(around).some((node) => isName(node) && declared.has(node.name) && !contains(block, node));
}
