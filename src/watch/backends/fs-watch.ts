import { type FSWatcher, watch } from 'node:fs';
import { basename } from 'node:path';
import { setImmediate } from 'node:timers';
import { pathFromLatin1, systemPath } from '../../common/paths.js';
import { nextTurn } from '../../common/slices.js';
import { system } from '../../system/base.js';
import type { Backend, OnOverflow } from './backend.js';
import { UNKNOWN_CHANGE, WRITTEN } from './event-flags.js';

const { reportsEveryWrite } = system.watching;

// libuv has one queue for a thread, and says nothing when it overflows. It empties that queue in one turn of the
// event loop, so a turn with very many events is the only trace. The limit is half the queue, since we do not see
// the events of other code.
const overflowListeners = new Set<OnOverflow>();
let eventsThisTurn = 0;
let overflowThreshold: number | undefined;

/** `fs.watch` on each folder, for systems that have no recursive watch. */
export function fsWatchBackend(onOverflow: OnOverflow): Backend<FSWatcher> {
  overflowListeners.add(onOverflow);
  return {
    name: 'fs-watch',
    reportsEveryWrite,
    watch(folder, listener) {
      const watcher = watch(systemPath(folder), { encoding: 'latin1', persistent: false }, (type, bytes) => {
        countEvent();
        // Only inotify names the file that changed.
        if (!reportsEveryWrite || !bytes) return listener.onUnnamedEvent();
        const name = pathFromLatin1(bytes);
        // libuv gives an event of the folder itself the folder's name, as if it were about a file of that name in it.
        listener.onEvent(
          name,
          type === 'rename' && name === basename(folder) ? UNKNOWN_CHANGE : UNKNOWN_CHANGE | WRITTEN,
        );
      });
      return watcher.on('error', () => listener.onLost());
    },
    unwatch: (watcher) => watcher.close(),
    async flush() {
      // The second turn is the first that is sure to have read the queue after this call.
      await nextTurn();
      await nextTurn();
      return reportsEveryWrite;
    },
    close() {
      overflowListeners.delete(onOverflow);
    },
  };
}

function countEvent(): void {
  overflowThreshold ??= Math.ceil(system.watching.queueLength() / 2);
  if (eventsThisTurn === 0) setImmediate(() => (eventsThisTurn = 0));
  if (++eventsThisTurn % overflowThreshold === 0) for (const onOverflow of overflowListeners) onOverflow();
}
