const RUNNERS: Record<string, string> = {
  ava: 'AVA',
  jasmine: 'Jasmine',
  jest: 'Jest',
  'jest-cli': 'Jest',
  'jest-worker': 'Jest',
  mocha: 'Mocha',
  _mocha: 'Mocha',
  vitest: 'Vitest',
};

/** Tests change `process.argv`, so it is read at import. */
export const script: string = globalThis.process?.argv?.[1] ?? '';
const [, scriptPackage = ''] = /.*node_modules[\\/](?:\.bin[\\/])?([\w-]+)/.exec(script) ?? [];

/**
 * The name of the runner that this process belongs to, if it is none of ours. Its variables in the environment
 * prove nothing: a child that runs `node:test` inherits them.
 */
export function otherRunner(): string | undefined {
  if ('__vitest_worker__' in globalThis) return RUNNERS.vitest;
  return Object.hasOwn(RUNNERS, scriptPackage) ? RUNNERS[scriptPackage] : undefined;
}

/** Throws under another runner, where `what` would check nothing. */
export function requireOurRunner(what: string, remedy: string): void {
  const runner = otherRunner();
  if (runner)
    throw new Error(`Cannot use ${what} under ${runner}: it needs node:test, Deno.test or bun:test. ${remedy}`);
}
