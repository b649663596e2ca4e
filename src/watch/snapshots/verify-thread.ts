// The other side of `BackgroundVerifier`.
import { workerData } from 'node:worker_threads';
import { MountTable } from '../../files/mounts/mount-table.js';
import { system } from '../../system/base.js';
import type { Task } from './background-verifier.js';
import { SnapshotReader } from './format.js';
import { isAsSaved } from './verify.js';

const { snapshot, verified } = workerData as Task;
const reader = new SnapshotReader(Buffer.from(snapshot.buffer, snapshot.byteOffset, snapshot.length));
// This file is also built as CommonJS, which has no top-level await.
void system.mounts.read().then((found) => {
  const mounts = new MountTable(found);

  for (const section of reader.sections().reverse()) {
    if (Atomics.load(verified, 0) === 1) break;
    if (isAsSaved(reader, section, mounts)) Atomics.store(verified, section.number, 1);
  }
});
