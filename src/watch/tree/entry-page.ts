/** The number of an entry in its table. It is given out again once the entry is removed. */
export type Entry = number;
export const NO_ENTRY: Entry = 0;

const PAGE_BITS = 10;
export const PAGE_SIZE = 1024;
/** An entry's slot in its page is the low bits of its number. */
export const SLOT_MASK = 1023;

// Where each field is among an entry's 32-bit numbers...
export const PARENT = 0;
export const NEXT = 1;
export const PREVIOUS = 2;
export const FIRST_CHILD = 3;
export const SAME_BUCKET = 4;
export const HASH = 5;
export const NAME = 6;
export const FLAGS = 7;
export const SIZE_MTIME_HASH = 8;
/** A folder needs no hash of size and mtime, so that field holds its index in the tree's list of folders. */
export const PLACE = SIZE_MTIME_HASH;
export const BIRTH = 9;
export const INTS = 10;
// ...and among its 64-bit numbers.
export const INODE = 0;
export const CHANGED = 1;
export const REALS = 2;

// The bits of `FLAGS`. The kind is an index into `KINDS`.
export const KIND_MASK = 0b11;
export const SHOWN = 0b100;
export const STAMPED = 0b1000;
export const LINKED = 0b10000;
export const BIG_INODE = 0b100000;
/** The children have not been put into the index, which happens when a name is first looked up among them. */
export const CHILDREN_UNINDEXED = 0b1000000;
export const FIRST_MARK = 0b10000000;
export const MARK_MASK = 2 ** 30 - FIRST_MARK;

// A name is stored as a header of two bytes (its length in bytes, and whether it is wide), and then its characters.
const HEADER = 2;
const WIDE = 0x8000;
const NO_NAME = 0;
const LEAST_NAME_BYTES = PAGE_SIZE * 22;

/** Node, Bun and Deno all have the method behind `toString('latin1')`, which leaves V8 much less to compile. */
type NameBytes = Buffer & { latin1Slice(start: number, end: number): string };

/** The raw fields of every entry of a table. */
export class EntryPages {
  readonly #pages: EntryPage[] = [];
  /** The entries from this number on have never been used. */
  size: Entry = NO_ENTRY + 1;

  /** Makes room for more entries, and returns the first. */
  extend(count: number): Entry {
    this.size += count;
    while (this.#pages.length * PAGE_SIZE < this.size) this.#pages.push(new EntryPage());
    return this.size - count;
  }

  of(entry: Entry): EntryPage {
    return this.#pages[entry >> PAGE_BITS] as EntryPage;
  }

  get(entry: Entry, field: number): number {
    return this.of(entry).ints[(entry & SLOT_MASK) * INTS + field] as number;
  }

  set(entry: Entry, field: number, value: number): void {
    this.of(entry).ints[(entry & SLOT_MASK) * INTS + field] = value;
  }

  name(entry: Entry): string {
    return this.of(entry).nameAt(entry & SLOT_MASK);
  }
}

/** The raw fields of a thousand entries. A tree grows by pages, so it never stops to copy all that it has. */
export class EntryPage {
  readonly ints = new Int32Array(PAGE_SIZE * INTS);
  readonly reals = new Float64Array(PAGE_SIZE * REALS);
  /** The same bytes as `reals`, for an inode that a double cannot hold. */
  readonly bigInts = new BigUint64Array(this.reals.buffer);
  #names = Buffer.allocUnsafeSlow(LEAST_NAME_BYTES);
  #namesEnd = NO_NAME + 1;

  nameAt(slot: number): string {
    const names = this.#names as NameBytes;
    const place = this.ints[slot * INTS + NAME] as number;
    const header = (names[place] as number) | ((names[place + 1] as number) << 8);
    const start = place + HEADER;
    if (header & WIDE) return names.toString('utf16le', start, start + header - WIDE);
    return names.latin1Slice(start, start + header);
  }

  storeName(slot: number, name: string): void {
    this.#makeRoom(HEADER + name.length * 2);
    const names = this.#names;
    const place = this.#namesEnd;
    let header = name.length;
    for (let index = 0; index < name.length; index++) {
      const code = name.charCodeAt(index);
      if (code > 0xff) {
        header = names.write(name, place + HEADER, 'utf16le') | WIDE;
        break;
      }
      names[place + HEADER + index] = code;
    }
    names[place] = header;
    names[place + 1] = header >> 8;
    this.#namesEnd = place + HEADER + (header & ~WIDE);
    this.ints[slot * INTS + NAME] = place;
  }

  /** Copies names that have their headers already. Returns where they are now. The caller sets each `NAME`. */
  storePacked(bytes: Buffer, start: number, end: number): number {
    this.#makeRoom(end - start);
    const place = this.#namesEnd;
    this.#names.set(new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start), place);
    this.#namesEnd += end - start;
    return place;
  }

  /** The names in consecutive slots. They are for use at once, since each keeps the text of the others alive. */
  namesAt(firstSlot: number, count: number): string[] {
    const { ints } = this;
    const bytes = this.#names as NameBytes;
    const from = ints[firstSlot * INTS + NAME] as number;
    const lastPlace = ints[(firstSlot + count - 1) * INTS + NAME] as number;
    const text = lastPlace > from ? bytes.latin1Slice(from, lastPlace) : '';
    const names: string[] = [];
    for (let slot = firstSlot; slot < firstSlot + count; slot++) {
      const place = ints[slot * INTS + NAME] as number;
      const start = place + HEADER - from;
      const header = (bytes[place] as number) | ((bytes[place + 1] as number) << 8);
      const isInText = header < WIDE && place >= from && start + header <= text.length;
      names.push(isInText ? text.slice(start, start + header) : this.nameAt(slot));
    }
    return names;
  }

  #makeRoom(room: number): void {
    if (this.#namesEnd + room > this.#names.length) this.#repackNames(room);
  }

  /** Copies the names in use to a buffer with room to spare, which drops those of removed entries. */
  #repackNames(room: number): void {
    const { ints } = this;
    const old = this.#names;
    const sizeAt = (place: number): number => (place === NO_NAME ? 0 : HEADER + (old.readUint16LE(place) & ~WIDE));
    let needed = room;
    for (let field = NAME; field < ints.length; field += INTS) needed += sizeAt(ints[field] as number);
    const names = Buffer.allocUnsafeSlow(Math.max(LEAST_NAME_BYTES, Math.ceil(1.75 * needed)));
    let end = NO_NAME + 1;
    for (let field = NAME; field < ints.length; field += INTS) {
      const place = ints[field] as number;
      if (place !== NO_NAME) ints[field] = end;
      for (let at = place, stop = place + sizeAt(place); at < stop; at++) names[end++] = old[at] as number;
    }
    this.#names = names;
    this.#namesEnd = end;
  }
}
