import type { Sighting } from '../disks/disk.js';
import { birthOf, type Stamp, shapeOf } from '../tree/stamp.js';

/** What the tree knew of something that has left it. */
export interface Identity {
  readonly inode: number;
  readonly stamp: Stamp | undefined;
}

/**
 * Whether what arrived is what left. The inode number alone cannot tell: a new file often gets the number of one
 * that was just deleted. `startedAt` is a time before an entry that left without a stamp was listed.
 */
export function isSameObject({ inode, stamp }: Identity, arrived: Sighting, startedAt: number): boolean {
  if (inode !== arrived.inode || inode === 0) return false;
  if (!stamp) return (arrived.born || arrived.modified) <= startedAt;
  // Within the tick of its birth, that cannot tell a file from the one before it.
  const isNewborn = arrived.kind !== 'directory' && arrived.born === arrived.changed;
  if (!isNewborn && stamp.birth !== 0 && stamp.birth === birthOf(arrived)) return true;
  // Without a time of birth, Node gives 0 or the ctime, which a rename moves.
  const hasBirth = arrived.born !== 0 && arrived.born !== arrived.changed;
  return !hasBirth && (arrived.kind === 'directory' || stamp.shape === shapeOf(arrived));
}
