import type { Command } from 'commander';
import type { ReadyOptions } from '../../follow/readiness/options.js';
import { waitFor } from '../../follow/wait-for.js';
import { parseInterval } from '../arguments.js';
import { printWarning } from '../terminal.js';

export function addWaitCommand(program: Command): void {
  program
    .command('wait')
    .description('wait until a path exists and is complete')
    .argument('<path>')
    .option('--timeout <time>', 'give up after this long, with exit status 1', parseInterval(0))
    .option('--settle <time>', 'it must be unchanged for this long (default: 200ms)', parseInterval(0))
    .option('--marker <pattern>', 'wait for this file beside it instead, such as {name}.done')
    .option('--checksum <pattern>', 'wait until it matches this file instead, such as {name}.sha256')
    .option('--verify', 'a zip, gzip, PDF, XML, JSON, PNG or JPEG file must be whole')
    .action((path: string, { timeout, ...ready }: ReadyOptions & { timeout?: number }) =>
      waitFor(path, { timeout, ready, onWarning: printWarning }),
    );
}
