import type { Inode } from '../../common/inodes.js';
import type { Kind } from '../../common/kinds.js';
import { childPath } from '../../common/paths.js';
import type { PackedEntries } from '../../system/local-disk.js';
import { type Entry, EntryTable, NO_ENTRY } from './entry-table.js';
import { type EventSink, Folder, type SharedByTree } from './folder.js';

export interface ShownEntry {
  path: string;
  kind: Kind;
}

/**
 * The disk as last seen. There is one tree for all watched paths, and it starts above the root of the file system.
 * So the folders on the way to a watched path are watched like any other, and paths that overlap share their entries.
 */
export class Tree {
  readonly entries = new EntryTable();
  readonly top: Folder;
  /** Each folder's entry keeps its place here. */
  readonly #folders: Folder[] = [];
  #shownFiles = 0;

  constructor(sink: EventSink) {
    const shared: SharedByTree = { entries: this.entries, sink, pathCache: new Map() };
    this.top = new Folder({ shared, roots: [] }, this.entries.add(NO_ENTRY, '', 'directory', 0, false), undefined);
    this.#keep(this.top);
  }

  /** How many entries are shown that are not folders. */
  get shownFiles(): number {
    return this.#shownFiles;
  }

  folderOf(entry: Entry): Folder | undefined {
    return entry !== NO_ENTRY && this.entries.kind(entry) === 'directory'
      ? this.#folders[this.entries.place(entry)]
      : undefined;
  }

  folders(): Folder[] {
    return [...this.#folders];
  }

  add(folder: Folder, name: string, kind: Kind, inode: Inode, shown: boolean): Entry {
    const entry = this.entries.add(folder.entry, name, kind, inode, shown);
    if (kind === 'directory') this.#keep(folder.child(entry));
    else if (shown) this.#shownFiles++;
    return entry;
  }

  /** Like `EntryTable.addAll`, but it returns the new folders. */
  addAll(folder: Folder, listed: PackedEntries): Folder[] {
    const first = this.entries.addAll(folder.entry, listed);
    this.#shownFiles += listed.count - listed.folders.length;
    const folders: Folder[] = [];
    for (const index of listed.folders) folders.push(this.#keep(folder.child(first + index)));
    return folders;
  }

  /** The entry must have no children left. */
  remove(entry: Entry): void {
    this.setShown(entry, false);
    const folder = this.folderOf(entry);
    if (folder) {
      folder.set('gone', true);
      const last = this.#folders.pop() as Folder;
      if (last !== folder) this.#keep(last, this.entries.place(entry));
    }
    this.entries.remove(entry);
  }

  setShown(entry: Entry, shown: boolean): void {
    if (this.entries.isShown(entry) === shown) return;
    this.entries.setShown(entry, shown);
    if (this.entries.kind(entry) !== 'directory') this.#shownFiles += shown ? 1 : -1;
  }

  /** Parents come before their children. */
  *shown(): Iterable<ShownEntry> {
    const { entries } = this;
    const folders = [{ entry: this.top.entry, path: '' }];
    for (const folder of folders) {
      for (const entry of entries.children(folder.entry)) {
        const path = childPath(folder.path, entries.name(entry));
        const kind = entries.kind(entry);
        if (entries.isShown(entry)) yield { path, kind };
        if (kind === 'directory') folders.push({ entry, path });
      }
    }
  }

  #keep(folder: Folder, place = this.#folders.length): Folder {
    this.#folders[place] = folder;
    this.entries.setPlace(folder.entry, place);
    return folder;
  }
}
