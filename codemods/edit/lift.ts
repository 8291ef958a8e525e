import type * as t from '@babel/types';
import { builtinOf } from '../decide/builtins.ts';
import type { Callback } from '../decide/callback.ts';
import { type Lift, type Part, readsDevice } from '../decide/lift.ts';
import type { TestPlan } from '../decide/plan.ts';
import { annotationsOf, resultTypeOf } from '../decide/typing.ts';
import type { Test } from '../find/tests.ts';
import { bindingOf } from '../syntax/bindings.ts';
import { directivesFor } from '../syntax/directives.ts';
import { qualifiedName } from '../syntax/origin.ts';
import {
  accessOn,
  bare,
  descendants,
  endOf,
  isCall,
  isFunction,
  isLiteral,
  type Node,
  startOf,
} from '../syntax/tree.ts';
import { keepDoneInPlace, reachDevices } from './context.ts';
import type { Draft, Edit } from './draft.ts';
import type { Imports } from './imports.ts';
import { type Line, placeAt } from './layout.ts';
import { Names, substitute } from './names.ts';
import { braced, needsSemicolon } from './style.ts';
import { addTags } from './test.ts';

interface Workplace {
  draft: Draft;
  names: Names;
  test: Test;
  /** The expression for the test's devices. */
  devices: string;
}

/** The expression that stands for each part of a capture's value. */
type Values = Partial<Record<Part, string>>;

const BINDS_LOOSELY =
  /^(Sequence|Assignment|Conditional|Logical|Binary|ArrowFunction|Yield|TSAs|TSSatisfies)Expression$/;
const NOT_AN_EXPRESSION_AT_START = /^(\{|(async\s+)?function\b|class\b|let\s*\[)/;

/** Gives a test its tags and a context, and lifts its callbacks. */
export function editTest(draft: Draft, imports: Imports, { test, lifts }: TestPlan): void {
  const names = new Names(test.fn, lifts);
  const needsDevices = lifts.some(
    (lift) => readsDevice(lift) || lift.callback.deviceNames.length > 0 || lift.callback.takesDevice,
  );
  addTags(draft, imports, {
    test,
    settings: lifts.map(({ setting }) => setting),
    becomesAsync: !test.fn.async && lifts.some(({ callback }) => callback.suspends),
    editFunction() {
      if (!needsDevices) keepDoneInPlace(draft, test, names);
      const devices = needsDevices ? reachDevices(draft, imports, test, names) : '';
      liftAll({ draft, names, devices, test }, lifts);
    },
  });
  for (const lift of lifts) {
    const type = lift.use.parts.includes('result') ? resultTypeOf(lift) : undefined;
    const isKept = (name: Node) => name.type === 'Identifier' && !!type?.split(/[^\w$]+/).includes(name.name);
    const types = annotationsOf(lift).flatMap((node) => descendants(node));
    for (const name of types) if (name.type === 'Identifier' && !isKept(name)) imports.drop(name);
    imports.drop(lift.capture.call.callee);
  }
}

/** Moves each callback's body ahead of its host, and reads the device where the capture was. */
function liftAll(workplace: Workplace, lifts: Lift[]): void {
  const { draft, test } = workplace;
  const byHost = new Map<Node, Lift[]>();
  for (const lift of lifts) if (!byHost.get(lift.host)?.push(lift)) byHost.set(lift.host, [lift]);
  const opened = new Set<Node>();
  for (const [host, group] of byHost) {
    const place = placeAt(draft, host, opened);
    const lines = group.flatMap((lift) => linesFor(workplace, lift, place.indent, lift === group.at(-1)));
    const isReplaced = group.some(({ use }) => use.kind === 'discarded' || use.kind === 'unpacked');
    if (isReplaced) place.replace(lines);
    else place.precede(lines, host === test.fn.body && !isAssertion(bare(host)) ? 'return ' : '');
  }
}

const isAssertion = (node: Node): boolean => isCall(node) && builtinOf(node.callee) === 'assertion';

/** `isLast` says that no other callback runs between this one and its host. */
function linesFor({ draft, names, devices }: Workplace, lift: Lift, indent: string, isLast: boolean): Line[] {
  const { callback, setting, use } = lift;
  const { semicolon } = draft.style;
  const device = `${devices}.${setting.device}`;
  const flush = `${device}.flush()`;
  const deviceNames = callback.fn ? callback.deviceNames : [];
  const changes = [...names.renamesFor(lift), ...deviceNames.map((name) => substitute(name, device))];
  const values: Values = {};
  /** Gives a part to its variable. Without one of the test's own, it gets a new one, or stays inline if it can. */
  const provide = (part: Part, value: string, canStayInline: boolean): Line[] => {
    const target = use.kind === 'unpacked' ? use.targets[part] : undefined;
    if (!target && canStayInline) {
      values[part] = value;
      return [];
    }
    values[part] = target ? draft.moved(target, indent) : names.claim(keyFor(part, lift));
    const keyword = use.kind === 'unpacked' ? use.keyword : 'const';
    return [{ text: `${keyword ? `${keyword} ` : ''}${values[part]} = ${value}${semicolon}` }];
  };

  const body = callback.statements.flatMap((node): Line[] => {
    if (node.type === 'EmptyStatement') return [];
    const text = draft.moved(node, indent, changes, draft.endOfStatement(node));
    return [{ text: needsSemicolon(node) && !text.endsWith(';') ? text + semicolon : text, node }];
  });
  const result = resultOf(draft, lift, indent, changes, device);
  if (use.parts.includes('result')) {
    body.push(
      ...provide('result', result ? typed(result, lift) : 'undefined', !result).map((line) => ({
        ...line,
        node: callback.result,
      })),
    );
  } else if (result && hasEffect(callback)) {
    const text = NOT_AN_EXPRESSION_AT_START.test(result) ? `(${result})` : result;
    body.push({ text: text + semicolon, node: callback.result });
  }

  const lines = withComments(draft, lift, body, indent);
  const isUnderDirective = directivesFor(lift.host).length > 0;
  if (lift.discards && isUnderDirective) draft.insertLineBefore(lift.host, flush + semicolon);
  else if (lift.discards) lines.unshift({ text: flush + semicolon });
  if (use.parts.includes('records')) lines.push(...provide('records', `${device}.records`, false));
  if (use.parts.includes('text')) lines.push(...provide('text', flush, isLast));
  // Until it is flushed, the device goes on adding to the same array of records.
  else if (use.parts.includes('records')) lines.push({ text: flush + semicolon });
  replaceValue(draft, lift, values);
  return lines;
}

/** Where the statement stays, puts the parts in place of the capture. */
function replaceValue(draft: Draft, lift: Lift, values: Values): void {
  const { capture, host, use } = lift;
  if (use.kind === 'part') draft.replace(use.node, values[use.parts[0]] as string);
  if (use.kind !== 'object') return;
  const entries = use.parts.map((part) => {
    const key = keyFor(part, lift);
    return key === values[part] ? key : `${key}: ${values[part]}`;
  });
  const object = braced(draft.style, entries);
  const needsParentheses = startOf(capture.site) === startOf(host) || !!accessOn(capture.site);
  draft.replace(capture.site, needsParentheses ? `(${object})` : object);
}

function keyFor(part: Part, { setting }: Lift): string {
  if (part !== 'text') return part;
  return setting.device === 'logs' ? 'log' : 'output';
}

/** The callback's result as an expression, awaited if it has to be. */
function resultOf(
  draft: Draft,
  { callback }: Lift,
  indent: string,
  changes: Edit[],
  device: string,
): string | undefined {
  const { fn, result, awaitsResult, takesDevice } = callback;
  if (!result) return undefined;
  // Parentheses that were there for the arrow or the `return` go, unless they hold a comment.
  const inner =
    result.type === 'ParenthesizedExpression' && draft.commentsIn(startOf(result), endOf(result)).length === 0
      ? result.expression
      : result;
  const text = draft.moved(inner, indent, changes) + (fn ? '' : `(${takesDevice ? device : ''})`);
  const needsParentheses = awaitsResult ? BINDS_LOOSELY.test(inner.type) : inner.type === 'SequenceExpression';
  return (awaitsResult ? 'await ' : '') + (needsParentheses ? `(${text})` : text);
}

/** A cast keeps the declared type of a result. An annotation would let TypeScript narrow it. */
function typed(result: string, lift: Lift): string {
  const type = resultTypeOf(lift);
  if (!type || result.endsWith(` as ${type}`)) return result;
  const needsParentheses = !lift.callback.awaitsResult && BINDS_LOOSELY.test(bare(lift.callback.result as Node).type);
  return `${needsParentheses ? `(${result})` : result} as ${type}`;
}

/** Whether a result that nobody uses still has to be evaluated. */
function hasEffect({ fn, result, awaitsResult }: Callback): boolean {
  const node = bare(result as Node);
  const isValue = isLiteral(node) || isFunction(node) || !!bindingOf(node) || qualifiedName(node) === 'undefined';
  return !fn || awaitsResult || !isValue;
}

/** Adds, each in its place, the comments from the text that goes away. */
function withComments(draft: Draft, { capture, host, use, setting }: Lift, body: Line[], indent: string): Line[] {
  const replaced = use.kind === 'part' ? use.node : use.kind === 'object' ? capture.site : host;
  const end = replaced === host ? draft.endOfStatement(host) : endOf(replaced);
  const kept = [
    ...body.map(({ node }) => node),
    setting.value,
    ...(use.kind === 'unpacked' ? Object.values(use.targets) : []),
  ];
  const comments = draft
    .commentsIn(startOf(replaced), end)
    .filter(
      (comment) =>
        !kept.some(
          (node) => node && startOf(node) <= startOf(comment) && endOf(comment) <= draft.endOfStatement(node as Node),
        ),
    )
    .map((node: t.Comment) => ({ text: draft.moved(node, indent), node }));
  return [...body, ...comments].sort((a, b) => startOf(a.node ?? capture.call) - startOf(b.node ?? capture.call));
}
