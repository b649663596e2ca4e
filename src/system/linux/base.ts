import { readFileSync } from 'node:fs';
import { portableBase } from '../portable/base.js';
import type { BaseSystem } from '../system.js';
import { LinuxInotify } from './inotify.js';
import { loadLibc } from './libc.js';
import { localDisk } from './local-disk.js';
import { endsWithContainer, readMounts } from './mounts.js';
import { pinFolder, pinFolderSync } from './pins.js';
import { renameNoReplace } from './rename.js';

export const linuxBase: BaseSystem = {
  paths: portableBase.paths,
  files: { ...portableBase.files, renameNoReplace, canLinkSymlinks: true, pinFolder, pinFolderSync },
  mounts: { ...portableBase.mounts, read: readMounts, endsWithContainer, listsShares: true, allowsSyncCalls: true },
  watching: {
    inotify(runtime) {
      const libc = loadLibc();
      return libc instanceof Error ? libc : (onReadable) => new LinuxInotify(libc, runtime, onReadable);
    },
    loadTreeWatcher: undefined,
    reportsEveryWrite: true,
    queueLength() {
      try {
        return Number(readFileSync('/proc/sys/fs/inotify/max_queued_events', 'utf8'));
      } catch {
        return portableBase.watching.queueLength();
      }
    },
  },
  localDisk,
};
