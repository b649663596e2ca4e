import type { Stamp } from '../disks/disk.js';

/** What stays the same when a file or folder is renamed. */
export interface Identity {
  readonly inode: number;
  readonly stamp: Stamp | undefined;
}

/**
 * Whether what arrived is what left. The inode number alone cannot tell: a new file often gets the number of one
 * that was just deleted. `listedAt` is a time before an entry that left without a stamp was listed.
 */
export function isSameObject(left: Identity, arrived: Identity, listedAt: number): boolean {
  const { stamp } = arrived;
  if (left.inode !== arrived.inode || left.inode === 0 || !stamp) return false;
  if (!left.stamp) return (stamp.born || stamp.modified) < listedAt;
  // Without a time of birth, Node gives 0 or the ctime, which a rename moves.
  if (left.stamp.born === stamp.born && stamp.born !== 0) return true;
  const hasBirth = stamp.born !== 0 && stamp.born !== stamp.changed;
  return !hasBirth && left.stamp.modified === stamp.modified && left.stamp.size === stamp.size;
}
