/** The oldest major and minor version of each runtime that works. Deno and Bun also claim a version of Node. */
const OLDEST = [
  ['Deno', 2, 8],
  ['Bun', 1, 3],
  ['Node', 20, 19],
] as const;

// Every entry point reaches this file before it does anything that an old runtime would fail at obscurely.
requireSupportedRuntime();

function requireSupportedRuntime(): void {
  const { Deno } = globalThis as { Deno?: { version: { deno: string } } };
  const versions: Record<string, string | undefined> = Deno?.version ?? process.versions;
  for (const [name, oldestMajor, oldestMinor] of OLDEST) {
    const version = versions[name.toLowerCase()];
    if (!version) continue;
    const [major, minor] = version.split('.').map(Number);
    const isOld = major < oldestMajor || (major === oldestMajor && minor < oldestMinor);
    if (!isOld && 'getBuiltinModule' in process) return;
    const needed = isOld ? `${oldestMajor}.${oldestMinor}` : '22.3';
    throw new Error(`Cannot load capture-tags on ${name} ${version}: it needs ${name} ${needed} or later`);
  }
}

/** Loads a built-in module when it is needed. An `import` would also run every lazy getter that the module has. */
export const builtin: typeof process.getBuiltinModule = process.getBuiltinModule;

interface DenoPermissions {
  querySync(permission: { name: 'env'; variable: string }): { state: string };
}

/** Reads a variable of the environment. On Deno, doing so without permission would prompt or throw. */
export function env(variable: string): string | undefined {
  const { Deno } = globalThis as { Deno?: { permissions: DenoPermissions } };
  const isDenied = Deno && Deno.permissions.querySync({ name: 'env', variable }).state !== 'granted';
  return isDenied ? undefined : process.env[variable];
}
