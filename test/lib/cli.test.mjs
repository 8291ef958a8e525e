import assert from 'node:assert/strict';
import { EventEmitter } from 'node:events';
import process, { exit as importedExit } from 'node:process';
import { setTimeout as sleep } from 'node:timers/promises';
import { captureLog, describe, test, testWithParams, withLog } from 'capture-tags';
import { withCli } from 'capture-tags/cli';
import { Command } from 'commander';
import yargs from 'yargs';
import { runScript, runTests } from '../support/project.mjs';
import { isAtLeast, on, runtime, tick } from '../support/runtime.mjs';

const { Deno } = globalThis;

async function greet({ name, code }) {
  await sleep(1);
  console.log(`Hello, ${name}`);
  if (code) process.exitCode = Number(code);
}

const PROGRAMS = {
  commander: () =>
    new Command('greet').requiredOption('--name <name>').option('--code <code>').action(greet).parseAsync(),
  yargs: () =>
    yargs(process.argv.slice(2))
      .scriptName('greet')
      .command('$0', 'greets', { name: { demandOption: true }, code: {} }, greet)
      .strict()
      .parseAsync(),
};

describe('a real program', () => {
  testWithParams('shows its help', PROGRAMS, async (main) => {
    const { exitCode, stdout, stderr } = await withCli({ args: ['--help'] }, main);
    assert.deepEqual([exitCode, stdout.includes('--name'), stdout.includes('Hello'), stderr], [0, true, false, '']);
  });

  testWithParams('reports a usage error', PROGRAMS, async (main) => {
    const { exitCode, stdout, stderr } = await withCli({ args: ['--name', 'Ada', '--nope'] }, main);
    assert.deepEqual([exitCode, stdout.trim(), /unknown (option|argument).*nope/i.test(stderr)], [1, '', true]);
  });

  testWithParams('runs an async action that sets the exit code', PROGRAMS, async (main) => {
    const before = process.exitCode;
    const { exitCode, output } = await withCli({ args: ['--name', 'Ada', '--code', '3'] }, main);
    assert.deepEqual([exitCode, output, process.exitCode ?? 0], [3, 'Hello, Ada\n', before ?? 0]);
  });

  testWithParams('runs beside itself', PROGRAMS, async (main) => {
    const results = await Promise.all(
      [['--name', 'Ada'], [], ['--name', 'Bob']].map((args) => withCli({ args }, main)),
    );
    assert.deepEqual(
      results.map(({ exitCode, stdout }) => `${exitCode} ${stdout.trim()}`),
      ['0 Hello, Ada', '1 ', '0 Hello, Bob'],
    );
  });
});

describe('withCli', () => {
  test('gives both streams apart and in order, and the result', () => {
    const ran = withCli({ input: 'Ada\n', stripAnsi: true }, (io) => {
      console.log('\x1b[1ma\x1b[0m');
      console.error('b');
      process.stdout.write(io.readLine());
      return 7;
    });
    assert.deepEqual(ran, { result: 7, exitCode: 0, stdout: 'a\nAda\n', stderr: 'b\n', output: 'a\nb\nAda\n' });
  });

  test('gives the arguments in its scope only, and none by default', async () => {
    const { argv } = process;
    const running = withCli({ args: ['a'] }, () => tick().then(() => [process.argv.slice(2), Deno?.args ?? ['a']]));
    assert.equal(process.argv, argv);
    assert.deepEqual(withCli(() => process.argv.slice(2)).result, []);
    assert.deepEqual((await running).result, [['a'], ['a']]);
  });

  test('makes both streams terminals under tty', () => {
    assert.deepEqual(withCli({ tty: true }, () => [process.stdout.isTTY, process.stderr.columns]).result, [true, 80]);
  });

  test('lets any other error through, and gives the exit code back', async () => {
    const error = new Error('boom');
    const fail = async () => {
      process.exitCode = 9;
      throw error;
    };
    await assert.rejects(withCli(fail), (thrown) => thrown === error);
    assert.notEqual(process.exitCode, 9);
  });

  test('names what is wrong with an argument', () => {
    assert.throws(
      () => withCli({ args: 'a b' }, () => {}),
      /args for withCli: got 'a b', expected an array of a string/,
    );
    assert.throws(() => withCli({ argv: [] }, () => {}), /got 'argv', expected 'args'/);
    for (const options of [{ env: { A: 'b' } }, { cwd: '.' }]) {
      assert.throws(() => withCli(options, () => {}), /(env|cwd) for withCli: .* runCli/);
    }
    assert.throws(() => withCli({}), /callback for withCli/);
    assert.throws(() => withCli(() => process.exit('soon')), /exit code: got 'soon'/);
  });
});

describe('an exit', () => {
  const never = (start) => new Promise(() => void start());
  const FROM = {
    'the callback': (exit) => exit(),
    'after an await': async (exit) => {
      await tick();
      exit();
    },
    'a timer': (exit) => never(() => setTimeout(exit, 1)),
    'an async timer': (exit) => never(() => setTimeout(async () => exit(await tick()), 1)),
    'a tick': (exit) => never(() => process.nextTick(exit)),
    'a listener': (exit) => {
      const emitter = new EventEmitter().on('stop', exit);
      return never(() => setImmediate(() => emitter.emit('stop')));
    },
  };
  testWithParams('ends the call, and stops the program, from', FROM, async (program) => {
    let wentOn = false;
    function exit() {
      console.log('bye');
      process.exit(4);
      wentOn = true;
    }
    const { result, exitCode, output } = await withCli(() => program(exit));
    assert.deepEqual([result, exitCode, output], [undefined, 4, 'bye\n']);
    // Bun 1.3 has no async stack in a scope, so there an exit after an await returns.
    if (runtime !== 'bun' || isAtLeast('1.4')) assert.equal(wentOn, false);
  });

  const UNAWAITED = {
    'a promise that nobody waits for': () => never(() => tick().then(() => process.exit(4))),
    'a listener on standard input': () => never(() => process.stdin.on('data', () => process.exit(4))),
  };
  testWithParams('ends the call from', UNAWAITED, async (program) => {
    assert.equal((await withCli({ input: 'q' }, program)).exitCode, 4);
  });

  test('without a code takes process.exitCode', () => {
    const program = () => {
      process.exitCode = 5;
      process.exit();
    };
    assert.equal(withCli(program).exitCode, 5);
  });

  test('of Deno counts too', on('deno'), () => assert.equal(withCli(() => Deno.exit(6)).exitCode, 6));

  test('that was imported by name counts too', on('node', 'deno'), () =>
    assert.equal(withCli(() => importedExit(6)).exitCode, 6),
  );

  test('that escapes us fails the run, and says why', on('node', 'bun'), () => {
    const { status, all } = runTests(`import { test } from 'node:test'; const { exit } = process;
      const { withCli } = await import('capture-tags/cli');
      test('a', () => withCli(() => exit(0)));`);
    assert.deepEqual([status, all.includes('Call it as process.exit()')], [1, true], all);
  });

  test('stands, whatever the program does after catching it', async () => {
    async function stubborn() {
      try {
        process.exit(2);
      } catch {
        console.error('caught');
        process.exitCode = 7;
        await sleep(10);
        console.log('later');
        process.exitCode = 8;
        process.exit(9);
      }
    }
    const { result, log } = await withLog(() => withCli(stubborn).finally(() => sleep(50)));
    assert.deepEqual([result.exitCode, result.output, log, process.exitCode ?? 0], [2, '', '', 0]);
  });

  test('after the call has ended fails the test, even if the program swallows that', () => {
    const { status, all } =
      runTests(`import process from 'node:process'; import { test } from 'capture-tags'; import { withCli } from 'capture-tags/cli';
      test('late', async () => {
        withCli(() => void setTimeout(() => { try { process.exit(0); } catch {} }));
        await new Promise((done) => setTimeout(done, 50));
      });
      test('next-one', () => {});`);
    assert.equal(status, 1);
    assert.match(all, /Cannot take process\.exit\(0\): its withCli call has already ended/);
  });
});

describe("a program's exit listeners", () => {
  const ENDINGS = {
    'an exit': () => process.exit(3),
    'a return': () => {
      process.exitCode = 3;
    },
    'an exit from a timer': () => new Promise(() => setTimeout(() => process.exit(3))),
    'a promise': async () => {
      await tick();
      process.exitCode = 3;
    },
  };
  testWithParams('run once, in order and as part of the call, after', ENDINGS, async (end) => {
    const before = process.listeners('exit');
    const removed = () => console.log('removed');
    const { exitCode, stdout } = await withCli(() => {
      process.on('exit', (code) => console.log(`second ${code}`));
      process.prependOnceListener('exit', () => console.log('first'));
      process.on('exit', removed).off('exit', removed);
      return end();
    });
    assert.deepEqual([exitCode, stdout, process.listeners('exit')], [3, 'first\nsecond 3\n', before]);
  });

  test('may change the code', () => {
    const codeAfter = (listener) => withCli(() => process.on('exit', listener).exit(1)).exitCode;
    assert.deepEqual([codeAfter(() => process.exit(5)), codeAfter(() => Reflect.set(process, 'exitCode', 6))], [5, 6]);
    assert.equal(process.exitCode ?? 0, 0);
  });

  test('run after a throw too, which comes through', () => {
    const codes = [];
    const crash = () => process.on('exit', (code) => codes.push(code)) && assert.fail('crashed');
    assert.throws(() => withCli(crash), /crashed/);
    assert.deepEqual(codes, [1]);
  });

  test('are its own, beside another program', async () => {
    const named = (name, delay) => withCli(() => process.on('exit', () => console.log(name)) && sleep(delay));
    const results = await Promise.all([named('a', 1), named('b', 20)]);
    assert.deepEqual(
      results.map(({ stdout }) => stdout),
      ['a\n', 'b\n'],
    );
  });
});

test("after an exit, the program's timers do not keep the process alive, and the test's do", () => {
  // Only Node's runner waits for timers, so only there are those of `node:timers` followed.
  const { status, all } = runScript(`import process from 'node:process'; import { withCli } from 'capture-tags/cli';
    import { setTimeout as sleep } from 'node:timers/promises';
    const again = () => setTimeout(again, 1);
    setTimeout(() => console.log('ours'), 200);
    await withCli(async () => {
      setInterval(() => process.stderr.write('.'), 5);
      again();
      ${runtime === 'node' ? 'sleep(1e6);' : ''}
      await sleep(20);
      process.exit(1);
    });`);
  assert.deepEqual([status, all], [0, 'ours\n']);
});

describe('a run does not turn green', () => {
  const HEAD = `import process from 'node:process'; import { test } from 'node:test'; import { withCli } from 'capture-tags/cli';
    const sleep = (ms) => new Promise((done) => setTimeout(done, ms));`;
  const IMPORTS = "test('imports', async () => { await withCli(() => import('./bin.mjs')); await sleep(100); });";
  const run = (bin, tests) => runTests(HEAD + tests, { files: { 'bin.mjs': bin }, deno: ['--allow-all'] });

  const BINS = {
    'at once': 'process.exit(0);',
    'and swallows that': 'try { process.exit(0); } catch {}',
    'from a main that nobody awaits': 'setTimeout(() => process.exit(), 20);',
  };
  testWithParams('for an imported program that exits', BINS, (bin) => {
    const { status, all } = run(bin, `${IMPORTS} test('b', () => { throw new Error(['a real', 'bug'].join(' ')); });`);
    assert.deepEqual([status, all.includes('a real bug')], [1, true], all);
    // Bun 1.3 keeps the scope in a module.
    if (runtime === 'bun' && isAtLeast('1.4')) assert.match(all, /Run the program's file with runCli/);
  });

  test("and later tests keep their output and their unhandled rejections, after an imported program's exit", () => {
    // Deno 2.8's `node:test` ignores an unhandled rejection.
    const later = `(globalThis.Deno?.test ?? test)('b', async () => {
      console.log(['still', 'heard'].join(' '));
      Promise.reject(new Error(['a real', 'bug'].join(' ')));
      await sleep(50);
    });`;
    const { status, all } = run('process.exit(2);', IMPORTS + later);
    assert.deepEqual([status, all.includes('still heard'), all.includes('a real bug')], [1, true, true], all);
  });

  test('for an exit from a listener that the test calls', () => {
    const { status, all } = run(
      '',
      `test('a', async () => {
        const running = withCli(() => new Promise(() => process.once('SIGUSR2', () => process.exit(0))));
        try { process.emit('SIGUSR2'); } catch {}
        await running;
      });`,
    );
    assert.deepEqual([status, all.includes("Run the program's file with runCli")], [1, true], all);
  });
});

describe('a failing test', () => {
  const SOURCE = `import assert from 'node:assert/strict'; import { withCli } from 'capture-tags/cli';
    const say = (text) => withCli(() => console.error('said ' + text));
    say('outside');
    test('passes', () => void say('quietly'));
    test('fails', () => {
      for (let i = 0; i < 3000; i++) say('number ' + i + '.');
      assert.equal(say('loudly').exitCode, 2);
    });`;
  testWithParams(
    'shows what its last programs printed, and nothing of the others',
    ['capture-tags', 'node:test'],
    (from) => {
      const { all } = runTests(`import { test } from '${from}'; ${SOURCE}`);
      const shown = ['loudly', 'number 2999.', 'number 1.', 'quietly', 'outside'].map((text) =>
        all.includes(`said ${text}`),
      );
      assert.deepEqual(shown, [true, true, false, false, false], all);
    },
  );
});

test('an endless program that alternates its streams meets maxBytes within a heap of 1 GB', on('node'), () => {
  const { all } = runScript(
    `import { withCli } from 'capture-tags/cli';
    try {
      withCli(() => { for (;;) { process.stdout.write('a'); process.stderr.write('b'); } });
    } catch (error) { console.log(error.message); }`,
    { env: { NODE_OPTIONS: '--max-old-space-size=1024' } },
  );
  assert.match(all, /^Cannot capture more than maxBytes/);
});

describe('process.exitCode', () => {
  const leaving = (code, delay) =>
    withCli(async () => {
      await sleep(delay);
      process.exitCode = code;
    });

  test('fails calls that overlap, and says so', async () => {
    const outcomes = await Promise.allSettled([leaving(3, 1), leaving(0, 10)]);
    for (const { reason } of outcomes) assert.match(reason.message, /calls of withCli overlapped/);
    assert.equal(process.exitCode ?? 0, 0);
  });

  test('is exact for a synchronous call beside one that waits', async () => {
    const waiting = leaving(3, 5);
    const { exitCode } = withCli(() => {
      process.exitCode = 4;
    });
    assert.deepEqual([exitCode, (await waiting).exitCode], [4, 3]);
  });

  test('still fails the run for a test that fails meanwhile', on('node'), () => {
    const { status, all } = runTests(
      `import { describe, it } from 'node:test'; import { withCli } from 'capture-tags/cli';
      const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
      describe('suite', { concurrency: true }, () => {
        it('fails', async () => { await sleep(10); throw new Error('no'); });
        it('runs', async () => console.log('code', (await withCli(() => sleep(50))).exitCode));
      });`,
      { node: [] },
    );
    assert.deepEqual([status, /code \d/.exec(all)[0]], [1, 'code 0']);
  });
});

test('stripAnsi works on logs', () => {
  const coloured = () => console.warn('\x1b[33mcareful\x1b[0m');
  assert.equal(captureLog({ stripAnsi: true }, coloured), '[warn] careful\n');
  assert.equal(withLog({ stripAnsi: true }, coloured).records[0].message, 'careful');
});
