import { childPath } from '../../common/paths.js';
import { sleep } from '../../common/slices.js';
import type { DiskEntry } from '../disks/disk.js';
import type { Disks } from '../disks/disks.js';
import { FINE_TICK_MS } from '../tree/file-times.js';
import type { Folder } from '../tree/folder.js';

const MOST_READS = 3;

/**
 * The digest of a file or link, or `undefined` if it cannot be read or keeps changing.
 * A digest belongs to one version. So if the file changes while it is read, the disk entry is brought up to date and
 * the file is read again.
 */
export async function digestOf(
  disks: Disks,
  folder: Folder,
  diskEntry: DiskEntry,
  algorithm: string,
): Promise<string | undefined> {
  const path = diskEntry.target ?? childPath(folder.real, diskEntry.name);
  try {
    for (let reads = 0; reads < MOST_READS; reads++) {
      // Loaded only here, since most watchers never read a file.
      const hash = process.getBuiltinModule('node:crypto').createHash(algorithm);
      if (diskEntry.kind === 'symlink') hash.update(await disks.for(folder.real).readLink(path), 'utf16le');
      if (diskEntry.kind !== 'file') return hash.digest('base64');
      for await (const chunk of disks.read(path)) hash.update(chunk);

      const { kind, inode, size, modified, changed, born } = await disks.stat(path);
      if (kind !== 'file') return undefined;
      const isSame =
        inode === diskEntry.inode &&
        size === diskEntry.size &&
        modified === diskEntry.modified &&
        changed === diskEntry.changed;
      if (isSame) return hash.digest('base64');
      Object.assign(diskEntry, { inode, size, modified, changed, born });
    }
  } catch {
    // Then the stamp alone decides.
  }
  return undefined;
}

/**
 * Settles ambiguous stamps without opening the files. If a stamp is the same once its tick is over, every write that
 * it could hide came before the change that is about to be reported. Any other stamp stays ambiguous.
 */
export async function waitOutTick(disks: Disks, folder: Folder, diskEntries: readonly DiskEntry[]): Promise<void> {
  await sleep(FINE_TICK_MS);
  await Promise.all(
    diskEntries.map(async (diskEntry) => {
      const { inode, changed } = await disks.stat(diskEntry.target ?? childPath(folder.real, diskEntry.name));
      if (inode === diskEntry.inode && changed === diskEntry.changed) diskEntry.ambiguousUntil = undefined;
    }),
  );
}
