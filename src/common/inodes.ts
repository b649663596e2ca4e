/**
 * An inode number, exactly. A double holds 53 bits, and overlayfs with `xino`, NTFS and some shares use all 64. So it
 * is a number where that is exact, and a bigint only beyond: `===` and `Map` work, and the usual case costs nothing.
 */
export type Inode = number | bigint;

export function inodeOf(value: number | bigint): Inode {
  if (typeof value === 'number') return value;
  // Node gives the 64 bits as a signed number.
  const unsigned = BigInt.asUintN(64, value);
  return unsigned > Number.MAX_SAFE_INTEGER ? unsigned : Number(unsigned);
}

/** Whether it has lost its low bits to a double, as in `fs.Stats` and in older snapshots. */
export function isRounded(inode: Inode): boolean {
  return typeof inode === 'number' && inode > Number.MAX_SAFE_INTEGER;
}

/** Whether an inode that was recorded, and perhaps rounded, can be the one that is seen now. */
export function matchesInode(recorded: Inode, seen: Inode): boolean {
  return recorded === seen || (typeof seen === 'bigint' && recorded === Number(seen));
}

/** The inode whose low half is at that index, and whose high half follows. */
export function inodeOfWords(words: Uint32Array, at: number): Inode {
  const low = words[at] as number;
  const high = words[at + 1] as number;
  return high < 2 ** 21 ? high * 2 ** 32 + low : (BigInt(high) << 32n) | BigInt(low);
}
