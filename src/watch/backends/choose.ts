import { reasonOf, WatchkeepError } from '../../common/errors.js';
import { runtime, system } from '../../system/base.js';
import type { Backend, OnOverflow } from './backend.js';
import { fsWatchBackend } from './fs-watch.js';
import { inotifyBackend } from './inotify.js';
import { pollBackend } from './poll.js';

export type OpenBackend = (onOverflow: OnOverflow) => Backend;

export async function chooseBackend(choice: 'auto' | Backend['name'], isInBackground: boolean): Promise<OpenBackend> {
  if (choice === 'poll') return () => pollBackend;
  if (choice !== 'fs-watch') {
    const openInotify = system.watching.inotify(runtime);
    if (!(openInotify instanceof Error)) return (onOverflow) => inotifyBackend(openInotify, onOverflow);
    if (choice === 'inotify') throw inotifyUnavailable(openInotify);
  }
  // Elsewhere `fs.watch` can lose events and leave no trace, as Deno's does when the kernel's queue overflows.
  if (!runtime.usesLibuv) return () => pollBackend;
  const treeWatcher = await system.watching.loadTreeWatcher?.({ usesFsWatch: choice === 'fs-watch', isInBackground });
  if (!treeWatcher) return fsWatchBackend;
  const { TreeBackend } = await import('./trees.js');
  return (onOverflow) => new TreeBackend(treeWatcher, onOverflow);
}

function inotifyUnavailable(cause: Error): WatchkeepError {
  const [reason] = reasonOf(cause).split('\n');
  return new WatchkeepError(
    'BACKEND_UNAVAILABLE',
    `The inotify backend cannot start: ${reason}. It needs Linux and the optional package koffi. Use backend: 'auto'.`,
    { cause },
  );
}
