export const PAGE_BITS = 10;
export const PAGE_SIZE = 1 << PAGE_BITS;

/** The whole-number fields of an entry. */
export const Int = { parent: 0, next: 1, previous: 2, firstChild: 3, sameHash: 4, hash: 5, name: 6, flags: 7 } as const;
/** The other fields of an entry. */
export const Real = { inode: 0, size: 1, modified: 2, changed: 3, born: 4 } as const;

export type IntField = (typeof Int)[keyof typeof Int];
export type RealField = (typeof Real)[keyof typeof Real];

const INTS = Object.keys(Int).length;
const REALS = Object.keys(Real).length;

// A name is stored as a header of two bytes (its length in bytes, and whether it is wide), and then its characters.
const HEADER = 2;
const WIDE = 0x8000;
const NO_NAME = 0;

/** The raw fields of a thousand entries. A tree grows by pages, so it never stops to copy all that it has. */
export class EntryPage {
  readonly #ints = new Int32Array(PAGE_SIZE * INTS);
  readonly #reals = new Float64Array(PAGE_SIZE * REALS);
  #names = Buffer.alloc(PAGE_SIZE * 16);
  #namesEnd = NO_NAME + 1;

  int(slot: number, field: IntField): number {
    return this.#ints[slot * INTS + field] as number;
  }

  setInt(slot: number, field: IntField, value: number): void {
    this.#ints[slot * INTS + field] = value;
  }

  real(slot: number, field: RealField): number {
    return this.#reals[slot * REALS + field] as number;
  }

  setReal(slot: number, field: RealField, value: number): void {
    this.#reals[slot * REALS + field] = value;
  }

  name(slot: number): string {
    const at = this.int(slot, Int.name);
    const header = this.#names.readUint16LE(at);
    return this.#names.toString(header & WIDE ? 'utf16le' : 'latin1', at + HEADER, at + HEADER + (header & ~WIDE));
  }

  setName(slot: number, name: string): void {
    if (this.#namesEnd + HEADER + name.length * 2 > this.#names.length) this.#repackNames(HEADER + name.length * 2);
    const names = this.#names;
    const start = this.#namesEnd + HEADER;
    let bits = 0;
    for (let index = 0; index < name.length; index++) {
      bits |= name.charCodeAt(index);
      names[start + index] = name.charCodeAt(index);
    }
    const wide = bits > 0xff;
    const length = wide ? names.write(name, start, 'utf16le') : name.length;
    names.writeUint16LE(wide ? length | WIDE : length, this.#namesEnd);
    this.setInt(slot, Int.name, this.#namesEnd);
    this.#namesEnd = start + length;
  }

  clear(slot: number): void {
    this.#ints.fill(0, slot * INTS, (slot + 1) * INTS);
  }

  /** Copies the names in use to a buffer with room to spare, which drops those of removed entries. */
  #repackNames(needed: number): void {
    const old = this.#names;
    const sizes = Array.from({ length: PAGE_SIZE }, (_, slot) => {
      const at = this.int(slot, Int.name);
      return at === NO_NAME ? 0 : HEADER + (old.readUint16LE(at) & ~WIDE);
    });
    this.#names = Buffer.alloc(Math.max(PAGE_SIZE * 16, 2 * sizes.reduce((sum, size) => sum + size, needed)));
    this.#namesEnd = NO_NAME + 1;
    sizes.forEach((size, slot) => {
      if (size === 0) return;
      const at = this.int(slot, Int.name);
      this.setInt(slot, Int.name, this.#namesEnd);
      this.#namesEnd += old.copy(this.#names, this.#namesEnd, at, at + size);
    });
  }
}
