import assert from 'node:assert/strict';
import { test } from 'node:test';
import { captureIo, captureLog, withLog } from 'capture-tags';
import { askNameAndGreet, greet, transfer } from './bank.mjs';

test('greets', () => {
  const out = captureIo(() => greet('Ada'));
  assert.equal(out, 'Hello, Ada!\n');
});

test('asks for a name', async () => {
  assert.equal(await captureIo('Ada\n', askNameAndGreet), 'Name? Hello, Ada!\n');
});

test('logs a transfer', () => {
  const { result, log } = withLog(() => transfer(4));
  assert.equal(result, true);
  assert.equal(log, '[info] transferred 4\n');
});

test('warns over the limit', () => {
  const log = captureLog({ level: 'warn' }, () => transfer(101));
  assert.equal(log, '[warn] over the limit\n');
});
