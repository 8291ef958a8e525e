import type { Device, Helpers } from '../devices.ts';
import { bindingOf } from '../syntax/bindings.ts';
import { isOurs, originOf, qualifiedName } from '../syntax/origin.ts';
import type { SourceFile } from '../syntax/parse.ts';
import { bare, type Call, dressed, isCall, type Node, parentOf, startOf } from '../syntax/tree.ts';
import { runnerCallOf } from './tests.ts';

/** A call that captures around a callback. */
export interface Capture {
  call: Call;
  /** The expression that has the capture's value: the call with its `await` and its parentheses. */
  site: Node;
  awaited: boolean;
  /** Undefined where the arguments choose it. */
  device?: Device;
  /** Whether the value is an object with the callback's result, and not the text alone. */
  withResult: boolean;
  /** For a function of the project's own: whether the user has named it, or its definition was recognised. */
  helper?: 'named' | 'found';
}

type Kind = Pick<Capture, 'device' | 'withResult'>;

const KINDS = new Map<string, Kind>([
  ['captureIo', { withResult: false }],
  ['withIo', { withResult: true }],
  ['captureLog', { device: 'logs', withResult: false }],
  ['withLog', { device: 'logs', withResult: true }],
]);

/** A quick test on the text, which spares parsing most files. */
export function mayHaveCaptures(text: string, helpers: Helpers): boolean {
  return text.includes('capture-tags') || [...helpers.keys()].some((name) => text.includes(name));
}

/** The captures of a file, in the order of its text. `recognise` gives the device of a helper that nobody has named. */
export function findCaptures(
  file: SourceFile,
  helpers: Helpers,
  recognise?: (callee: Node) => Device | undefined,
): Capture[] {
  const captures = file.nodes.filter(isCall).flatMap((call): Capture[] => {
    const origin = originOf(call.callee);
    const kind = isOurs(origin?.source) ? KINDS.get(origin?.path.join('.') ?? '') : undefined;
    const named = kind ? undefined : helperDevice(call.callee, helpers);
    const device = kind ? undefined : (named ?? recognise?.(call.callee));
    if (!kind && !device) return [];
    const around = parentOf(dressed(call));
    const awaited = around.type === 'AwaitExpression';
    const site = parenthesized(awaited ? around : call);
    return [{ call, site, awaited, ...(kind ?? { device, withResult: false, helper: named ? 'named' : 'found' }) }];
  });
  return captures.sort((a, b) => startOf(a.call) - startOf(b.call));
}

/** A helper goes by its exported or its local name. A parameter or a test's variable of that name is something else. */
function helperDevice(callee: Node, helpers: Helpers): Device | undefined {
  if (helpers.size === 0) return undefined;
  const byExport = helpers.get(originOf(callee)?.path.at(-1) ?? '');
  const binding = bindingOf(bare(callee));
  if (byExport || !binding || binding.isParameter) return byExport;
  const receiver = parentOf(binding.scope);
  const isShared = binding.scope.type === 'Program' || (isCall(receiver) && runnerCallOf(receiver)?.role === 'group');
  return isShared ? helpers.get(binding.id.name) : undefined;
}

function parenthesized(node: Node): Node {
  return parentOf(node).type === 'ParenthesizedExpression' ? parenthesized(parentOf(node)) : node;
}

const LIBRARY = '@oclif/test';

/** A quick test on the text, which spares parsing most files. */
export const mayCallLibrary = (text: string): boolean => text.includes(LIBRARY) && text.includes('captureOutput');

/** The calls of another library's function that captures around a callback. */
export function findLibraryCalls({ nodes, text }: SourceFile): Call[] {
  if (!mayCallLibrary(text)) return [];
  return nodes.filter(isCall).filter(({ callee }) => qualifiedName(callee) === `${LIBRARY}.captureOutput`);
}
