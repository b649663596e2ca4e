import { reasonOf, WatchkeepError } from '../../common/errors.js';
import { loadLibc } from '../../linux/libc.js';
import type { Backend, OnOverflow } from './backend.js';

export type BackendChoice = 'auto' | Backend['name'];

/** Loads only the backend that will serve. */
export async function loadBackend(choice: BackendChoice): Promise<(onOverflow: OnOverflow) => Backend> {
  if (choice === 'poll') {
    const { pollBackend } = await import('./poll.js');
    return () => pollBackend;
  }
  if (choice !== 'fs-watch') {
    const libc = loadLibc();
    if (!(libc instanceof Error)) {
      const { inotifyBackend } = await import('./inotify.js');
      return (onOverflow) => inotifyBackend(libc, onOverflow);
    }
    if (choice === 'inotify') throw inotifyUnavailable(libc);
  }
  if (process.platform === 'darwin' || process.platform === 'win32') {
    const { RecursiveFsWatchBackend } = await import('./fs-watch-recursive.js');
    return (onOverflow) => new RecursiveFsWatchBackend(onOverflow);
  }
  return (await import('./fs-watch.js')).fsWatchBackend;
}

function inotifyUnavailable(cause: Error): WatchkeepError {
  const [reason] = reasonOf(cause).split('\n');
  return new WatchkeepError(
    'BACKEND_UNAVAILABLE',
    `The inotify backend cannot start: ${reason}. It needs Linux and the optional package koffi. Use backend: 'auto'.`,
    { cause },
  );
}
