import type { BaseSystem } from '../system.js';
import { files } from './files.js';

// These modules load with every `import 'watchkeep'`. So here and in the other systems' `base.ts`, and in what they
// import, a costly module of Node's is fetched with `process.getBuiltinModule` by the function that needs it.

export const portableBase: BaseSystem = {
  paths: {
    hasDrives: false,
    ignoresSpelling: false,
    split: (path) => path.split('/'),
    isValidName: () => true,
    toPosix: (path) => path,
    ignoresCase: false,
    globToPosix: (glob) => glob,
    withoutPrefix: (path) => path,
    comparable: (path) => path,
  },
  files,
  mounts: {
    read: async () => [],
    unlistedRoots: () => [],
    unlistedMountOf: () => ({ device: '/', mountPoint: '/', type: 'unknown', remote: false, readOnly: false }),
    refine: async (mount) => mount,
    endsWithContainer: () => false,
    listsShares: false,
    allowsSyncCalls: false,
  },
  watching: {
    inotify: () => new Error('this system is not Linux'),
    loadTreeWatcher: undefined,
    reportsEveryWrite: false,
    queueLength: () => 16384,
  },
  localDisk: () => undefined,
};
