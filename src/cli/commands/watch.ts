import type { Command } from 'commander';
import { formatChanges } from '../change-format.js';
import { interruption } from '../exit.js';
import { withoutOwnOutput } from '../own-output.js';
import { print } from '../terminal.js';
import { addWatchFlags, startWatching, type WatchFlags, watchOptions } from '../watching.js';

interface Flags extends WatchFlags {
  json?: boolean;
  initial?: boolean;
}

export function addWatchCommand(program: Command): void {
  const command = program
    .command('watch', { isDefault: true })
    .description('print changes as they happen (the default command)')
    .argument('<path...>', 'files or folders, which need not exist yet')
    .option('--json', 'print one JSON object a line')
    .option('--initial', 'first print what exists, as creates');
  addWatchFlags(command).action(printChanges);
}

async function printChanges(paths: string[], flags: Flags): Promise<void> {
  const signal = interruption();
  try {
    const watcher = await startWatching(paths, { ...watchOptions(flags), initial: flags.initial, signal });
    for await (const changes of watcher)
      await print(formatChanges(withoutOwnOutput(changes), Boolean(flags.json)), signal);
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}
