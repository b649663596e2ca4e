import type { Inode } from '../../common/inodes.js';
import { type EventFlags, NO_FLAGS, WRITTEN } from '../backends/event-flags.js';
import type { DiskEntry } from '../disks/disk.js';
import type { Entry } from '../tree/entry-table.js';
import type { Folder } from '../tree/folder.js';
import type { Tree } from '../tree/tree.js';

/** The system names only the path that was written through, though the file has changed under its other names too. */
export class HardLinks {
  readonly #tree: Tree;
  readonly #postponesStamps: boolean;
  readonly #byInode = new Map<Inode, { birth: number | undefined; flags: EventFlags }>();
  readonly #seen = new Set<Entry>();

  /** With `postponesStamps`, the other names of a file with no stamp are left to the audit that takes the stamps. */
  constructor(tree: Tree, postponesStamps: boolean) {
    this.#tree = tree;
    this.#postponesStamps = postponesStamps;
  }

  /** A file with several names has changed. */
  note(entry: Entry, flags: EventFlags): void {
    const { entries } = this.#tree;
    this.#byInode.set(entries.inode(entry), { birth: entries.stamp(entry)?.birth, flags: flags & WRITTEN });
    this.#seen.add(entry);
  }

  /** A name may no longer refer to its file, which may have been written through that name first. */
  noteLoss(entry: Entry, now: DiskEntry): void {
    const { entries } = this.#tree;
    const inode = entries.inode(entry);
    const mayBeLinked = entries.isLinked(entry) || (!this.#postponesStamps && !entries.stamp(entry));
    if (!mayBeLinked || entries.kind(entry) === 'directory' || inode === now.inode) return;
    if (!this.#byInode.has(inode)) this.#byInode.set(inode, { birth: undefined, flags: NO_FLAGS });
  }

  /** The other names of those files, which need a scan too. */
  others(): { folder: Folder; name: string; flags: EventFlags }[] {
    if (this.#byInode.size === 0) return [];
    const { entries } = this.#tree;
    const others = entries.withInodes(new Set(this.#byInode.keys())).filter((entry) => !this.#seen.has(entry));
    return others.map((entry) => {
      const source = this.#byInode.get(entries.inode(entry));
      // On another device, the same number is another file.
      const isSameFile = source?.birth && entries.isLinked(entry) && source.birth === entries.stamp(entry)?.birth;
      const folder = this.#tree.folderOf(entries.parent(entry)) as Folder;
      return { folder, name: entries.name(entry), flags: isSameFile ? source.flags : NO_FLAGS };
    });
  }

  clear(): void {
    this.#byInode.clear();
    this.#seen.clear();
  }
}
