// Times the import of the main entry, alone or with the flag, strict mode, `cli` and `loggers`.
// Usage: node test/bench/entries.mjs main|all
import 'node:test';
import { writeSync } from 'node:fs';
import process from 'node:process';

const ENTRIES = { main: [''], all: ['/auto', '/strict', '', '/cli', '/loggers'] };

const start = performance.now();
for (const entry of ENTRIES[process.argv[2]]) await import(`capture-tags${entry}`);
writeSync(2, `\nfigure ${performance.now() - start}\n`);
