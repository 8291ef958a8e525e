import type { Capture, CaptureOptions, DeviceName } from '../core/capture.ts';
import type { Level } from '../core/levels.ts';
import type { Tags } from '../core/options.ts';
import { adoption, type Declaration } from '../core/runner.ts';
import { currentScope, type Devices, Scope } from '../core/scope.ts';
import type { TestRun } from '../core/test-run.ts';
import { isString } from '../support/checks.ts';
import { define } from '../support/patch.ts';
import { auditLog } from './fail-on-log.ts';
import { DEVICE_TAGS, inheritTags, readTags } from './tags.ts';

const DEVICE_NAMES = Object.keys(DEVICE_TAGS) as DeviceName[];
const MISNOMERS: Record<string, DeviceName> = { stdout: 'stdio', stdin: 'stdio', log: 'logs' };

/** What a test's devices fall back on. */
const MISSING = {};
for (const name of DEVICE_NAMES) refuse(name, `add the tag { ${DEVICE_TAGS[name]}: true }`);
for (const [wrong, right] of Object.entries(MISNOMERS)) refuse(wrong, `the device is called devices.${right}`);

function refuse(name: string, remedy: string): void {
  define(MISSING, name, {
    get() {
      throw new Error(`Cannot use devices.${name}: ${remedy}`);
    },
  });
}

/** Declares a test or a suite in the current scope, with the tags that it has and those that it inherits. */
export function createDeclaration(kind: Declaration['kind'], own: Tags, name = '', isSkipped = false): Declaration {
  const outer = currentScope();
  const tags = inheritTags(own, outer);
  if (kind === 'suite') {
    return { name, kind, isSkipped, scope: new Scope(outer, { tags, level: tags.logLevel }), equip() {} };
  }
  const declaration: Declaration = {
    name,
    kind,
    isSkipped,
    equip(run) {
      if (run.declaration !== declaration) ensureDevices(run, tags, outer);
      run.declaration = declaration;
    },
  };
  return declaration;
}

/** Lets the runners give tags to tests that were not declared through us. */
export function offerDeclarations(): void {
  adoption.declare ??= (kind, options) => createDeclaration(kind, readTags(callerOf(kind), options, 'stock'));
}

export const callerOf = (kind: Declaration['kind']): string => (kind === 'suite' ? 'describe' : 'test');

/** Opens the devices that `tags` ask for, in a new scope inside `outer`, and gives it to the run. */
export function openDevices(run: TestRun, tags: Tags, outer: Scope | undefined): void {
  const devices: Devices = Object.create(MISSING);
  const scope = new Scope(outer, { test: run, hook: undefined, tags, devices, level: tags.logLevel });
  for (const name of DEVICE_NAMES) {
    const options = optionsOf(name, tags);
    if (options) define(devices, name, { value: scope.open(name, options, 'tag').device, enumerable: true });
  }
  run.audit = tags.failOnLog ? auditLog(run, scope.logs as Capture, tags.failOnLog) : undefined;
  run.equip(scope);
}

/** As {@link openDevices}. A hook that came before the test was known may have opened the right ones already. */
function ensureDevices(run: TestRun, tags: Tags, outer: Scope | undefined): void {
  const opened = run.scope?.tags;
  const areRight =
    opened && [...Object.values(DEVICE_TAGS), 'failOnLog' as const].every((tag) => opened[tag] === tags[tag]);
  if (areRight) run.equip(new Scope(run.scope, { tags, level: tags.logLevel }));
  else openDevices(run, tags, outer);
}

function optionsOf(name: DeviceName, tags: Tags): CaptureOptions | undefined {
  const tag = tags[DEVICE_TAGS[name]];
  if (isString(tag)) return name === 'logs' ? { level: tag as Level } : { input: tag };
  const isImplied = name === 'logs' && tags.failOnLog;
  return tag === true || (!tag && isImplied) ? {} : tag || undefined;
}

/**
 * The devices of the running test, from anywhere in its scope: a helper, a hook, or a runner that has no context.
 *
 * @example
 * ```js
 * const printed = () => currentDevices().stdio.flush();
 *
 * test('greets', { captureStdio: true }, () => {
 *   console.log('Hello');
 *   assert.equal(printed(), 'Hello\n');
 * });
 * ```
 */
export function currentDevices(): Devices {
  const devices = currentScope()?.devices;
  if (devices) return devices;
  throw new Error(
    "Cannot get the devices outside a running test: use this package's test or tagged, or preload capture-tags/auto",
  );
}
