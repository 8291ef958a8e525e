import { bindingOf, isAssigned } from '../syntax/bindings.ts';
import { definitionOf } from '../syntax/definition.ts';
import { fileOf, type SourceFile } from '../syntax/parse.ts';
import {
  accessOn,
  bare,
  type Call,
  callOf,
  childrenOf,
  type Fn,
  functionAround,
  isCall,
  isFunction,
  keyOf,
  type Node,
  parentOf,
  receiverOf,
  remembering,
  returnsOf,
  startOf,
  statementAround,
} from '../syntax/tree.ts';
import { isSetup } from './setup.ts';
import { runnerCallOf } from './tests.ts';
import { type Stub, type Stubs, stubsWrittenIn } from './written-stubs.ts';

/** A helper that makes stubs, and returns an object such as `{ restore, get }`. */
interface Lender {
  stubs: Stub[];
  members: Node[];
  /** The member that takes the stubs off. */
  restorer: Node;
}

/** The stubs of a file and what undoes them, each in the order of the text. The call of a lender counts as its stubs. */
export const findStubs = remembering((file: SourceFile): Stubs => {
  const all = [stubsWrittenIn(file), ...file.nodes.filter(isCall).flatMap(loanAt)];
  const byPlace = (a: { node: Node }, b: { node: Node }) => startOf(a.node) - startOf(b.node);
  return {
    stubs: all.flatMap(({ stubs }) => stubs).sort(byPlace),
    restores: all.flatMap(({ restores }) => restores).sort(byPlace),
  };
});

/** Undefined if the function does anything else than lend its stubs. */
export const lenderOf = remembering((fn: Fn): Lender | undefined => {
  const written = stubsWrittenIn(fileOf(fn));
  const stubs = written.stubs.filter(({ owner }) => owner === fn);
  if (stubs.length === 0 || fn.async || fn.params.length > 0) return undefined;
  const object = bare(returnsOf(fn)[0] ?? fn);
  if (object.type !== 'ObjectExpression') return undefined;
  const isOneOf = (parts: { node: Node }[], statement: Node) =>
    parts.some(({ node }) => statementAround(node) === statement);
  const isOwn = (statement: Node) =>
    isSetup(statement) || isFunction(statement) || isOneOf([...stubs, { node: object }], statement);
  const restorer = object.properties.find((member) => {
    const code = definitionOf(member.type === 'ObjectProperty' ? member.value : member);
    if (!isFunction(code)) return false;
    const restores = written.restores.filter(({ node }) => functionAround(node) === code);
    const isAlone = code.body.type !== 'BlockStatement' || code.body.body.every((each) => isOneOf(restores, each));
    return isAlone && restores.length === stubs.length;
  });
  return restorer && childrenOf(fn.body).every(isOwn) ? { stubs, members: object.properties, restorer } : undefined;
});

function loanAt(call: Call): Stubs[] {
  const target = receiverOf(call);
  const helper = target && definitionOf(call.callee);
  const lender = isFunction(helper) ? lenderOf(helper) : undefined;
  if (!target || !lender) return [];
  const mentions = mentionsOf(target);
  const usesOf = (member: Node) => mentions.filter(({ key }) => key === keyOf(member)).map(({ node }) => node);
  const loan = { helper: helper as Fn, uses: new Map(lender.members.map((member) => [member, usesOf(member)])) };
  const undoings = usesOf(lender.restorer).map((use) => callOf(use) ?? hookGiven(use));
  const isFollowed =
    mentions.every(({ key }) => key) && !undoings.includes(undefined) && target.type !== 'ArrayPattern';
  const own = { node: call, owner: functionAround(call), handle: bindingOf(target), restoresItself: false, loan };
  const stubs = lender.stubs.map((stub) => ({ ...stub, ...own, fake: isFollowed ? stub.fake : undefined }));
  const restores = undoings.flatMap((node) => (node ? stubs.map(({ channel }) => ({ node, channel })) : []));
  return [{ stubs, restores }];
}

function hookGiven(fn: Node): Call | undefined {
  const call = parentOf(fn);
  return isCall(call) && runnerCallOf(call)?.role === 'hook' ? call : undefined;
}

/** Where the members of an object that was given to `target` are used. Without a key, the object goes elsewhere. */
function mentionsOf(target: Node): { key?: string; node: Node }[] {
  const readsOf = (name: Node): Node[] => bindingOf(name)?.references.filter((each) => !isAssigned(each)) ?? [name];
  if (target.type !== 'ObjectPattern') {
    return readsOf(target).map((name) => ({ key: keyOf(accessOn(name)), node: accessOn(name) ?? name }));
  }
  return target.properties.flatMap((property) =>
    readsOf('value' in property ? property.value : property).map((node) => ({ key: keyOf(property), node })),
  );
}
