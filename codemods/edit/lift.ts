import type * as t from '@babel/types';
import { builtinOf } from '../decide/builtins.ts';
import type { Lift } from '../decide/plan.ts';
import type { Part } from '../decide/use.ts';
import type { Test } from '../find/tests.ts';
import { bindingOf } from '../syntax/bindings.ts';
import { accessOn, bare, endOf, isCall, isFunction, isLiteral, type Node, startOf } from '../syntax/tree.ts';
import type { Draft, Edit } from './draft.ts';
import { type Line, placeAt } from './layout.ts';
import { type Names, substitute } from './names.ts';
import { needsSemicolon } from './style.ts';

export interface Workplace {
  draft: Draft;
  names: Names;
  test: Test;
  /** The expression for the test's devices. */
  devices: string;
}

const BINDS_LOOSELY =
  /^(Sequence|Assignment|Conditional|Logical|Binary|ArrowFunction|Yield|TSAs|TSSatisfies)Expression$/;
const NOT_AN_EXPRESSION_AT_START = /^(\{|(async\s+)?function\b|class\b|let\s*\[)/;

/** Moves each callback's body ahead of its host, and reads the device where the capture was. */
export function liftAll(workplace: Workplace, lifts: Lift[]): void {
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
function linesFor(workplace: Workplace, lift: Lift, indent: string, isLast: boolean): Line[] {
  const { draft, names } = workplace;
  const { capture, callback, setting, use } = lift;
  const { semicolon, padding } = draft.style;
  const device = `${workplace.devices}.${setting.device}`;
  const flush = `${device}.flush()`;
  const changes = [
    ...names.renamesFor(lift),
    ...(callback.fn ? callback.deviceNames : []).map((name) => substitute(name, device)),
  ];
  const result = resultOf(draft, lift, indent, changes, device);
  const textKey = setting.device === 'logs' ? 'log' : 'output';

  const body: Line[] = callback.statements
    .filter((node) => node.type !== 'EmptyStatement')
    .map((node) => {
      const text = draft.moved(node, indent, changes, draft.endOfStatement(node));
      return { text: needsSemicolon(node) && !text.endsWith(';') ? text + semicolon : text, node };
    });
  const reads: Line[] = [];
  const values: Partial<Record<Part, string>> = {};
  /** Gives a part to its variable. Without one of the test's own, it gets a new one, or stays inline if it can. */
  const provide = (part: Part, value: string, key: string, canStayInline: boolean): Line[] => {
    const target = use.kind === 'unpacked' ? use.targets[part] : undefined;
    if (!target && canStayInline) {
      values[part] = value;
      return [];
    }
    values[part] = target ? draft.moved(target, indent) : names.claim(key);
    const keyword = use.kind === 'unpacked' ? use.keyword : 'const';
    return [{ text: `${keyword ? `${keyword} ` : ''}${values[part]} = ${value}${semicolon}` }];
  };

  if (use.parts.some((part) => part === 'result')) {
    const lines = provide(
      'result',
      result ?? 'undefined',
      'result',
      !callback.result || (!!callback.fn && isLiteral(callback.result)),
    );
    body.push(...lines.map((line) => ({ ...line, node: callback.result })));
  } else if (result && !(callback.fn && !callback.awaitsResult && doesNothing(callback.result as Node))) {
    body.push({
      text: (NOT_AN_EXPRESSION_AT_START.test(result) ? `(${result})` : result) + semicolon,
      node: callback.result,
    });
  }
  const wants = (part: Part) => use.parts.some((each) => each === part);
  if (wants('records')) reads.push(...provide('records', `${device}.records`, 'records', false));
  if (wants('text')) reads.push(...provide('text', flush, textKey, isLast));
  else if (wants('records')) reads.push({ text: flush + semicolon });

  if (use.kind === 'part') draft.replace(use.node, values[use.parts[0]] as string);
  if (use.kind === 'object') {
    const entries = use.parts.map((part) => {
      const key = part === 'text' ? textKey : part;
      return key === values[part] ? key : `${key}: ${values[part]}`;
    });
    const object = `{${padding}${entries.join(', ')}${padding}}`;
    const opensStatement = startOf(capture.site) === startOf(lift.host) || !!accessOn(capture.site);
    draft.replace(capture.site, opensStatement ? `(${object})` : object);
  }
  return [
    ...(lift.discards ? [{ text: flush + semicolon }] : []),
    ...withComments(draft, lift, body, indent),
    ...reads,
  ];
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

function doesNothing(expression: Node): boolean {
  const node = bare(expression);
  return (
    isLiteral(node) ||
    isFunction(node) ||
    !!bindingOf(node) ||
    (node.type === 'Identifier' && node.name === 'undefined')
  );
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
