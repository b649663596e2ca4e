import type { Inode } from '../../common/inodes.js';
import { DIRECTORY, KINDS, type Kind } from '../../common/kinds.js';
import type { PackedEntries, PackedStats } from '../../system/local-disk.js';
import {
  BIG_INODE,
  BIRTH,
  CHANGED,
  CHILDREN_UNINDEXED,
  type Entry,
  type EntryPage,
  EntryPages,
  FIRST_CHILD,
  FIRST_MARK,
  FLAGS,
  INODE,
  INTS,
  KIND_MASK,
  LINKED,
  MARK_MASK,
  NEXT,
  NO_ENTRY,
  PARENT,
  PLACE,
  PREVIOUS,
  REALS,
  SHOWN,
  SIZE_MTIME_HASH,
  SLOT_MASK,
  STAMPED,
} from './entry-page.js';
import { fillEntries, fillStamps } from './entry-runs.js';
import { NameIndex } from './name-index.js';
import { birthOf, type Stamp, type StatFields, sizeMtimeHashOf } from './stamp.js';

export { type Entry, NO_ENTRY };

/**
 * Every name in a tree with its kind and stamp, in typed arrays: about 75 bytes an entry, and nothing for the
 * garbage collector to trace. Finding, adding and removing take the same time in a folder of any size.
 */
export class EntryTable {
  readonly #pages = new EntryPages();
  readonly #index = new NameIndex(this.#pages);
  /** Removed entries, chained through `next`. */
  #free: Entry = NO_ENTRY;
  #mark = 0;

  /** The most entries that it has had at once. */
  get peakSize(): number {
    return this.#pages.size;
  }

  find(parent: Entry, name: string): Entry {
    if (this.#pages.get(parent, FLAGS) & CHILDREN_UNINDEXED) this.#indexChildren(parent);
    return this.#index.find(parent, name);
  }

  add(parent: Entry, name: string, kind: Kind, inode: Inode, shown: boolean): Entry {
    const entry = this.#allocate();
    const page = this.#pages.of(entry);
    const at = (entry & SLOT_MASK) * INTS;
    const next = this.#pages.get(parent, FIRST_CHILD);
    page.storeName(entry & SLOT_MASK, name);
    page.ints[at + FLAGS] = flagsOfKind(kind) | (shown ? SHOWN : 0) | this.#mark | storeInode(page, entry, inode);
    page.ints[at + PARENT] = parent;
    page.ints[at + NEXT] = next;
    if (next !== NO_ENTRY) this.#pages.set(next, PREVIOUS, entry);
    this.#pages.set(parent, FIRST_CHILD, entry);
    if (!(this.#pages.get(parent, FLAGS) & CHILDREN_UNINDEXED)) this.#index.add(entry, parent, name);
    return entry;
  }

  /** Gives an empty parent one child or more, all shown. They get consecutive numbers, of which it returns the first. */
  addAll(parent: Entry, listed: PackedEntries): Entry {
    const first = this.#pages.extend(listed.count);
    const end = this.#pages.size;
    for (let from = first, to = first; from < end; from = to) {
      to = Math.min(end, (from | SLOT_MASK) + 1);
      fillEntries(this.#pages.of(from), from, to, parent, SHOWN | this.#mark, listed, from - first);
    }
    this.#pages.set(first, NEXT, NO_ENTRY);
    this.#pages.set(end - 1, PREVIOUS, NO_ENTRY);
    this.#pages.set(parent, FIRST_CHILD, end - 1);
    this.#pages.set(parent, FLAGS, this.#pages.get(parent, FLAGS) | CHILDREN_UNINDEXED);
    return first;
  }

  /** The entry must have no children left. */
  remove(entry: Entry): void {
    const next = this.#pages.get(entry, NEXT);
    const previous = this.#pages.get(entry, PREVIOUS);
    if (next !== NO_ENTRY) this.#pages.set(next, PREVIOUS, previous);
    if (previous !== NO_ENTRY) this.#pages.set(previous, NEXT, next);
    else this.#pages.set(this.parent(entry), FIRST_CHILD, next);
    this.#index.remove(entry);
    this.#pages.of(entry).ints.fill(0, (entry & SLOT_MASK) * INTS, ((entry & SLOT_MASK) + 1) * INTS);
    this.#pages.set(entry, NEXT, this.#free);
    this.#free = entry;
  }

  firstChild(parent: Entry): Entry {
    return this.#pages.get(parent, FIRST_CHILD);
  }

  children(parent: Entry): Entry[] {
    const children: Entry[] = [];
    for (let child = this.firstChild(parent); child !== NO_ENTRY; child = this.#pages.get(child, NEXT))
      children.push(child);
    return children;
  }

  /** This reads the whole table, at about a millisecond for 100,000 entries. */
  withInodes(inodes: ReadonlySet<Inode>): Entry[] {
    const found: Entry[] = [];
    for (let entry = NO_ENTRY + 1; entry < this.#pages.size; entry++) {
      if (inodes.has(this.inode(entry)) && this.parent(entry) !== NO_ENTRY) found.push(entry);
    }
    return found;
  }

  /** The entry with the next higher number that has no stamp. */
  nextUnstamped(after: Entry): Entry {
    for (let entry = after + 1; entry < this.#pages.size; entry++) {
      if (!(this.#pages.get(entry, FLAGS) & STAMPED) && this.parent(entry) !== NO_ENTRY) return entry;
    }
    return NO_ENTRY;
  }

  /** The names of the run of entries that starts at `first`, has no stamps, and shares its parent and page. */
  unstampedSiblings(first: Entry): string[] {
    const page = this.#pages.of(first);
    const { ints } = page;
    const start = (first & SLOT_MASK) * INTS;
    let at = start;
    while (at < ints.length && ints[at + PARENT] === ints[start + PARENT] && !((ints[at + FLAGS] as number) & STAMPED))
      at += INTS;
    return page.namesAt(first & SLOT_MASK, (at - start) / INTS);
  }

  /**
   * Stamps those of such a run that have their kind and inode still, and are folders or have not changed after
   * `listedAfter`. Returns whether that was all of them.
   */
  stampSiblings(first: Entry, count: number, stats: PackedStats, listedAfter: number): boolean {
    return fillStamps(this.#pages.of(first), first & SLOT_MASK, count, stats, listedAfter) === count;
  }

  parent(entry: Entry): Entry {
    return this.#pages.get(entry, PARENT);
  }

  name(entry: Entry): string {
    return this.#pages.name(entry);
  }

  kind(entry: Entry): Kind {
    return KINDS[this.#pages.get(entry, FLAGS) & KIND_MASK] as Kind;
  }

  inode(entry: Entry): Inode {
    const page = this.#pages.of(entry);
    const slot = entry & SLOT_MASK;
    const isBig = (page.ints[slot * INTS + FLAGS] as number) & BIG_INODE;
    return (isBig ? page.bigInts[slot * REALS + INODE] : page.reals[slot * REALS + INODE]) as Inode;
  }

  setInode(entry: Entry, inode: Inode): void {
    const flags = this.#pages.get(entry, FLAGS) & ~BIG_INODE;
    this.#pages.set(entry, FLAGS, flags | storeInode(this.#pages.of(entry), entry, inode));
  }

  stamp(entry: Entry): Stamp | undefined {
    if (!(this.#pages.get(entry, FLAGS) & STAMPED)) return undefined;
    const changed = this.#pages.of(entry).reals[(entry & SLOT_MASK) * REALS + CHANGED] as number;
    return { changed, sizeMtimeHash: this.#pages.get(entry, SIZE_MTIME_HASH), birth: this.#pages.get(entry, BIRTH) };
  }

  setStamp(entry: Entry, inode: Inode, status: StatFields): void {
    const page = this.#pages.of(entry);
    const { ints } = page;
    const at = (entry & SLOT_MASK) * INTS;
    const flags = (ints[at + FLAGS] as number) & ~(LINKED | BIG_INODE);
    page.reals[(entry & SLOT_MASK) * REALS + CHANGED] = status.changed;
    if ((flags & KIND_MASK) !== DIRECTORY) ints[at + SIZE_MTIME_HASH] = sizeMtimeHashOf(status);
    ints[at + BIRTH] = birthOf(status);
    ints[at + FLAGS] = flags | STAMPED | (status.links > 1 ? LINKED : 0) | storeInode(page, entry, inode);
  }

  restoreStamp(entry: Entry, inode: Inode, { changed, sizeMtimeHash, birth }: Stamp): void {
    const page = this.#pages.of(entry);
    page.reals[(entry & SLOT_MASK) * REALS + CHANGED] = changed;
    if (this.kind(entry) !== 'directory') this.#pages.set(entry, SIZE_MTIME_HASH, sizeMtimeHash);
    this.#pages.set(entry, BIRTH, birth);
    this.#pages.set(entry, FLAGS, this.#pages.get(entry, FLAGS) | STAMPED);
    this.setInode(entry, inode);
  }

  place(folder: Entry): number {
    return this.#pages.get(folder, PLACE);
  }

  setPlace(folder: Entry, place: number): void {
    this.#pages.set(folder, PLACE, place);
  }

  /** Whether readers know of the entry. The folders above a watched path, for one, are kept but not shown. */
  isShown(entry: Entry): boolean {
    return (this.#pages.get(entry, FLAGS) & SHOWN) !== 0;
  }

  setShown(entry: Entry, shown: boolean): void {
    this.#pages.set(entry, FLAGS, (this.#pages.get(entry, FLAGS) & ~SHOWN) | (shown ? SHOWN : 0));
  }

  /** Whether the file had other names when it was stamped. */
  isLinked(entry: Entry): boolean {
    return (this.#pages.get(entry, FLAGS) & LINKED) !== 0;
  }

  /** Clears all marks. Entries that are added from now on have one, since a listing under way may not meet them. */
  clearMarks(): void {
    this.#mark = (this.#mark + FIRST_MARK) & MARK_MASK;
  }

  mark(entry: Entry): void {
    this.#pages.set(entry, FLAGS, (this.#pages.get(entry, FLAGS) & ~MARK_MASK) | this.#mark);
  }

  isMarked(entry: Entry): boolean {
    return (this.#pages.get(entry, FLAGS) & MARK_MASK) === this.#mark;
  }

  #allocate(): Entry {
    const reused = this.#free;
    if (reused === NO_ENTRY) return this.#pages.extend(1);
    this.#free = this.#pages.get(reused, NEXT);
    return reused;
  }

  #indexChildren(parent: Entry): void {
    this.#pages.set(parent, FLAGS, this.#pages.get(parent, FLAGS) & ~CHILDREN_UNINDEXED);
    for (const child of this.children(parent)) this.#index.add(child, parent, this.name(child));
  }
}

function flagsOfKind(kind: Kind): number {
  return kind === 'file' ? 0 : KINDS.indexOf(kind);
}

/** Returns the flag that says how it is stored. */
function storeInode(page: EntryPage, entry: Entry, inode: Inode): number {
  const at = (entry & SLOT_MASK) * REALS + INODE;
  if (typeof inode === 'number') page.reals[at] = inode;
  else page.bigInts[at] = inode;
  return typeof inode === 'number' ? 0 : BIG_INODE;
}
