import { portableBase } from '../portable/base.js';
import type { BaseSystem } from '../system.js';
import { files } from './files.js';
import { mounts } from './mounts.js';
import { paths } from './paths.js';

export const windowsBase: BaseSystem = {
  ...portableBase,
  paths,
  files,
  mounts,
  watching: { ...portableBase.watching, loadTreeWatcher: async () => (await import('./tree-watcher.js')).treeWatcher },
};
