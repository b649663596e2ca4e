// The other side of `SecondThread`.
import { workerData } from 'node:worker_threads';
import { MountTable } from '../../files/mount-table.js';
import { readMounts } from '../../files/mounts.js';
import { Directory } from '../../linux/directory.js';
import { type Libc, loadLibc } from '../../linux/libc.js';
import { nothingAt } from '../disks/disk.js';
import { shapeOf } from '../tree/stamp.js';
import { SnapshotReader } from './format.js';
import type { Task } from './second-thread.js';

const { file, snapshot, verified } = workerData as Task;
const reader = new SnapshotReader(Buffer.from(snapshot.buffer, snapshot.byteOffset, snapshot.length), file);
const mounts = new MountTable(await readMounts());
const sighting = nothingAt('');

for (const [record, at] of [...reader.folderRecords()].reverse()) {
  if (Atomics.load(verified, 0) === 1) break;
  reader.seek(at, record);
  if (reader.next() && reader.record === record && isAsSaved(record)) Atomics.store(verified, record, 1);
}

function isAsSaved(record: number): boolean {
  if (mounts.mayHang(reader.folder)) return false;
  let directory: Directory | undefined;
  try {
    directory = new Directory(loadLibc() as Libc, reader.folder, 'stat');
    do {
      const { name, kind, inode, changed, shape, isInDoubt } = reader.entry;
      if (kind === 'directory') continue;
      if (isInDoubt || !directory.statInto(name, sighting) || sighting.kind !== kind) return false;
      if (sighting.inode !== inode || sighting.changed !== changed || shapeOf(sighting) !== shape) return false;
    } while (reader.next() && reader.record === record);
    return true;
  } catch {
    return false;
  } finally {
    directory?.close();
  }
}
