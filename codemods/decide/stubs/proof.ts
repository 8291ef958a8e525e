import { runnerCallOf } from '../../find/tests.ts';
import { bindingOf } from '../../syntax/bindings.ts';
import { definitionOf } from '../../syntax/definition.ts';
import { fileOf, type SourceFile, sourceOf } from '../../syntax/parse.ts';
import { isCall, type Node, remembering } from '../../syntax/tree.ts';
import { textOf } from '../constants.ts';
import type { Answer } from '../promises.ts';
import type { Collector } from './collector.ts';
import { ALL_OF_IT } from './demand.ts';
import { type Fake, fakeOf, type Wording } from './fakes.ts';
import { Reach } from './reach.ts';
import type { Swap } from './swaps.ts';

const TEXT_CALLS =
  /^(JSON\.stringify|String)$|\.(join|trim|toString|toFixed|to(Upper|Lower)Case|pad(Start|End)|repeat)$/;
const NO_TEXT = ['ObjectExpression', 'ArrayExpression', 'NewExpression'];
const WORST_FIRST: Answer[] = ['no', 'maybe'];

/**
 * Whether the source shows that a device gives a test what a collector gave it while `code` ran. A device takes every
 * way of printing and formats as the console does, where a stub takes one function's arguments as they are.
 */
export function isProven(collector: Collector, code: Node[], demand: number, swap: Swap): boolean {
  const reach = new Reach(code, swap.statements);
  const takesAll = collector.stubs.some(({ channel }) => !channel.level) && code.every(runsOnNode);
  const isCounted = collector.reads.every(({ count }) => count);
  const answers = reach.writesTo(collector).map(({ call, channel }): Answer => {
    const stub = collector.stubs.find((each) => each.channel === channel);
    if (!stub || !call) return takesAll && channel?.level ? 'yes' : 'no';
    const { isForStrings, collects } = fakeOf(stub) as Fake;
    return (isCounted || !stub.channel.level) && !isForStrings ? 'yes' : wordsAlike(call.arguments, collects?.takes);
  });
  const answer = worst([...answers, reach.isOpaque && !takesAll ? 'maybe' : 'yes']);
  return answer === 'yes' || (answer === 'maybe' && !(demand & ALL_OF_IT));
}

/** Whether the tests of the file that `node` is in run on Node, whose console prints through `write`. */
export const runsOnNode = (node: Node): boolean => isForNode(fileOf(node));

const isForNode = remembering(({ nodes }: SourceFile): boolean => {
  const runners = new Set(nodes.filter(isCall).map((call) => runnerCallOf(call)?.runner));
  return runners.has('node') && !runners.has('bun') && !runners.has('deno');
});

const worst = (answers: Answer[]): Answer => WORST_FIRST.find((answer) => answers.includes(answer)) ?? 'yes';

/** Whether the console makes the same text of some arguments as a stub does. */
function wordsAlike(given: Node[], takes?: Wording['takes']): Answer {
  if (takes === 'formatted') return 'yes';
  if (given.length === 1) return isText(given[0]);
  if (takes !== 'joined') return 'no';
  const format = given.length === 0 ? '' : textOf(given[0]);
  if (/%[sdifjoOc%]/.test(format ?? sourceOf(given[0]))) return 'no';
  return worst([...given.map(isText), format === undefined ? 'maybe' : 'yes']);
}

function isText(expression: Node): Answer {
  const node = definitionOf(expression) ?? expression;
  if (node.type === 'StringLiteral' || node.type === 'TemplateLiteral') return 'yes';
  if (isCall(node)) return TEXT_CALLS.test(sourceOf(node.callee)) ? 'yes' : 'maybe';
  const parts = node.type === 'BinaryExpression' && node.operator === '+' ? [node.left, node.right] : [];
  if (parts.some((part) => !bindingOf(part) && isText(part) === 'yes')) return 'yes';
  return NO_TEXT.includes(node.type) ? 'no' : 'maybe';
}
