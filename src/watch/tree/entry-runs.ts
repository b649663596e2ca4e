import { DIRECTORY } from '../../common/kinds.js';
import { PACKED, type PackedEntries, type PackedStats } from '../../system/local-disk.js';
import {
  BIG_INODE,
  BIRTH,
  CHANGED,
  type Entry,
  type EntryPage,
  FLAGS,
  INODE,
  INTS,
  KIND_MASK,
  LINKED,
  NAME,
  NEXT,
  PARENT,
  PREVIOUS,
  REALS,
  SIZE_MTIME_HASH,
  SLOT_MASK,
  STAMPED,
} from './entry-page.js';
import { digestPacked } from './stamp.js';

// The loops that write a run of consecutive entries in one page. They call no function for an entry: V8 would compile
// that function by itself and again inside the loop, which costs more than the work.

/** Writes the entries from `from` up to `to`, of which the first is at `firstIndex` in the listing. */
export function fillEntries(
  page: EntryPage,
  from: Entry,
  to: Entry,
  parent: Entry,
  flags: number,
  listed: PackedEntries,
  firstIndex: number,
): void {
  const { ints, reals } = page;
  const { names, starts, kinds, inodes } = listed;
  const start = starts[firstIndex] as number;
  const shift = page.storePacked(names, start, starts[firstIndex + to - from] as number) - start;
  for (let entry = from, index = firstIndex; entry < to; entry++, index++) {
    const at = (entry & SLOT_MASK) * INTS;
    ints[at + NAME] = (starts[index] as number) + shift;
    ints[at + FLAGS] = flags | (kinds[index] as number);
    ints[at + PARENT] = parent;
    ints[at + NEXT] = entry - 1;
    ints[at + PREVIOUS] = entry + 1;
    reals[(entry & SLOT_MASK) * REALS + INODE] = inodes[index] as number;
  }
}

/** See `EntryTable.stampSiblings`. Returns how many it has stamped. */
export function fillStamps(
  { ints, reals }: EntryPage,
  firstSlot: number,
  count: number,
  stats: PackedStats,
  listedAfter: number,
): number {
  const digests = digestPacked(stats, count);
  let stamped = 0;
  for (let index = 0; index < count; index++) {
    const at = (firstSlot + index) * INTS;
    const realAt = (firstSlot + index) * REALS;
    const statAt = index * PACKED.length;
    const flags = ints[at + FLAGS] as number;
    const kind = flags & KIND_MASK;
    const changed = stats[statAt + PACKED.changed] as number;
    if (flags & BIG_INODE || stats[statAt + PACKED.kind] !== kind) continue;
    if (stats[statAt + PACKED.inode] !== reals[realAt + INODE] || (changed > listedAfter && kind !== DIRECTORY))
      continue;
    reals[realAt + CHANGED] = changed;
    if (kind !== DIRECTORY) ints[at + SIZE_MTIME_HASH] = digests[2 * index] as number;
    ints[at + BIRTH] = digests[2 * index + 1] as number;
    ints[at + FLAGS] = flags | STAMPED | ((stats[statAt + PACKED.links] as number) > 1 ? LINKED : 0);
    stamped++;
  }
  return stamped;
}
