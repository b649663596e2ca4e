import { missingEntry } from '../disks/disk.js';
import { FilterResult } from '../filters/scope.js';
import type { WatchContext } from '../tracking/context.js';
import { NO_ENTRY } from '../tree/entry-table.js';
import type { Folder } from '../tree/folder.js';
import { openLocal } from './open-local.js';

type Context = Pick<WatchContext, 'tree' | 'scope' | 'disks' | 'watches'>;

/**
 * The fast path for the first look at a folder above a watched path, where the way goes on through one real folder. It
 * watches the first, adds the second, and returns that. So a plain start has V8 compile none of the comparing code.
 */
export function enterPlainAncestor({ tree, scope, disks, watches }: Context, folder: Folder): Folder | undefined {
  const isUntouched = !folder.watch && !folder.readFailure && tree.entries.firstChild(folder.entry) === NO_ENTRY;
  if (!isUntouched || folder.target || scope.usesGitignore || !watches.reportsEveryWrite) return undefined;
  scope.assignRoots(folder);
  const [name, otherName] = folder.namesToRoots ?? [];
  if (folder.isListed || name === undefined || otherName !== undefined) return undefined;
  const filterResult = scope.classify(folder, name, 'directory');
  if (filterResult !== FilterResult.hide && filterResult !== FilterResult.addSilently) return undefined;

  // The watch starts before the folder is opened. In the other order, the two could be of different folders.
  watches.watchOrPoll(folder);
  const directory = watches.polled.has(folder) ? undefined : openLocal(disks, folder.real);
  const diskEntry = missingEntry(name);
  directory?.statInto(name, diskEntry);
  directory?.close();
  if (diskEntry.kind !== 'directory') return undefined;
  const entry = tree.add(folder, name, 'directory', diskEntry.inode, filterResult === FilterResult.addSilently);
  tree.entries.setStamp(entry, diskEntry.inode, diskEntry);
  return tree.folderOf(entry);
}
