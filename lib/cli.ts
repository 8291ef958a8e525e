import { hookExit } from './cli/exit.ts';
import { install } from './runtimes/install.ts';
import { keepLedger } from './strict/ledger.ts';
import { slot } from './support/registry.ts';

export { keys } from './cli/keys.ts';
export { type RunCliOptions, type RunCliResult, type RunningCli, runCli } from './cli/run-cli.ts';
export type { CliOptions } from './cli/run-program.ts';
export { type ScreenOptions, screen } from './cli/screen.ts';
export { type CliResult, withCli } from './cli/with-cli.ts';

// A failing test can show what its programs printed only if the runner is followed from the start.
install().runner.follow();
keepLedger();
slot('exit hooks', hookExit);
