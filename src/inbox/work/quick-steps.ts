import { closeSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { isSameAfterRename, type Version } from '../../files/base/volume.js';
import { system } from '../../system/index.js';
import { digestOfSmallFile, type InboxDisk, openToRead, versionOf } from '../folder/inbox-disk.js';
import type { Action, Event } from '../lifecycle/stage.js';
import type { Outcome } from '../model/types.js';
import type { JobContext } from './context.js';
import type { Job } from './job.js';

// The fast paths for the usual file: a small one on a local disk, which its handler leaves alone. Each is synchronous,
// and so spares the many promises of the general way. If anything is unusual, it changes nothing and gives `undefined`.

export interface QuickClaim {
  digest: string;
  /** The file in its slot. `undefined` if a writer has got to it at the last moment. */
  confirmed: Version | undefined;
}

/** All through one descriptor: checks that nobody writes to the file, hashes it, renames it, and checks again. */
export function claimQuickly(disk: InboxDisk, path: string, stats: Version, target: string): QuickClaim | undefined {
  const { writers } = system;
  if (!writers) return undefined;
  let descriptor: number | undefined;
  let claim: QuickClaim | undefined;
  try {
    descriptor = openToRead(path);
    const digest =
      writers.checkDescriptor(descriptor) === false ? digestOfSmallFile(descriptor, stats.size) : undefined;
    if (digest === undefined || !disk.tryRename(path, target)) return undefined;
    claim = { digest, confirmed: undefined };
    const now = writers.checkDescriptor(descriptor) === false ? disk.lstatNow(target) : undefined;
    if (now && isSameAfterRename(stats, now)) claim.confirmed = now;
  } catch {
    // The general way meets the same error, and reports it.
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  return claim;
}

/** Whether the stats of a handled file show that it is as it was at its claim. */
export function isUntouched({ file, path }: Job, disk: InboxDisk): boolean {
  if (file.isFolder || file.isChanged || file.digest === undefined || !disk.hasSyncCalls(path)) return false;
  const stats = disk.lstatNow(path);
  return stats?.kind === 'file' && versionOf(stats) === file.version;
}

/** Does what the action of that name in `actions.ts` would. */
export function actQuickly(action: Action, job: Job, context: JobContext): Event | undefined {
  const { stage } = job.progress;
  if (stage.is !== 'archiving' || stage.outcome === 'failed' || !job.slot || job.file.isFolder) return undefined;
  if (action === 'find-place' && !stage.place) return findPlace(job, stage.outcome, context);
  return action === 'archive' ? archive(job, context.disk) : undefined;
}

function findPlace(job: Job, outcome: Outcome, { layout, disk, archive }: JobContext): Event | undefined {
  const names = disk.hasSyncCalls(job.path) ? disk.namesNow(dirname(job.path)) : undefined;
  if (names?.length !== 1 || names[0] !== basename(job.path)) return undefined;
  job.leftovers = [];
  job.reservation = archive.reserveNow(outcome, job.file.name);
  return job.reservation && { is: 'place-found', place: layout.placeOf(job.reservation.path) };
}

function archive(job: Job, disk: InboxDisk): Event | undefined {
  const { path, reservation } = job;
  const hasLeftovers = job.leftovers.length > 0 || job.file.leftovers !== undefined;
  if (!reservation || hasLeftovers || !disk.tryRename(path, reservation.path)) return undefined;
  job.unsynced.push(dirname(reservation.path), dirname(path));
  reservation.release();
  job.reservation = undefined;
  return { is: 'archived', isMissing: false };
}
