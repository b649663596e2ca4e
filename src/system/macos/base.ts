import { portableBase } from '../portable/base.js';
import type { BaseSystem } from '../system.js';
import { followFirmlinks, readMounts, readPrintedMounts } from './mounts.js';
import { renameNoReplace } from './rename.js';

export const bsdBase: BaseSystem = {
  ...portableBase,
  mounts: { ...portableBase.mounts, read: readPrintedMounts, listsShares: true },
};

export const macosBase: BaseSystem = {
  ...bsdBase,
  files: { ...bsdBase.files, renameNoReplace },
  mounts: { ...bsdBase.mounts, read: readMounts, refine: followFirmlinks },
  paths: { ...bsdBase.paths, ignoresSpelling: true },
  watching: {
    ...bsdBase.watching,
    loadTreeWatcher: async (needs) => (await import('./tree-watcher.js')).chooseTreeWatcher(needs),
  },
};
