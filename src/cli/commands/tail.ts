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
  let isPrinting = false;
  // Lines that are not written out yet come again next time.
  const stop = (): Promise<void> => (isPrinting ? lines.abandon() : lines.close());
  signal.addEventListener('abort', () => {
    if (!isPrinting) stop().catch(() => {});
  });
  try {
    while (!signal.aborted) {
      const batch = await lines.nextBatch();
      isPrinting = batch.length > 0;
      if (isPrinting) await print(printableLines(`${batch.join('\n')}\n`), signal);
      isPrinting = false;
    }
  } finally {
    await stop();
  }
}
