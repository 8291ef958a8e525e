// What any library of scopes has to do, written plainly: load the modules that it must hook, and look up a scope for
// each write. It has no devices, no input, no errors and no failure report.

// An `import` would fix the named exports of these modules on Deno, before anything could hook them.
const { getBuiltinModule } = process;
getBuiltinModule('node:fs');
getBuiltinModule('node:child_process');
const stockTest = getBuiltinModule('node:test');
const scopes = new (getBuiltinModule('node:async_hooks').AsyncLocalStorage)();

const { log } = console;
const write = process.stdout.write.bind(process.stdout);

process.stdout.write = (...args) => {
  const writes = scopes.getStore();
  if (!writes) return write(...args);
  writes.push(args[0]);
  return true;
};

console.log = (line) => {
  const writes = scopes.getStore();
  if (writes) writes.push(`${line}\n`);
  else log(line);
};

export function captureIo(fn) {
  const writes = [];
  scopes.run(writes, fn);
  return writes.join('');
}

export const test = (name, fn) => stockTest(name, () => void captureIo(fn));
