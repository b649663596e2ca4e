import { type FSWatcher, readFileSync, watch } from 'node:fs';
import { basename } from 'node:path';
import { setImmediate } from 'node:timers';
import { pathFromLatin1, systemPath } from '../../common/paths.js';
import { nextTurn } from '../../common/slices.js';
import type { Backend, OnOverflow } from './backend.js';
import { STIRRED, WRITTEN } from './signs.js';

const IS_LINUX = process.platform === 'linux';

// libuv has one queue for a thread, and says nothing when it overflows. It empties that queue in one turn of the
// event loop, so a turn with very many events is the only trace. The limit is half the queue, since we do not see
// the events of other code.
const overflowListeners = new Set<OnOverflow>();
let eventsThisTurn = 0;
let suspiciousBurst: number | undefined;

/** `fs.watch` on each folder, for systems that have no recursive watch. */
export function fsWatchBackend(onOverflow: OnOverflow): Backend<FSWatcher> {
  overflowListeners.add(onOverflow);
  return {
    name: 'fs-watch',
    signsEveryWrite: IS_LINUX,
    watch(folder, listener) {
      const watcher = watch(systemPath(folder), { encoding: 'latin1', persistent: false }, (type, bytes) => {
        countEvent();
        // Only inotify names the file that changed.
        if (!IS_LINUX || !bytes) return listener.onUnsureName();
        const name = pathFromLatin1(bytes);
        // libuv gives an event of the folder itself the folder's name, as if it were about a file of that name in it.
        listener.onSign(name, type === 'rename' && name === basename(folder) ? STIRRED : STIRRED | WRITTEN);
      });
      return watcher.on('error', () => listener.onLost());
    },
    unwatch: (watcher) => watcher.close(),
    async flush() {
      // The second turn is the first that is sure to have read the queue after this call.
      await nextTurn();
      await nextTurn();
      return IS_LINUX;
    },
    close() {
      overflowListeners.delete(onOverflow);
    },
  };
}

function countEvent(): void {
  suspiciousBurst ??= Math.ceil(queueLength() / 2);
  if (eventsThisTurn === 0) setImmediate(() => (eventsThisTurn = 0));
  if (++eventsThisTurn % suspiciousBurst === 0) for (const onOverflow of overflowListeners) onOverflow();
}

function queueLength(): number {
  try {
    return Number(readFileSync('/proc/sys/fs/inotify/max_queued_events', 'utf8'));
  } catch {
    return 16384;
  }
}
