import type * as t from '@babel/types';
import { bindingOf } from '../syntax/bindings.ts';
import { definitionOf } from '../syntax/definition.ts';
import { isOurs, keysTo, originOf, qualifiedName } from '../syntax/origin.ts';
import {
  bare,
  type Call,
  contains,
  dressed,
  type Fn,
  isCall,
  isFunction,
  isMember,
  keyOf,
  type Node,
  parentOf,
} from '../syntax/tree.ts';

/** What a call asks of a test runner. */
export interface RunnerCall {
  role: 'test' | 'group' | 'hook';
  /** The function's name, such as `it` or `beforeEach`. */
  name: string;
  runner: 'node' | 'deno' | 'bun' | 'tagged';
  /** The module that the function came from; for a subtest, that of the outermost test. */
  source?: t.StringLiteral;
}

/** A test whose body is written in place. */
export interface Test extends RunnerCall {
  call: Call;
  fn: Fn;
  /** Which of the function's parameters is the context. */
  contextIndex: number;
}

const ROLES: [RegExp, RunnerCall['role']][] = [
  [/^(test|it|testWithParams|tagged|step)$/, 'test'],
  [/^(describe|suite|describeWithParams|logLevel)$/, 'group'],
  [/^(before|after)(Each|All)?$/, 'hook'],
];
const MODIFIER = /^(default|only|skip|todo|ignore|failing|concurrent|serial|expectFailure)$/;
const BUN_CONDITION = /^bun:test\..*\.(if|\w+If)$/;

export function runnerCallOf(call: Call): RunnerCall | undefined {
  const callee = bare(call.callee);
  const context = contextUseOf(callee);
  if (context) {
    const { runner, source } = context.owner;
    return context.path.length > 0 ? withRole(context.path, runner, source) : undefined;
  }
  const isConditional = isCall(callee) && BUN_CONDITION.test(qualifiedName(callee.callee));
  const origin = originOf(isConditional ? callee.callee : callee);
  if (!origin) return undefined;
  const { source } = origin;
  const path = isConditional ? origin.path.slice(0, -1) : origin.path;
  if (!source) return path[0] === 'Deno' && path[1] === 'test' ? withRole(path.slice(1), 'deno') : undefined;
  if (source.value === 'bun:test') return withRole(path, 'bun', source);
  if (isOurs(source)) return withRole(path, path[0] === 'tagged' ? 'tagged' : 'node', source);
  return source.value === 'node:test' ? withRole(path, 'node', source) : undefined;
}

/** The call that `fn` is written in, as an argument or as the `fn` of Deno's definition object. */
export function callAround(fn: Fn): Call | undefined {
  const property = fn.type === 'ObjectMethod' ? fn : parentOf(dressed(fn));
  const argument = keyOf(property) === 'fn' ? parentOf(property) : dressed(fn);
  const call = parentOf(argument);
  return isCall(call) && call.callee !== argument ? call : undefined;
}

/** The test that `fn` is the body of. */
export function testOf(fn: Fn): Test | undefined {
  const call = callAround(fn);
  const found = call && runnerCallOf(call);
  if (!call || found?.role !== 'test') return undefined;
  const isBody =
    found.runner === 'node'
      ? bare(call.arguments.at(-1) as Node) === fn
      : found.runner !== 'bun' || call.arguments[0] !== fn;
  return isBody ? { ...found, call, fn, contextIndex: contextIndexOf(found) } : undefined;
}

/** For an expression such as `t.mock.fn`: the test or hook whose context it starts from, and the keys from there. */
export function contextUseOf(expression: Node): { owner: RunnerCall; path: (string | undefined)[] } | undefined {
  const node = bare(expression);
  if (isMember(node)) {
    const use = contextUseOf(node.object);
    return use && { owner: use.owner, path: [...use.path, keyOf(node)] };
  }
  const binding = bindingOf(node);
  if (!binding?.isParameter || !isFunction(binding.scope)) return undefined;
  const call = callAround(binding.scope);
  const owner = call && runnerCallOf(call);
  if (!owner || owner.role === 'group' || owner.runner === 'bun') return undefined;
  const context = binding.scope.params[contextIndexOf(owner)];
  return context && contains(context, binding.id) ? { owner, path: keysTo(binding) } : undefined;
}

/** Whether `call` declares bun:test tests that get a row as their arguments. */
export function isTableOfTests({ callee }: Call): boolean {
  return isCall(callee) && /^bun:test\.(test|it)\b.*\.each$/.test(qualifiedName(callee.callee));
}

/** The argument that holds the options of a test or group, tags among them. */
export function optionsOf(call: Call, { name, runner }: RunnerCall): Node | undefined {
  const before = call.arguments.slice(0, -1);
  if (runner === 'tagged' && name === 'tagged') return before[0];
  if (runner !== 'node' || name === 'logLevel') return undefined;
  if (name.endsWith('WithParams')) return before[2];
  return before[1] ?? before.find((argument) => definitionOf(argument)?.type === 'ObjectExpression');
}

const contextIndexOf = ({ name }: RunnerCall): number => (name === 'testWithParams' ? 1 : 0);

function withRole(
  path: (string | undefined)[],
  runner: RunnerCall['runner'],
  source?: t.StringLiteral,
): RunnerCall | undefined {
  const keys = path.filter((key) => !MODIFIER.test(key ?? ''));
  const [name = '', ...rest] = keys.length > 1 && /^(test|it)$/.test(keys[0] ?? '') ? keys.slice(1) : keys;
  if (keys.length === 0) return { role: 'test', name: 'test', runner, source };
  const role = ROLES.find(([names]) => names.test(name))?.[1];
  return role && rest.length === 0 ? { role, name, runner, source } : undefined;
}
