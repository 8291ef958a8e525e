/** Loads a built-in module when it is needed. An `import` would also run every lazy getter that the module has. */
export const builtin: typeof process.getBuiltinModule = process.getBuiltinModule;

/** The key of what we add to objects that are not ours. Every loaded copy has the same. */
export const MARK = Symbol.for('capture-tags');

/** The real timers, taken before a test can mock them. */
export const timers = { setImmediate, setTimeout };
