import type { Kind } from '../../common/kinds.js';
import { childPath } from '../../common/paths.js';
import { type Entry, EntryTable, NO_ENTRY } from './entry-table.js';
import { Folder, type SignSink } from './folder.js';

/**
 * The disk as last seen. There is one tree for all watched paths, and it starts above the root of the file system.
 * So the folders on the way to a watched path are watched like any other, and paths that overlap share their entries.
 */
export class Tree {
  readonly entries = new EntryTable();
  readonly top: Folder;
  readonly #sink: SignSink;
  readonly #folders = new Map<Entry, Folder>();
  #shownFiles = 0;

  constructor(sink: SignSink) {
    this.#sink = sink;
    this.top = new Folder(sink, this.entries.add(NO_ENTRY, '', 'directory'), undefined, '');
    this.#folders.set(this.top.entry, this.top);
  }

  /** How many entries are shown that are not folders. */
  get shownFiles(): number {
    return this.#shownFiles;
  }

  folderOf(entry: Entry): Folder | undefined {
    return this.#folders.get(entry);
  }

  /** Parents come before their children. */
  folders(): Folder[] {
    return [...this.#folders.values()];
  }

  add(folder: Folder, name: string, kind: Kind): Entry {
    const entry = this.entries.add(folder.entry, name, kind);
    if (kind === 'directory') this.#folders.set(entry, new Folder(this.#sink, entry, folder, name));
    return entry;
  }

  /** The entry must have no children left. */
  remove(entry: Entry): void {
    this.setShown(entry, false);
    const folder = this.#folders.get(entry);
    if (folder) folder.gone = true;
    this.#folders.delete(entry);
    this.entries.remove(entry);
  }

  setShown(entry: Entry, shown: boolean): void {
    if (this.entries.isShown(entry) === shown) return;
    this.entries.setShown(entry, shown);
    if (this.entries.kind(entry) !== 'directory') this.#shownFiles += shown ? 1 : -1;
  }

  /** Parents come before their children. */
  shown(): { path: string; kind: Kind }[] {
    return this.folders().flatMap((folder) =>
      this.entries
        .children(folder.entry)
        .filter((entry) => this.entries.isShown(entry))
        .map((entry) => ({ path: childPath(folder.path, this.entries.name(entry)), kind: this.entries.kind(entry) })),
    );
  }
}
