// Under the flag a registered logger does what it does without us, and the test has the records all the same.
import assert from 'node:assert/strict';
import { before, describe, test } from 'capture-tags';
import { runTests } from '../support/project.mjs';

// Each case logs, and gives what its transports and its own code have seen.
const SUITE = `import { AsyncLocalStorage } from 'node:async_hooks';
import { appendFileSync } from 'node:fs';
import { test } from 'node:test';
import * as logtape from '@logtape/logtape';
import { createConsola } from 'consola';
import loglevel from 'loglevel';
import pino from 'pino';
import winston from 'winston';

const ours = process.env.REGISTER && { ...(await import('capture-tags')), ...(await import('capture-tags/loggers')) };
const register = (logger) => (ours?.useLogger(logger), logger);
const counter = (count = 0) => () => ++count;
const everyOther = (count = counter()) => () => count() % 2 === 1;
const thrice = (log) => ['a', 'b', 'c'].forEach((message) => log(message));

const { combine, json, printf } = winston.format;
const numbered = (key, count = counter()) => winston.format((info) => Object.assign(info, { [key]: count() }))();
const transport = (seen, format) => new winston.Transport({ format, log: (info, done) => done(void seen.push(info[Symbol.for('message')])) });
const create = (format, ...transports) => register(winston.createLogger({ format, transports }));

const meta = { category: ['logtape', 'meta'], lowestLevel: null };
const sampled = (seen) => ({
  sinks: { out: ({ rawMessage }) => seen.push(rawMessage) },
  filters: { sample: everyOther() },
  loggers: [{ category: 'app', sinks: ['out'], filters: ['sample'] }, meta],
});
const tape = register(logtape.getLogger('app'));

const CASES = {
  pino(seen) {
    const options = { base: null, timestamp: false, serializers: { n: counter() } };
    const logger = register(pino(options, { write: (line) => seen.push(line) }));
    thrice((message) => logger.warn({ n: 0 }, message));
  },
  'winston, with formats that count'(seen) {
    const shared = combine(numbered('m'), json());
    const logger = create(numbered('n'), transport(seen, shared), transport(seen, shared));
    thrice((message) => logger.warn(message));
  },
  'winston, with a format that samples'(seen) {
    const admit = everyOther();
    const logger = create(combine(winston.format((info) => admit() && info)(), json()), transport(seen));
    thrice((message) => logger.warn(message));
  },
  'winston, with formats that hide'(seen) {
    const hide = (key) => winston.format((info) => Object.assign(info, { [key]: '***' }))();
    const logger = create(winston.format.timestamp({ format: () => 'now' }), transport(seen, combine(hide('pin'), json())), transport(seen, combine(hide('key'), json())));
    logger.warn('a', { pin: 4242, key: 'secret' });
  },
  'winston, with an error'(seen) {
    create(json(), transport(seen, printf(({ level }) => level + ': boom'))).error(Object.assign(new Error('boom'), { stack: 's' }));
  },
  consola(seen) {
    const logger = register(createConsola({ level: 3, throttle: 60_000, throttleMin: 1, reporters: [{ log: ({ args }) => seen.push(args) }] }));
    for (const message of 'aaaaab') logger.warn(message);
  },
  loglevel(seen) {
    const count = counter();
    loglevel.methodFactory = () => (message) => seen.push(message + count());
    register(loglevel).setLevel('warn', false);
    thrice(loglevel.warn);
  },
  LogTape(seen) {
    logtape.configureSync({ reset: true, ...sampled(seen) });
    thrice((message) => tape.warn(message));
  },
  'LogTape, in a scoped configuration'(seen) {
    logtape.configureSync({ reset: true, sinks: {}, loggers: [meta], contextLocalStorage: new AsyncLocalStorage() });
    logtape.withConfigSync(sampled(seen), () => thrice((message) => tape.warn(message)));
  },
  'LogTape, without a sink'(seen) {
    logtape.configureSync({ reset: true, sinks: {}, loggers: [meta] });
    seen.push(tape.isEnabledFor('warning'));
    tape.warn('a');
  },
};
for (const [name, run] of Object.entries(CASES)) {
  test(name, async () => {
    const seen = [];
    run(seen);
    await new Promise(setImmediate);
    appendFileSync('results', JSON.stringify([name, { seen, log: ours?.currentDevices().logs.flush() }]) + '\\n');
  });
}`;

const warnings = (...texts) => texts.map((text) => `[warn] ${text}\n`).join('');
const LOGS = {
  pino: warnings('a n=1', 'b n=2', 'c n=3'),
  'winston, with formats that count': warnings('a n=1 m=1', 'b n=2 m=3', 'c n=3 m=5'),
  'winston, with a format that samples': warnings('a', 'c'),
  'winston, with formats that hide': warnings('a pin=*** key=***'),
  'winston, with an error': '[error] boom stack=s\n',
  consola: warnings(...'aaaaab'),
  loglevel: warnings(...'abc'),
  LogTape: warnings('a', 'c'),
  'LogTape, in a scoped configuration': warnings('a', 'c'),
  'LogTape, without a sink': warnings('a'),
};

function resultsOf(options) {
  const dependencies = ['@logtape/logtape', 'consola', 'loglevel', 'pino', 'winston'];
  const files = { results: '' };
  const { status, all, read } = runTests(SUITE, { ...options, dependencies, deno: ['-A'], files, read: 'results' });
  assert.equal(status, 0, all);
  return Object.fromEntries(read.match(/.+/g).map((line) => JSON.parse(line)));
}

describe('a registered logger under the flag', () => {
  let plain;
  let flagged;
  before(() => {
    plain = resultsOf({});
    flagged = resultsOf({ preloads: ['auto'], env: { REGISTER: '1' } });
  });

  for (const [name, log] of Object.entries(LOGS)) {
    test(`behaves as without us, and gives records: ${name}`, () => {
      assert.notDeepEqual(plain[name].seen, []);
      assert.deepEqual(flagged[name], { seen: plain[name].seen, log });
    });
  }
});
