import { yieldIfDue } from '../../common/slices.js';
import type { Directory } from '../../system/local-disk.js';
import { WRITER_UNKNOWN } from '../backends/event-flags.js';
import { missingEntry } from '../disks/disk.js';
import type { WatchContext } from '../tracking/context.js';
import { type Entry, NO_ENTRY } from '../tree/entry-table.js';
import type { Folder } from '../tree/folder.js';
import { openLocal } from './open-local.js';

type Context = Pick<WatchContext, 'tree' | 'disks' | 'versions' | 'hints' | 'startedAt' | 'signal'>;

/**
 * Takes the stamps that the quick scan left out. It changes nothing else, so it can run beside the reconciler:
 * whatever is not as it was listed gets an event, and the reconciler decides.
 */
export async function takeDeferredStamps(context: Context): Promise<void> {
  const { entries } = context.tree;
  context.signal.throwIfAborted();
  for (let entry = entries.nextUnstamped(NO_ENTRY); entry !== NO_ENTRY; entry = entries.nextUnstamped(entry)) {
    entry = stampSiblings(context, entry);
    const pause = yieldIfDue();
    if (pause) await pause;
    context.signal.throwIfAborted();
  }
}

const diskEntry = missingEntry('');

/** The entries of one listing have consecutive numbers. Returns the last that it has dealt with. */
function stampSiblings(context: Context, first: Entry): Entry {
  const { tree, disks, startedAt } = context;
  const folder = tree.folderOf(tree.entries.parent(first)) as Folder;
  const names = tree.entries.unstampedSiblings(first);
  const directory = openLocal(disks, folder.real);
  if (!directory || !tree.entries.stampSiblings(first, names.length, directory.statPacked(names), startedAt))
    stampTheRest(context, folder, directory, first, names.length);
  directory?.close();
  return first + names.length - 1;
}

function stampTheRest(
  { tree, versions, hints }: Context,
  folder: Folder,
  directory: Directory | undefined,
  first: Entry,
  count: number,
): void {
  for (let entry = first; entry < first + count; entry++) {
    if (tree.entries.stamp(entry)) continue;
    const name = tree.entries.name(entry);
    if (directory?.statInto(name, diskEntry) && versions.isAsListed(entry, diskEntry)) {
      tree.entries.setStamp(entry, diskEntry.inode, diskEntry);
    } else if (!hints.has(folder, name)) {
      // A hint that is there already knows more of the writer.
      folder.onEvent(name, WRITER_UNKNOWN);
    }
  }
}
