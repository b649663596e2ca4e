import type { Kind } from '../../common/kinds.js';
import { childPath } from '../../common/paths.js';
import { breathe } from '../../common/slices.js';
import type { Sighting } from '../disks/disk.js';
import { Verdict } from '../filters/scope.js';
import type { Entry } from '../tree/entry-table.js';
import type { Folder } from '../tree/folder.js';
import type { Parts } from './parts.js';
import type { Evidence } from './versions.js';

/** Why an entry leaves the tree: it may have been renamed, it surely was not, or the user stopped watching it. */
export type Exit = 'vanished' | 'unlinked' | 'unwatched';

/** Every edit of the tree, each together with the change that it makes, so that the two always agree. */
export class Editor {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  insert(folder: Folder, sighting: Sighting, kind: Kind, verdict: Verdict, evidence: Evidence | undefined): Entry {
    const { tree, versions, outbox } = this.#parts;
    const entry = tree.add(folder, sighting.name, kind);
    versions.record(entry, sighting, evidence);
    if (verdict !== Verdict.hide) this.show(folder, entry, sighting, verdict);
    // What appears in this folder must not overtake the delete of a file that stood in its place.
    else outbox.endHold(childPath(folder.path, sighting.name));
    return entry;
  }

  /** Returns whether it was a modify. */
  update(folder: Folder, entry: Entry, sighting: Sighting, written: boolean, evidence: Evidence | undefined): boolean {
    const { tree, versions, outbox } = this.#parts;
    const kind = tree.entries.kind(entry);
    const modified = kind !== 'directory' && (written || versions.differs(entry, sighting, evidence));
    versions.record(entry, sighting, evidence);
    if (modified) outbox.arrived('modify', childPath(folder.path, sighting.name), kind, sighting);
    return modified;
  }

  show(folder: Folder, entry: Entry, sighting: Sighting, verdict: Verdict): void {
    const { tree, outbox } = this.#parts;
    tree.setShown(entry, true);
    if (verdict !== Verdict.report) return;
    outbox.arrived('create', childPath(folder.path, sighting.name), tree.entries.kind(entry), sighting);
  }

  hide(folder: Folder, entry: Entry, exit: Exit): void {
    const { tree, outbox } = this.#parts;
    const { entries } = tree;
    if (!entries.isShown(entry)) return;
    tree.setShown(entry, false);
    if (exit === 'unwatched') return;
    const identity = exit === 'vanished' ? { inode: entries.inode(entry), stamp: entries.stamp(entry) } : undefined;
    outbox.left(childPath(folder.path, entries.name(entry)), entries.kind(entry), identity);
  }

  /** Removes an entry and all below it, children first. */
  async remove(folder: Folder, entry: Entry, exit: Exit): Promise<void> {
    const { tree, versions, signal } = this.#parts;
    const inner = tree.folderOf(entry);
    if (inner) {
      for (const child of tree.entries.children(entry)) {
        await this.remove(inner, child, exit);
        await breathe();
        signal.throwIfAborted();
      }
      this.unwatch(inner);
    }
    this.hide(folder, entry, exit);
    versions.forget(entry);
    tree.remove(entry);
  }

  unwatch(folder: Folder): void {
    const { coverage, links } = this.#parts;
    for (const name of links.namesIn(folder)) links.release(folder, name);
    coverage.release(folder);
  }
}
