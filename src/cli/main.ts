#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { codeOf, WatchkeepError } from '../common/errors.js';
import { commandLine } from './arguments.js';
import { addWatchCommand } from './commands/watch.js';
import { EXIT, wasInterrupted } from './exit.js';
import { printError } from './terminal.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

const EXAMPLES = `
Examples:
  watchkeep src --include '*.ts' --json    print changes; "watchkeep watch --help" has the flags
  watchkeep run src -- npm test            run a command after each change
  watchkeep changes src --since state      what changed since last time`;

const program = new Command('watchkeep')
  .description('Tells what changed on disk, and misses nothing.')
  .version(version)
  .addHelpText('after', EXAMPLES)
  .enablePositionalOptions()
  .showHelpAfterError('Run with --help to see what it takes.')
  .configureOutput({
    outputError: (message) =>
      printError(
        message
          .replace(/^error: /, '')
          .trim()
          .replace('\n(', ' ('),
      ),
  })
  .exitOverride();
addWatchCommand(program);

// Whoever read the output has had enough, as `head` does.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') printError(`Cannot write the output: ${error.message}`);
  process.exit(codeOf(error) === 'EPIPE' ? EXIT.success : EXIT.failure);
});
process.stderr.on('error', () => {});

try {
  const words = commandLine();
  if (words.length === 0) program.help({ error: true });
  await program.parseAsync(words, { from: 'user' });
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? EXIT.success : EXIT.wrongUse;
  } else if (error instanceof WatchkeepError) {
    printError(error.message);
    process.exitCode = error.code === 'INVALID_OPTION' ? EXIT.wrongUse : EXIT.failure;
  } else {
    throw error;
  }
}

// After Ctrl-C, output that a stalled reader has not taken must not keep the process.
if (wasInterrupted()) process.exit();
