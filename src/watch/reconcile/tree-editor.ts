import { matchesInode } from '../../common/inodes.js';
import type { Kind } from '../../common/kinds.js';
import { childPath } from '../../common/paths.js';
import { NO_FLAGS, UNLINKED } from '../backends/event-flags.js';
import { FilterResult } from '../filters/scope.js';
import type { ComparedName } from '../tracking/compared-name.js';
import type { WatchContext } from '../tracking/context.js';
import type { Entry } from '../tree/entry-table.js';
import type { Folder } from '../tree/folder.js';
import { birthOf } from '../tree/stamp.js';

type Context = Pick<
  WatchContext,
  'tree' | 'disks' | 'watches' | 'links' | 'versions' | 'spellings' | 'openFiles' | 'pending' | 'onReplaced' | 'signal'
>;

/** `missing`: deleted or renamed. `unlinked`: known to be deleted. `unwatched`: the user stopped watching it. */
export type RemovalReason = 'missing' | 'unlinked' | 'unwatched';

/** Edits the tree and records the matching change in the same step, so that the two always agree. */
export class TreeEditor {
  readonly #context: Context;
  readonly #restoreFiles: (folder: Folder) => void;

  /** `restoreFiles` adds a folder's files that are still only in a snapshot, before the folder is emptied. */
  constructor(context: Context, restoreFiles: (folder: Folder) => void) {
    this.#restoreFiles = restoreFiles;
    this.#context = context;
  }

  insert(folder: Folder, { diskEntry, filterResult }: ComparedName): Entry {
    const { tree, versions, spellings, openFiles, pending, onReplaced } = this.#context;
    const entry = tree.add(
      folder,
      diskEntry.name,
      diskEntry.kind as Kind,
      diskEntry.inode,
      filterResult !== FilterResult.hide,
    );
    versions.record(entry, diskEntry);
    spellings?.count(folder, diskEntry.name, 1);
    if (diskEntry.kind === 'file') openFiles?.note(folder, diskEntry.name, filterResult === FilterResult.report);
    if (onReplaced && pending.holdsDeleteOf(childPath(folder.path, diskEntry.name)))
      onReplaced(childPath(folder.path, diskEntry.name), true);
    if (filterResult === FilterResult.report)
      pending.addCreateOrModify('create', childPath(folder.path, diskEntry.name), diskEntry);
    // If this folder has replaced a file, that delete must be published before anything inside the folder.
    else if (filterResult === FilterResult.hide) pending.endHold(childPath(folder.path, diskEntry.name));
    return entry;
  }

  /** Returns whether it was a modify. `reason` is for a folder that is no longer to be shown. */
  update(folder: Folder, compared: ComparedName, reason: RemovalReason): boolean {
    const { tree, versions, pending } = this.#context;
    const { diskEntry, entry, filterResult } = compared;
    if (this.#context.onReplaced) this.#notifyIfReplaced(folder, compared);
    const modified = diskEntry.kind !== 'directory' && versions.differs(compared);
    if (modified) {
      this.#context.openFiles?.note(folder, diskEntry.name, true);
      pending.addCreateOrModify('modify', childPath(folder.path, diskEntry.name), diskEntry);
    } else if (filterResult === FilterResult.hide) {
      this.#hide(folder, entry, reason);
    } else if (!tree.entries.isShown(entry)) {
      tree.setShown(entry, true);
      if (filterResult === FilterResult.report)
        pending.addCreateOrModify('create', childPath(folder.path, diskEntry.name), diskEntry);
    }
    versions.record(entry, diskEntry);
    return modified;
  }

  /** Removes an entry and all below it, children first. */
  async remove(folder: Folder, entry: Entry, reason: RemovalReason): Promise<void> {
    const { tree, versions, spellings, openFiles, signal } = this.#context;
    const inner = tree.folderOf(entry);
    if (inner) {
      this.#restoreFiles(inner);
      for (const child of tree.entries.children(entry)) {
        await this.remove(inner, child, reason);
        await this.#context.disks.yieldIfDue();
        signal.throwIfAborted();
      }
      this.unwatch(inner);
    }
    this.#hide(folder, entry, reason);
    versions.forget(entry);
    spellings?.count(folder, tree.entries.name(entry), -1);
    openFiles?.forget(folder, tree.entries.name(entry));
    tree.remove(entry);
  }

  unwatch(folder: Folder): void {
    const { watches, links } = this.#context;
    for (const name of links.namesIn(folder)) links.release(folder, name);
    watches.release(folder);
  }

  #notifyIfReplaced(folder: Folder, { diskEntry, entry, flags = NO_FLAGS }: ComparedName): void {
    const { tree, onReplaced } = this.#context;
    const stamp = tree.entries.stamp(entry);
    const wasDeleted = (flags & UNLINKED) !== 0;
    const inode = tree.entries.inode(entry);
    // A folder that a snapshot does not list has no inode, and an entry from the first scan may have no stamp yet.
    const isAnother =
      (inode !== 0 && !matchesInode(inode, diskEntry.inode)) || (stamp && stamp.birth !== birthOf(diskEntry));
    if (wasDeleted || isAnother) onReplaced?.(childPath(folder.path, diskEntry.name), wasDeleted);
  }

  #hide(folder: Folder, entry: Entry, reason: RemovalReason): void {
    const { tree, pending, versions } = this.#context;
    const { entries } = tree;
    if (!entries.isShown(entry)) return;
    tree.setShown(entry, false);
    if (reason === 'unwatched') return;
    const identity = reason === 'missing' ? { inode: entries.inode(entry), stamp: entries.stamp(entry) } : undefined;
    pending.addDelete(
      childPath(folder.path, entries.name(entry)),
      entries.kind(entry),
      identity,
      versions.comparesContent ? versions.digest(entry) : undefined,
    );
  }
}
