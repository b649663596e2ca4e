import type { Kind } from '../../common/kinds.js';
import type { Stamp } from '../disks/disk.js';
import { EntryPage, Int, type IntField, PAGE_BITS, PAGE_SIZE, Real } from './entry-page.js';

/** The number of an entry in its table. It is given out again once the entry is removed. */
export type Entry = number;
export const NO_ENTRY: Entry = 0;

const KINDS: readonly Kind[] = ['file', 'directory', 'symlink', 'other'];
const KIND_MASK = 0b11;
const SHOWN = 0b100;
const STAMPED = 0b1000;
const MARK_SHIFT = 4;
const SLOT_MASK = PAGE_SIZE - 1;

/**
 * Every name in a tree with its kind and stamp, in typed arrays: about 90 bytes an entry, and nothing for the
 * garbage collector to trace. Finding, adding and removing take the same time in a folder of any size.
 */
export class EntryTable {
  readonly #pages: EntryPage[] = [];
  #buckets = new Int32Array(64);
  #unused: Entry = NO_ENTRY + 1;
  /** Removed entries, chained through `next`. */
  #free: Entry = NO_ENTRY;
  // Seeded, so that nobody who can create files can choose names that all share a bucket.
  readonly #seed = (Math.random() * 2 ** 32) | 0;

  find(parent: Entry, name: string): Entry {
    const hash = this.#hash(parent, name);
    let entry = this.#bucket(hash);
    for (; entry !== NO_ENTRY; entry = this.#get(entry, Int.sameHash)) {
      if (this.#get(entry, Int.hash) === hash && this.parent(entry) === parent && this.name(entry) === name) break;
    }
    return entry;
  }

  add(parent: Entry, name: string, kind: Kind): Entry {
    const entry = this.#allocate();
    this.#page(entry).setName(entry & SLOT_MASK, name);
    this.#set(entry, Int.flags, KINDS.indexOf(kind));
    this.#set(entry, Int.hash, this.#hash(parent, name));
    this.#set(entry, Int.parent, parent);
    this.#index(entry);
    const next = this.firstChild(parent);
    this.#set(entry, Int.next, next);
    if (next !== NO_ENTRY) this.#set(next, Int.previous, entry);
    this.#set(parent, Int.firstChild, entry);
    return entry;
  }

  /** The entry must have no children left. */
  remove(entry: Entry): void {
    const next = this.#get(entry, Int.next);
    const previous = this.#get(entry, Int.previous);
    if (next !== NO_ENTRY) this.#set(next, Int.previous, previous);
    if (previous !== NO_ENTRY) this.#set(previous, Int.next, next);
    else this.#set(this.parent(entry), Int.firstChild, next);
    this.#unindex(entry);
    this.#page(entry).clear(entry & SLOT_MASK);
    this.#set(entry, Int.next, this.#free);
    this.#free = entry;
  }

  firstChild(parent: Entry): Entry {
    return this.#get(parent, Int.firstChild);
  }

  children(parent: Entry): Entry[] {
    const children: Entry[] = [];
    for (let child = this.firstChild(parent); child !== NO_ENTRY; child = this.#get(child, Int.next))
      children.push(child);
    return children;
  }

  /** This reads the whole table, at about a millisecond for 100,000 entries. */
  withInodes(inodes: ReadonlySet<number>): Entry[] {
    const found: Entry[] = [];
    for (let entry = NO_ENTRY + 1; entry < this.#unused; entry++) {
      if (inodes.has(this.inode(entry)) && this.parent(entry) !== NO_ENTRY) found.push(entry);
    }
    return found;
  }

  parent(entry: Entry): Entry {
    return this.#get(entry, Int.parent);
  }

  name(entry: Entry): string {
    return this.#page(entry).name(entry & SLOT_MASK);
  }

  kind(entry: Entry): Kind {
    return KINDS[this.#get(entry, Int.flags) & KIND_MASK] as Kind;
  }

  inode(entry: Entry): number {
    return this.#page(entry).real(entry & SLOT_MASK, Real.inode);
  }

  stamp(entry: Entry): Stamp | undefined {
    if (!(this.#get(entry, Int.flags) & STAMPED)) return undefined;
    const page = this.#page(entry);
    const slot = entry & SLOT_MASK;
    return {
      size: page.real(slot, Real.size),
      modified: page.real(slot, Real.modified),
      changed: page.real(slot, Real.changed),
      born: page.real(slot, Real.born),
    };
  }

  setStamp(entry: Entry, inode: number, stamp: Stamp | undefined): void {
    const page = this.#page(entry);
    const slot = entry & SLOT_MASK;
    page.setReal(slot, Real.inode, inode);
    this.#setFlag(entry, STAMPED, stamp !== undefined);
    if (!stamp) return;
    page.setReal(slot, Real.size, stamp.size);
    page.setReal(slot, Real.modified, stamp.modified);
    page.setReal(slot, Real.changed, stamp.changed);
    page.setReal(slot, Real.born, stamp.born);
  }

  /** Whether readers know of the entry. The folders above a watched path, for one, are kept but not shown. */
  isShown(entry: Entry): boolean {
    return (this.#get(entry, Int.flags) & SHOWN) !== 0;
  }

  setShown(entry: Entry, shown: boolean): void {
    this.#setFlag(entry, SHOWN, shown);
  }

  /** A listing marks what it finds with its own number, of which the low 28 bits are kept. */
  mark(entry: Entry, listing: number): void {
    this.#set(entry, Int.flags, (this.#get(entry, Int.flags) & ((1 << MARK_SHIFT) - 1)) | (listing << MARK_SHIFT));
  }

  hasMark(entry: Entry, listing: number): boolean {
    return (this.#get(entry, Int.flags) ^ (listing << MARK_SHIFT)) >>> MARK_SHIFT === 0;
  }

  #allocate(): Entry {
    const reused = this.#free;
    if (reused !== NO_ENTRY) {
      this.#free = this.#get(reused, Int.next);
      return reused;
    }
    if (this.#unused >> PAGE_BITS === this.#pages.length) this.#pages.push(new EntryPage());
    // Nothing is free here, so every entry below `#unused` is in use.
    if (this.#unused > this.#buckets.length) {
      this.#buckets = new Int32Array(this.#buckets.length * 4);
      for (let entry = NO_ENTRY + 1; entry < this.#unused; entry++) this.#index(entry);
    }
    return this.#unused++;
  }

  #index(entry: Entry): void {
    const hash = this.#get(entry, Int.hash);
    this.#set(entry, Int.sameHash, this.#bucket(hash));
    this.#buckets[hash & (this.#buckets.length - 1)] = entry;
  }

  #unindex(entry: Entry): void {
    const hash = this.#get(entry, Int.hash);
    const after = this.#get(entry, Int.sameHash);
    let before = this.#bucket(hash);
    if (before === entry) {
      this.#buckets[hash & (this.#buckets.length - 1)] = after;
      return;
    }
    while (this.#get(before, Int.sameHash) !== entry) before = this.#get(before, Int.sameHash);
    this.#set(before, Int.sameHash, after);
  }

  #bucket(hash: number): Entry {
    return this.#buckets[hash & (this.#buckets.length - 1)] as Entry;
  }

  #hash(parent: Entry, name: string): number {
    let hash = Math.imul(parent ^ this.#seed, 0x9e3779b1);
    for (let index = 0; index < name.length; index++) hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193);
    return hash ^ (hash >>> 15);
  }

  #setFlag(entry: Entry, flag: number, on: boolean): void {
    const flags = this.#get(entry, Int.flags);
    this.#set(entry, Int.flags, on ? flags | flag : flags & ~flag);
  }

  #get(entry: Entry, field: IntField): number {
    return this.#page(entry).int(entry & SLOT_MASK, field);
  }

  #set(entry: Entry, field: IntField, value: number): void {
    this.#page(entry).setInt(entry & SLOT_MASK, field, value);
  }

  #page(entry: Entry): EntryPage {
    return this.#pages[entry >> PAGE_BITS] as EntryPage;
  }
}
