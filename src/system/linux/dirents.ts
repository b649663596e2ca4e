import { inodeOfWords } from '../../common/inodes.js';
import { DIRECTORY, KINDS, kindOfMode } from '../../common/kinds.js';
import { isAscii, pathFromLatin1 } from '../../common/paths.js';
import type { DirectoryEntries, PackedEntries } from '../local-disk.js';

// Reads what `getdents64` has written to `listing`. Each call reads its result out at once, so one buffer serves all.

export const listing = Buffer.alloc(32 * 1024);
const words = new Uint32Array(listing.buffer, listing.byteOffset, listing.length / 4);

// Offsets in `struct linux_dirent64`, which are the same on every architecture. They are in 32-bit words, but for the
// name. The record's length is the low half of its word, and the type is the byte above it.
const INODE = 0;
const OFFSET = 2;
const LENGTH_AND_TYPE = 4;
const NAME_BYTE = 19;
const MOST_ENTRIES = Math.ceil(listing.length / 24);
const DOT = 0x2e;
const UNKNOWN_TYPE = 0;
const LINK_TYPE = 10;

/** The index into `KINDS` for each `d_type`, and for the type bits of a mode. */
export const KIND_OF_TYPE = Uint8Array.from({ length: 16 }, (_, type) => KINDS.indexOf(kindOfMode(type << 12)));

const packed = {
  count: 0,
  names: Buffer.allocUnsafeSlow(listing.length),
  starts: new Int32Array(MOST_ENTRIES + 1),
  kinds: new Uint8Array(MOST_ENTRIES),
  inodes: new Float64Array(MOST_ENTRIES),
  folders: [] as number[],
};
/** Where the last record starts that was read. */
let last = 0;

/** ext4 gives its last entry the highest offset there is, which saves the call that would only find the end. */
export function hasReadLastEntry(): boolean {
  return words[last + OFFSET] === 0xffffffff && words[last + OFFSET + 1] === 0x7fffffff;
}

export function parseDirents(length: number): DirectoryEntries {
  const text = listing.toString('latin1', 0, length);
  const { names, kinds, inodes }: DirectoryEntries = { names: [], kinds: [], inodes: [] };
  for (let at = 0; at * 4 < length; at += ((words[at + LENGTH_AND_TYPE] as number) & 0xffff) >> 2) {
    last = at;
    const start = at * 4 + NAME_BYTE;
    const name = text.slice(start, text.indexOf('\0', start));
    if (name === '.' || name === '..') continue;
    const type = (listing[start - 1] as number) & 15;
    names.push(name);
    kinds.push(type === UNKNOWN_TYPE ? undefined : KINDS[KIND_OF_TYPE[type] as number]);
    inodes.push(inodeOfWords(words, at + INODE));
  }
  return { names: isAscii(names.join('')) ? names : names.map(pathFromLatin1), kinds, inodes };
}

/** It calls no function, so that V8 has only this one to compile. */
export function packDirents(length: number, wantsLinks: boolean): PackedEntries | undefined {
  const { names, starts, kinds, inodes } = packed;
  const bytes = listing;
  const folders: number[] = [];
  let count = 0;
  let end = 0;
  for (let at = 0; at * 4 < length; at += ((words[at + LENGTH_AND_TYPE] as number) & 0xffff) >> 2) {
    last = at;
    const first = at * 4 + NAME_BYTE;
    const start = end + 2;
    let to = start;
    let allBits = 0;
    for (let from = first, byte = bytes[from] as number; byte !== 0; byte = bytes[++from] as number) {
      names[to++] = byte;
      allBits |= byte;
    }
    if (to - start <= 2 && names[start] === DOT && names[to - 1] === DOT) continue;
    const type = (bytes[first - 1] as number) & 15;
    const inodeHigh = words[at + INODE + 1] as number;
    if (allBits > 0x7f || type === UNKNOWN_TYPE || inodeHigh >= 2 ** 21) return undefined;
    if (type === LINK_TYPE && !wantsLinks) return undefined;
    names[end] = to - start;
    names[end + 1] = (to - start) >> 8;
    kinds[count] = KIND_OF_TYPE[type] as number;
    inodes[count] = inodeHigh * 2 ** 32 + (words[at + INODE] as number);
    if (kinds[count] === DIRECTORY) folders.push(count);
    starts[++count] = end = to;
  }
  packed.count = count;
  packed.folders = folders;
  return packed;
}
