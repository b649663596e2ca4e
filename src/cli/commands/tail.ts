import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { WatchkeepError } from '../../common/errors.js';
import { absolutePath, systemPath } from '../../common/paths.js';
import { openTail } from '../../follow/tail/open-tail.js';
import type { TailOptions } from '../../follow/tail/options.js';
import { parseInterval } from '../arguments.js';
import { untilInterrupted } from '../exit.js';
import { isOwnOutput } from '../own-output.js';
import { print, printableLines, printNote, printWarning } from '../terminal.js';

export function addTailCommand(program: Command): void {
  program
    .command('tail')
    .description("print a log's lines as they are written, across rotation and truncation")
    .argument('<file>', 'the log, which need not exist yet')
    .addOption(new Option('--from <where>', 'where to begin (default: end)').choices(['start', 'end']))
    .option('--state <file>', 'keep the position here, and go on from it')
    .option('--encoding <name>', 'for a log that is neither UTF-8 nor UTF-16, such as windows-1252')
    .option('--poll-interval <time>', 'time between looks when no event comes (default: 500ms)', parseInterval(1))
    .action((file: string, flags: TailOptions) =>
      untilInterrupted((signal) => printLines(absolutePath(file), flags, signal)),
    );
}

async function printLines(path: string, flags: TailOptions, signal: AbortSignal): Promise<void> {
  if (isOwnOutput(path))
    throw new WatchkeepError('INVALID_OPTION', `The output goes to ${path}, which is the log itself.`);
  const lines = await openTail(path, { ...flags, onWarning: printWarning });
  printNote(`Ready: following ${path}${existsSync(systemPath(path)) ? '' : ', which does not exist yet'}.`);
  // Closing counts the lines in hand as taken, so it must wait until they are written.
  let printing = Promise.resolve();
  const close = (): Promise<void> => printing.then(() => lines.close());
  const closeSoon = (): void => void close().catch(() => {});
  signal.addEventListener('abort', closeSoon);
  while (!signal.aborted) {
    const batch = await lines.nextBatch();
    if (batch.length > 0) printing = print(printableLines(`${batch.join('\n')}\n`), signal);
    await printing;
  }
  await close();
}
