import type { Setting } from '../decide/options.ts';
import { tagIn } from '../decide/surroundings.ts';
import { TAGS } from '../devices.ts';
import { optionsOf, type Test } from '../find/tests.ts';
import { bare, dressed, endOf, type Fn, type Node, startOf } from '../syntax/tree.ts';
import { contextTypeOf, retypeOuterContexts } from './context.ts';
import type { Draft } from './draft.ts';
import type { Imports } from './imports.ts';
import { addProperties } from './lists.ts';
import { braced } from './style.ts';

export interface Tagging {
  test: Test;
  settings: Setting[];
  becomesAsync?: boolean;
  /** Makes the changes inside the function. Edits at one offset keep their order, so it has to run in between. */
  editFunction?(): void;
}

/** Gives a test or a group its tags: in its options or, where the runner takes none, through `tagged`. */
export function addTags(draft: Draft, imports: Imports, tagging: Tagging): void {
  const { test, settings, editFunction } = tagging;
  const wraps = !imports.enableOptions(test);
  const tags = tagsOf(draft, tagging, wraps ? undefined : optionsOf(test.call, test));
  if (!wraps && tags.length > 0) addOptions(draft, test, tags);
  if (test.name === 'tagged' && !test.call.typeParameters)
    draft.insert(endOf(test.call.callee), typeArgumentOf(draft, test));
  if (!wraps && settings.length > 0) retypeOuterContexts(imports, test);
  openFunction(
    draft,
    tagging,
    wraps ? `${imports.valueName('tagged')}${typeArgumentOf(draft, test)}(${braced(draft.style, tags)}, ` : '',
  );
  editFunction?.();
  if (wraps) draft.insert(endOf(test.fn.type === 'ObjectMethod' ? test.fn : dressed(test.fn)), ')');
}

/** From a context whose type has gained `devices`, TypeScript would infer that the runner passes those too. */
function typeArgumentOf(draft: Draft, test: Test): string {
  const type = contextTypeOf(test);
  return type && !/\bdevices\b/.test(draft.textOf(type)) ? `<${draft.textOf(type)}>` : '';
}

/** Makes a function asynchronous in its return type, if it has one. */
function promiseReturnType(draft: Draft, { returnType }: Fn): void {
  if (returnType?.type !== 'TSTypeAnnotation') return;
  const type = draft.textOf(returnType.typeAnnotation);
  if (/^Promise<.*>$/s.test(type)) return;
  draft.replace(returnType.typeAnnotation, `Promise<${type === 'any' ? type : 'void'}>`);
}

/** The tags that `options` lacks, as text. */
function tagsOf(draft: Draft, { test, settings }: Tagging, options?: Node): string[] {
  const byDevice = new Map(settings.map((setting) => [setting.device, setting]));
  return [...byDevice.values()].flatMap(({ device, value, isText }) => {
    const present = options && tagIn(options, device);
    if (present && present !== 'unknown') return [];
    const isShared = settings.some((setting) => setting.device === device && setting.isShared);
    const plain = isShared ? braced(draft.style, ['shared: true']) : 'true';
    const text = value ? draft.moved(value, draft.indentAt(startOf(test.fn))) : plain;
    return `${TAGS[device]}: ${isText && device === 'stderr' ? braced(draft.style, [`input: ${text}`]) : text}`;
  });
}

function addOptions(draft: Draft, test: Test, tags: string[]): void {
  const options = optionsOf(test.call, test);
  const given = options && bare(options);
  if (given?.type === 'ObjectExpression' && given === options) addProperties(draft, given, tags);
  else if (options) {
    const isNothing = /^(undefined|null)$/.test(draft.textOf(options));
    draft.replace(options, braced(draft.style, isNothing ? tags : [`...${draft.textOf(options)}`, ...tags]));
  } else {
    const start = startOf(dressed(test.fn));
    const gap = draft.beginsLine(start) ? draft.breakAt(start) + draft.indentAt(start) : ' ';
    draft.insert(start, `${braced(draft.style, tags)},${gap}`);
  }
}

/** Puts `opening` before the test function. Deno's `fn() {}` has to become a property for that. */
function openFunction(draft: Draft, { test: { fn }, becomesAsync }: Tagging, opening: string): void {
  if (becomesAsync) promiseReturnType(draft, fn);
  if (fn.type === 'ObjectMethod') {
    const keyword = fn.async || becomesAsync ? 'async ' : '';
    draft.splice(startOf(fn), endOf(fn.key), `${draft.textOf(fn.key)}: ${opening}${keyword}`);
    draft.insert(draft.skipBlanksBack(startOf(fn.body)), ' =>');
    return;
  }
  draft.insert(startOf(dressed(fn)), opening);
  if (becomesAsync) draft.insert(startOf(fn), 'async ');
}
