import { capturedBy, type Helper } from '../../decide/stubs/helpers.ts';
import type { Rewrite } from '../../decide/stubs/in-helpers.ts';
import type { LibraryCall } from '../../decide/stubs/libraries.ts';
import type { Swap } from '../../decide/stubs/swaps.ts';
import type { Device } from '../../devices.ts';
import { type Binding, bindingOf } from '../../syntax/bindings.ts';
import { contains, endOf, type Node, returnsOf, siblingsOf, startOf } from '../../syntax/tree.ts';
import { Draft, type Edit } from '../draft.ts';
import { CONTINUES, removeStatements } from '../layout.ts';
import { Names } from '../names.ts';
import type { Revision } from '../revision.ts';
import { braced, needsSemicolon } from '../style.ts';
import { editsOfRead, fromRecords, nameFor, replaceReads, soleUseOf, takeOverName } from './reads.ts';
import { Removal } from './removal.ts';

/** Writes the bodies of helpers anew on the callback functions. */
export function editHelpers(revision: Revision, rewrites: Rewrite[]): void {
  const removal = new Removal(revision);
  for (const rewrite of rewrites) editHelper(revision, removal, rewrite);
  removal.finish();
}

/** Puts a capture of the core where the swap was. The rest of the helper then works on what that gives. */
function editHelper(revision: Revision, removal: Removal, rewrite: Rewrite): void {
  const { draft } = revision;
  const { fn, swap, core } = rewrite.helper;
  const names = new Names(fn);
  const last = core.span.at(-1) as Node;
  const indent = draft.indentAt(startOf(last));
  const isInCode = (statement: Node) => core.code.some((each) => contains(each, statement));
  for (const statement of swap.statements.filter(isInCode)) removal.forget(statement);
  for (const statement of [...swap.statements, ...swap.leftovers]) if (!isInCode(statement)) removal.remove(statement);
  /** The name that each part of the capture's value is given. */
  const parts = new Map<string, string>();
  const lines: string[] = [];
  const changes: Edit[] = [];
  if (core.receiver?.type === 'Identifier') {
    const binding = bindingOf(core.receiver) as Binding;
    if (binding.id !== core.receiver) {
      removal.undeclare(binding.declaration);
      removal.forget(binding.id);
    }
    parts.set('result', core.receiver.name);
  } else if (core.receiver) parts.set('result', names.claim('result'));
  for (const [collector, reads] of rewrite.reads) {
    const taken = takeOverName({ draft, removal, names }, reads, last);
    let value = taken ?? nameFor(collector, names, collector.device === 'stderr' ? 'stderr' : 'stdout');
    if (collector.device === 'logs') {
      parts.set('records', parts.get('records') ?? names.claim('records'));
      const messages = fromRecords(draft, parts.get('records') as string, collector, reads);
      if (reads.length === 1 && returnsOf(fn).includes(reads[0].node)) value = messages;
      else lines.push(`const ${value} = ${messages}`);
    } else parts.set(collector.device === capturedBy(swap)[1] ? 'result' : 'output', value);
    changes.push(
      ...reads.filter(({ node }) => contains(last, node)).flatMap((read) => editsOfRead(draft, read, value)),
    );
    if (!taken) replaceReads({ draft, removal, names }, reads, value);
  }
  const capture = captureOf(revision, rewrite, parts, callbackFor(draft, rewrite.helper, indent));
  const onlyReturn = isTextOnly(rewrite, parts) ? returnOfText(rewrite) : undefined;
  const entries = [...parts].map(([key, name]) => (key === name ? key : `${key}: ${name}`));
  const target = isTextOnly(rewrite, parts) ? parts.get('output') : braced(draft.style, entries);
  if (onlyReturn) lines.push(`return ${capture}`);
  else lines.unshift(parts.size > 0 ? `const ${target} = ${capture}` : capture);
  if (onlyReturn && !core.result) removal.remove(onlyReturn);
  if (core.result && !onlyReturn) lines.push(`return ${draft.moved(core.result, indent, changes)}`);
  if (core.receiver?.type === 'ReturnStatement') lines.push(`return ${parts.get('result')}`);
  const holdsCode = (statement: Node) => core.code.some((each) => contains(statement, each));
  for (const statement of core.span.filter(holdsCode)) removal.replace(statement, undefined);
  for (const line of lines) removal.replace(last, line + draft.style.semicolon);
  if (core.waits && !fn.async) draft.insert(startOf(fn), 'async ');
}

const isTextOnly = ({ helper }: Rewrite, parts: Map<string, string>): boolean =>
  capturedBy(helper.swap).length === 1 && [...parts.keys()].every((key) => key === 'output');

/** The statement that hands the text out as it is, right after the capture. */
function returnOfText({ helper: { core }, reads }: Rewrite): Node | undefined {
  const use = soleUseOf([...reads.values()].flat());
  const last = core.span.at(-1) as Node;
  const next = siblingsOf(last)?.find((statement) => startOf(statement) > startOf(last));
  return use?.type === 'ReturnStatement' && (core.result ? use.argument === core.result : use === next)
    ? use
    : undefined;
}

function callbackFor(draft: Draft, { core: { code, waits }, swap }: Helper, outer: string): string {
  const { indent, semicolon } = draft.style;
  if (!siblingsOf(code[0])) {
    const text = draft.moved(code[0], outer);
    return `() => ${text.startsWith('{') ? `(${text})` : text}`;
  }
  const newLine = draft.breakAt(startOf(code[0])) + outer;
  const lines = code.map((node, index) => {
    const text = draft.moved(node, outer + indent, withoutRestores(draft, node, swap), draft.endOfStatement(node));
    const guard = index > 0 && !semicolon && CONTINUES.test(text) ? ';' : '';
    return guard + text + (needsSemicolon(node) && !text.endsWith(';') ? semicolon : '');
  });
  return `${waits ? 'async ' : ''}() => {${lines.map((line) => newLine + indent + line).join('')}${newLine}}`;
}

/** The edits that take the restores out of a `try` which moves into the callback. */
function withoutRestores({ file }: Draft, node: Node, { statements }: Swap): Edit[] {
  if (node.type !== 'TryStatement' || !node.finalizer) return [];
  const restores = node.finalizer.body.filter((each) => statements.includes(each));
  if (restores.length === node.finalizer.body.length && node.handler)
    return [{ start: endOf(node.handler), end: endOf(node), text: '' }];
  const scratch = new Draft(file);
  removeStatements(scratch, new Map(restores.map((each) => [each, undefined])));
  return scratch.edits;
}

/** The expression that captures the callback. Of two captures, the inner one's text is the `result` of the outer. */
function captureOf(
  { draft, imports }: Revision,
  rewrite: Rewrite,
  parts: Map<string, string>,
  callback: string,
): string {
  const { style } = draft;
  const devices = capturedBy(rewrite.helper.swap);
  const call = (verb: string, device: Device, fn: string): string => {
    const stream = device === 'stderr' ? [`${style.quote}stderr${style.quote}`] : [];
    const options = rewrite.isShared ? [braced(style, ['shared: true'])] : [];
    return `${imports.valueName(verb + (device === 'logs' ? 'Log' : 'Io'))}(${[...stream, ...options, fn].join(', ')})`;
  };
  const capture =
    devices.length > 1
      ? call('with', devices[0], `() => ${call('capture', devices[1], callback)}`)
      : call(isTextOnly(rewrite, parts) ? 'capture' : 'with', devices[0], callback);
  return (rewrite.helper.core.waits ? 'await ' : '') + capture;
}

/** Puts the callback functions in place of another library's, which also strips colours. */
export function editLibraryCall({ draft, imports }: Revision, { call, pattern, stdout, stderr }: LibraryCall): void {
  const { quote } = draft.style;
  const [callback] = call.arguments;
  const options = braced(draft.style, ['stripAnsi: true']);
  const captureIo = imports.valueName('captureIo');
  const leading = `${stderr ? `${quote}stderr${quote}, ` : ''}${options}, `;
  imports.drop(call.callee);
  draft.insert(startOf(callback), leading);
  if (stdout && stderr) {
    draft.replace(pattern, braced(draft.style, [`output: ${draft.textOf(stdout)}`, `result: ${draft.textOf(stderr)}`]));
    draft.replace(call.callee, `${imports.valueName('withIo')}(${options}, () => ${captureIo}`);
    draft.insert(endOf(call), ')');
  } else {
    draft.replace(pattern, draft.textOf(stdout ?? stderr ?? pattern));
    draft.replace(call.callee, captureIo);
  }
}
