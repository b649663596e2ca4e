import type { MountTable } from '../../files/mounts/mount-table.js';
import { system } from '../../system/base.js';
import type { Directory } from '../../system/local-disk.js';
import { missingEntry } from '../disks/disk.js';
import { sizeMtimeHashOf } from '../tree/stamp.js';
import type { Section, SnapshotReader } from './format.js';

const diskEntry = missingEntry('');

/** Whether a folder holds just what a snapshot has for it, each as it was saved. */
export function isAsSaved(reader: SnapshotReader, section: Section, mounts: MountTable): boolean {
  const folder = reader.enter(section);
  if (mounts.mayHang(folder)) return false;
  let directory: Directory | undefined;
  try {
    directory = system.localDisk()?.openDirectory(folder, 'list');
    if (!directory) return false;
    let names = 0;
    for (let some = directory.read(); some; some = directory.read()) names += some.names.length;
    if (names !== section.entries) return false;
    while (reader.next('all')) {
      const { name, kind, inode, changed, sizeMtimeHash, isAmbiguous } = reader.entry;
      if (isAmbiguous || !directory.statInto(name, diskEntry) || diskEntry.kind !== kind) return false;
      if (diskEntry.inode !== inode) return false;
      if (kind !== 'directory' && (diskEntry.changed !== changed || sizeMtimeHashOf(diskEntry) !== sizeMtimeHash))
        return false;
    }
    return true;
  } catch {
    return false;
  } finally {
    directory?.close();
  }
}
