import type { Test } from '../find/tests.ts';
import { type Binding, bindingOf, isName, type Name } from '../syntax/bindings.ts';
import { definitionOf } from '../syntax/definition.ts';
import {
  callOf,
  contains,
  descendants,
  type Fn,
  functionAround,
  implicitsOf,
  keyOf,
  type Node,
  parentOf,
  remembering,
} from '../syntax/tree.ts';
import type { Lift } from './lift.ts';

/** Every name that `fn` declares or mentions. */
export const namesIn = remembering((fn: Fn): Map<string, Name[]> => {
  const names = new Map<string, Name[]>();
  for (const node of descendants(fn).filter(isName)) {
    if (!names.get(node.name)?.push(node)) names.set(node.name, [node]);
  }
  return names;
});

/** The declarations that become the test's own when a callback's body is lifted. */
export function liftedBindings({ callback: { fn } }: Lift): Binding[] {
  if (!fn) return [];
  const bindings = new Set(descendants(fn.body).flatMap((node) => bindingOf(node) ?? []));
  // In a script, a function that is declared in a block is visible in the whole function too.
  const isHoisted = ({ declaration }: Binding) =>
    declaration.type === 'FunctionDeclaration' && functionAround(declaration) === fn;
  return [...bindings].filter(
    (binding) => !binding.isParameter && contains(fn.body, binding.id) && (binding.scope === fn || isHoisted(binding)),
  );
}

export function hasRoomForTag(test: Test): boolean {
  const { call, fn, contextIndex } = test;
  if (fn.generator || call.arguments.some((argument) => argument.type === 'SpreadElement')) return false;
  if (
    fn.params.some(
      (parameter) => parameter.type === 'RestElement' || ('name' in parameter && parameter.name === 'this'),
    )
  ) {
    return false;
  }
  if (implicitsOf(fn).has('arguments') || (fn.type === 'ObjectMethod' && implicitsOf(fn).has('this'))) return false;
  if (test.runner === 'bun') return fn.params.length <= 1;
  if (test.runner === 'node' && call.arguments.length > 3 + contextIndex) return false;
  const context = fn.params[contextIndex];
  return !context || context.type === 'Identifier' || context.type === 'ObjectPattern';
}

/** The parameter that already is the test's context. bun:test has none: its first parameter is `done`. */
export const contextOf = ({ fn, contextIndex, runner }: Test): Node | undefined =>
  runner === 'bun' ? undefined : fn.params[contextIndex];

/** The binding through which the test already reaches its devices: the context, or its `devices`. */
export function devicesBindingOf(test: Test): Binding | undefined {
  const context = contextOf(test);
  if (context?.type !== 'ObjectPattern') return context && bindingOf(context);
  const property = context.properties.find((each) => keyOf(each) === 'devices');
  return property?.type === 'ObjectProperty' ? bindingOf(property.value) : undefined;
}

/** Whether lifting needs a name to change that cannot. */
export function hidesName(lift: Lift, test: Test): boolean {
  const names = namesIn(test.fn);
  const context = devicesBindingOf(test);
  if (context?.assignments.length) return true;
  const places = [lift.capture.site, ...(lift.callback.fn ? lift.callback.deviceNames : [])];
  // A context that is not used yet can take another name.
  const keepsName = !!context && (context.references.length > 0 || context.id !== contextOf(test));
  const hiders = keepsName ? (names.get(context.id.name) ?? []) : [];
  const isHidden = hiders.some((name) => {
    const other = bindingOf(name);
    if (!other || other === context || other.scope === lift.callback.fn) return false;
    return places.some((place) => contains(other.scope, place));
  });
  const clashes = ({ id }: Binding) => names.get(id.name)?.some((name) => !contains(lift.callback.node, name));
  return isHidden || liftedBindings(lift).some((binding) => clashes(binding) && showsItsName(binding));
}

/** A function or class takes its `name` from its variable, and can print it unless it is only ever called. */
function showsItsName(binding: Binding): boolean {
  const values = [binding.id, ...binding.assignments].map((name) => {
    const parent = parentOf(name);
    if (parent.type === 'AssignmentExpression' || parent.type === 'AssignmentPattern') return parent.right;
    return parent.type === 'VariableDeclarator' ? parent.init : parent;
  });
  const isNamed = values.some((value) => value && /Function|Class/.test(definitionOf(value)?.type ?? ''));
  return binding.references.some((name) => (isNamed && !callOf(name)) || name.type === 'JSXIdentifier');
}
