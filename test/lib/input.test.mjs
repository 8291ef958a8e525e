import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import process, { stdin as importedStdin } from 'node:process';
import readline from 'node:readline';
import { createInterface } from 'node:readline/promises';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { confirm, input, password, select } from '@inquirer/prompts';
import { captureIo, describe, test, testWithParams, withIo } from 'capture-tags';
import ora from 'ora';
import { runScript } from '../support/project.mjs';
import { on, runtime, since, tick } from '../support/runtime.mjs';

const { Bun, Deno } = globalThis;
const terminal = (options) => createInterface({ input: process.stdin, output: process.stdout, ...options });
const resultOf = async (...args) => (await withIo(...args)).result;

async function collect(read) {
  const parts = [];
  const buffer = new Uint8Array(3);
  for (let count = await read(buffer); count; count = await read(buffer)) parts.push(buffer.slice(0, count));
  return Buffer.concat(parts).toString();
}

// Each reader reads standard input to its end. A second entry names the runtime that it applies to.
const READERS = {
  events: [
    async () => {
      let all = '';
      process.stdin.setEncoding('utf8').on('data', (chunk) => {
        all += chunk;
      });
      await once(process.stdin, 'end');
      return all;
    },
  ],
  "'readable' events": [
    async () => {
      let all = '';
      process.stdin.on('readable', () => {
        all += process.stdin.read() ?? '';
      });
      await once(process.stdin, 'end');
      return all;
    },
  ],
  iteration: [() => text(process.stdin)],
  pipe: [() => text(process.stdin.pipe(new PassThrough()))],
  'readFileSync(0)': [() => fs.readFileSync(0, 'utf8')],
  'readFileSync(process.stdin.fd)': [() => fs.readFileSync(process.stdin.fd).toString()],
  'readSync(0)': [() => collect((buffer) => fs.readSync(0, buffer))],
  'Deno.stdin.read': [() => collect((buffer) => Deno.stdin.read(buffer)), 'deno'],
  'Deno.stdin.readSync': [() => collect((buffer) => Deno.stdin.readSync(buffer)), 'deno'],
  'Deno.stdin.readable': [() => new Response(Deno.stdin.readable).text(), 'deno'],
  'Bun.stdin.text': [() => Bun.stdin.text(), 'bun'],
  'Bun.stdin.stream': [() => new Response(Bun.stdin.stream()).text(), 'bun'],
};

describe('each reader gets its own input to the end, also when there is none', () => {
  const rows = Object.entries(READERS).filter(([, [, only]]) => (only ?? runtime) === runtime);
  testWithParams(
    ([title]) => title,
    rows,
    async ([, [read]]) => {
      const inputs = ['a😀\r\nb', 'c\n\nd\n', ''];
      assert.deepEqual(await Promise.all(inputs.map((input) => resultOf({ input }, read))), inputs);
    },
  );
});

describe('readline', () => {
  testWithParams(
    'answers successive questions, whatever is awaited between them',
    { piped: false, 'on a terminal': true },
    async (tty) => {
      const answers = await resultOf({ input: 'a\r\nb\nc', tty }, async () => {
        const rl = terminal();
        await sleep(5);
        const first = [await rl.question('1? '), await rl.question('2? ')];
        await sleep(5);
        const last = await rl.question('3? ');
        rl.close();
        return [...first, last];
      });
      assert.deepEqual(answers, ['a', 'b', 'c']);
    },
  );

  test('answers an interface per question, and leaves unread lines on the device', async () => {
    const ask = () =>
      new Promise((resolve) => {
        const rl = readline.createInterface({ input: process.stdin });
        rl.question('', (answer) => resolve(rl.close() ?? answer));
      });
    const result = await resultOf('a\nb\nc\n', async (io) => [
      await ask(),
      await tick(),
      await ask(),
      await tick(),
      io.contents().input,
    ]);
    assert.deepEqual(result, ['a', undefined, 'b', undefined, 'c\n']);
  });

  test('gives `for await` every line', async () => {
    const output = await captureIo('a\nb\nc', async () => {
      const rl = terminal();
      await sleep(5);
      for await (const line of rl) await sleep(1).then(() => console.log(line));
    });
    assert.equal(output, 'a\nb\nc\n');
  });

  test('runs handlers in the scope, and closes at the end of input', async () => {
    assert.equal(await captureIo('a\nb\n', () => once(terminal().on('line', console.log), 'close')), 'a\nb\n');
    assert.equal(await captureIo(() => once(terminal(), 'close')), '');
  });

  test("a 'close' listener does not end the input between questions", async () => {
    const output = await captureIo('a\n', async () => {
      const rl = terminal().on('close', () => console.log('closed'));
      const answer = await rl.question('');
      await sleep(5);
      console.log(answer);
      await once(rl, 'close');
    });
    assert.equal(output, 'a\nclosed\n');
  });

  test('works on the stream that `import { stdin }` holds', async () => {
    for (const line of ['a', 'b']) {
      const answer = await resultOf(`${line}\n`, async () => {
        const rl = createInterface({ input: importedStdin });
        await sleep(2);
        return rl.question('').finally(() => rl.close());
      });
      assert.equal(answer, line);
    }
  });

  test('needs no timer', { ...since({ bun: '1.4', deno: '2.9' }), allowOutput: [/ExperimentalWarning/] }, async (t) => {
    t.mock.timers.enable({ apis: ['setTimeout', 'setInterval', 'setImmediate'] });
    try {
      const answers = await resultOf('a\nb\n', async () => {
        const rl = terminal();
        return [await rl.question(''), await rl.question('')];
      });
      assert.deepEqual(answers, ['a', 'b']);
    } finally {
      t.mock.timers.reset();
    }
  });

  test('holds a conversation when interactive', { captureStdio: { interactive: true } }, async ({
    devices: { stdio },
  }) => {
    const program = (async () => {
      const rl = terminal();
      console.log(`Hello, ${await rl.question('Name? ')}`);
      for await (const line of rl) console.log(line.toUpperCase());
      console.log('Bye');
    })();
    await stdio.waitFor('Name? ');
    stdio.inputWrite('A');
    await tick();
    stdio.inputPuts('da');
    await stdio.waitFor(/Hello/);
    stdio.inputPuts('x');
    stdio.endInput();
    await program;
    assert.equal(stdio.flush(), 'Name? Hello, Ada\nX\nBye\n');
  });
});

describe('a long input', () => {
  const lines = Array.from({ length: 20_000 }, (_, index) => `日本 ${index}`);
  const long = `${lines.join('\r\n')}\r\n`;
  const open = () => createInterface({ input: process.stdin });

  const LINE_READERS = {
    'for await': async (rl, seen) => {
      for await (const line of rl) seen.push(line);
    },
    "the 'line' event": (rl, seen) =>
      once(
        rl.on('line', (line) => seen.push(line)),
        'close',
      ),
  };
  testWithParams('reaches readline whole, in far fewer turns than it has lines', LINE_READERS, async (read) => {
    const seen = [];
    let turns = 0;
    const reading = withIo({ input: long }, () => read(open(), seen));
    for (; seen.length < lines.length; turns++) await new Promise(setImmediate);
    await reading;
    assert.deepEqual(seen, lines);
    assert.ok(turns < 2000, `${turns} turns`);
  });

  test("reaches a 'data' listener a line at a time, also beside readline", async () => {
    const chunks = [];
    await captureIo({ input: long }, () => {
      process.stdin.on('data', (chunk) => chunks.push(`${chunk}`.trim()));
      return once(
        open().on('line', () => {}),
        'close',
      );
    });
    assert.deepEqual(chunks, lines);
  });

  const ONE_BY_ONE = {
    asks: (rl) => rl.question(''),
    'listens anew': async (rl) => (await once(rl, 'line'))[0],
  };
  testWithParams('loses no line to a program that, for each,', ONE_BY_ONE, async (next) => {
    const seen = await resultOf({ input: long }, async () => {
      const rl = open();
      const answers = [];
      while (answers.length < 1500) answers.push(await next(rl));
      rl.close();
      return answers;
    });
    assert.deepEqual(seen, lines.slice(0, 1500));
  });

  test('waits for a listener that pauses at each line', async () => {
    const rest = await resultOf({ input: long }, async (io) => {
      const rl = open().on('line', (line) => {
        rl.pause();
        setImmediate(() => setImmediate(() => (line === lines[1499] ? rl.close() : rl.resume())));
      });
      await once(rl, 'close');
      return io.readLine();
    });
    assert.equal(rest, `${lines[1500]}\n`);
  });

  testWithParams(
    'leaves what follows the line at which the program stops',
    { early: 5, late: 19_998 },
    async (last) => {
      const answer = await resultOf({ input: long }, async () => {
        for await (const line of open()) if (line === lines[last]) break;
        return open().question('');
      });
      assert.equal(answer, lines[last + 1]);
    },
  );
});

test('a capture leaves a piped real standard input unopened', on('node'), () => {
  const { all } = runScript(
    `import { captureIo } from 'capture-tags';
    const isOpen = () => process._getActiveHandles().some((handle) => handle.fd === 0);
    captureIo('a', () => {});
    console.log(isOpen(), process.stdin && isOpen());`,
  );
  assert.equal(all, 'false true\n');
});

describe('prompts', () => {
  testWithParams('@inquirer/prompts get successive lines', { piped: false, 'on a terminal': true }, async (tty) => {
    const answers = await resultOf({ input: 'Ada\n\x1b[B\nsecret\nn\n', tty }, async () => {
      const name = await input({ message: 'Name', validate: () => sleep(20, true) });
      await sleep(5);
      const colour = await select({ message: 'Colour', choices: ['red', 'blue'] });
      return [name, colour, await password({ message: 'Password' }), await confirm({ message: 'Sure' })];
    });
    assert.deepEqual(answers, ['Ada', 'blue', 'secret', false]);
  });

  test('a prompt that rejects an answer gets the next line', async () => {
    const ask = () => input({ message: 'Name', validate: (name) => sleep(5, name !== '') });
    assert.equal(await resultOf('\nAda\n', ask), 'Ada');
  });

  test('prompt and confirm read lines and show their questions', on('deno', 'bun'), () => {
    const ask = () => [
      prompt('Name?'),
      prompt('Town?', 'Rome'),
      globalThis.confirm('Sure?'),
      prompt(),
      globalThis.confirm(),
    ];
    assert.deepEqual(withIo('Ada\n\ny\n', ask), {
      result: ['Ada', 'Rome', true, null, false],
      output: 'Name? Town? [Rome] Sure? [y/N] Prompt Confirm [y/N] ',
    });
    assert.equal(
      captureIo({ input: 'a\n', capturePrompt: false }, () => prompt('Name?')),
      '',
    );
  });

  test("Bun's console iterates over the lines", on('bun'), async () => {
    assert.deepEqual(await resultOf('a\r\nb\n', () => Array.fromAsync(console)), ['a', 'b']);
  });

  test('tty makes a spinner draw, and gives stdin a raw mode', async () => {
    // Ora stays still on a CI machine, or a dumb terminal.
    const { CI, TERM } = process.env;
    delete process.env.CI;
    delete process.env.TERM;
    const spin = (tty) =>
      withIo({ tty }, () =>
        captureIo('stderr', { tty }, () => void ora({ text: 'Loading', hideCursor: false }).start().succeed('Done')),
      ).result;
    const [drawn, plain] = [spin(true), spin(false)];
    Object.assign(process.env, CI && { CI }, TERM && { TERM });
    assert.ok(drawn.includes('\x1b[1G') && drawn.includes('Loading'), drawn);
    assert.ok(!plain.includes('\x1b[1G') && plain.includes('Done'), plain);
    assert.equal(withIo({ tty: true }, () => process.stdin.setRawMode(true).isRaw).result, true);
  });
});
