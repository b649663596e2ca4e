import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { absolutePath, systemPath } from '../common/paths.js';
import { count } from '../common/text.js';
import type { WatchOptions } from '../watch/options.js';
import { openWatcher } from '../watch/watch.js';
import type { Watcher } from '../watch/watcher.js';
import { collect, parseCount, parseInterval } from './arguments.js';
import { isTerminal, printNote, printWarning, showStatus } from './terminal.js';

const PROGRESS_EVERY_MS = { terminal: 200, log: 2000 };

export interface FilterFlags {
  include?: string[];
  ignore?: string[];
  gitignore?: boolean;
  depth?: number;
  followSymlinks?: boolean;
}

export interface WatchFlags extends FilterFlags {
  debounce?: number;
  poll?: boolean;
  pollInterval?: number;
}

export function addFilterFlags(command: Command): Command {
  return command
    .option('--include <glob>', 'only files that match; may be repeated', collect)
    .option('--ignore <glob>', 'leave out what matches; may be repeated', collect)
    .option('--gitignore', 'obey .gitignore files, and skip .git')
    .option('--depth <n>', 'levels of folders to enter; 0 is direct children only', parseCount)
    .option('--follow-symlinks', 'follow the links inside the tree');
}

export function addWatchFlags(command: Command): Command {
  return addFilterFlags(command)
    .option('--debounce <time>', 'wait for this much quiet, such as 200ms', parseInterval(0))
    .option('--poll', 'look on a timer instead of using events')
    .option('--poll-interval <time>', 'time between looks where folders are polled (default: 500ms)', parseInterval(1));
}

export function filterOptions({ include, ignore, gitignore, depth, followSymlinks }: FilterFlags): WatchOptions {
  return { include, ignore, gitignore, depth, followSymlinks, onWarning: printWarning };
}

export function watchOptions(flags: WatchFlags): WatchOptions {
  const { debounce, pollInterval, poll } = flags;
  return { ...filterOptions(flags), debounce, pollInterval, backend: poll ? 'poll' : 'auto' };
}

/** Opens a watcher, with progress while that takes long, and says when it is ready. */
export async function startWatching(paths: string[], options: WatchOptions): Promise<Watcher> {
  let progress: NodeJS.Timeout | undefined;
  const onScan = (watcher: Watcher): void => {
    const [show, interval] = isTerminal(process.stderr)
      ? [showStatus, PROGRESS_EVERY_MS.terminal]
      : [printNote, PROGRESS_EVERY_MS.log];
    progress = setInterval(() => show(`Scanning: ${sizeOf(watcher)} so far`), interval);
  };
  try {
    const watcher = await openWatcher(paths, options, { onScan });
    const missing = paths.filter((path) => !existsSync(systemPath(absolutePath(path))));
    for (const path of missing) printNote(`${path} does not exist yet; it is reported when it appears.`);
    printNote(`Ready: watching ${sizeOf(watcher)} with ${watcher.status().backend}.`);
    return watcher;
  } finally {
    clearInterval(progress);
    showStatus('');
  }
}

function sizeOf(watcher: Watcher): string {
  const { files, directories } = watcher.status();
  return directories === 0 ? count(files, 'file') : `${count(files, 'file')} in ${count(directories, 'folder')}`;
}
