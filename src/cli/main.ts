#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { codeOf, WatchkeepError } from '../common/errors.js';
import { commandLine } from './arguments.js';
import { addWatchCommand } from './commands/watch.js';
import { EXIT } from './exit.js';
import { printError } from './terminal.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

const program = new Command('watchkeep')
  .description('Tells what changed on disk, and misses nothing.')
  .version(version)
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
