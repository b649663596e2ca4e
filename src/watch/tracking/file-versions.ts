import { matchesInode } from '../../common/inodes.js';
import { mapParallel } from '../../common/parallel.js';
import { system } from '../../system/base.js';
import { WRITTEN } from '../backends/event-flags.js';
import type { DiskEntry } from '../disks/disk.js';
import type { Disks } from '../disks/disks.js';
import { FilterResult } from '../filters/scope.js';
import { type Entry, type EntryTable, NO_ENTRY } from '../tree/entry-table.js';
import { FINE_TICK_MS, hasSubsecondTimes, timestampTickOf } from '../tree/file-times.js';
import type { Folder } from '../tree/folder.js';
import { sizeMtimeHashOf } from '../tree/stamp.js';
import type { ComparedName } from './compared-name.js';
import { digestOf, waitOutTick } from './digests.js';

/** The largest file that is read only because its stamp is ambiguous. */
const LARGEST_AMBIGUOUS_READ = 4 * 1024 * 1024;
/** Node has four threads for files, and the rest of the program needs one. */
const PARALLEL_DIGESTS = { local: 3, remote: 2 };

export interface Comparison {
  readonly compare: 'metadata' | 'content';
  readonly hash: string;
}

/** Decides whether a file is still the version that the tree has. */
export class FileVersions {
  readonly #entries: EntryTable;
  readonly #disks: Disks;
  readonly #startedAt: number;
  /** For every file when content is compared, and otherwise only for those with an ambiguous stamp. */
  readonly #digests = new Map<Entry, string>();
  /**
   * A stamp that was taken in the same clock tick as the last write is ambiguous: a second write may not alter it.
   * The value is the time of day from which a new stamp can be trusted.
   */
  readonly #ambiguousUntil = new Map<Entry, number>();
  readonly comparesContent: boolean;
  readonly hash: string;

  constructor(entries: EntryTable, disks: Disks, startedAt: number, { compare, hash }: Comparison) {
    this.#entries = entries;
    this.#disks = disks;
    this.#startedAt = startedAt;
    this.comparesContent = compare === 'content';
    this.hash = hash;
  }

  /**
   * Hashes the files whose stamps cannot show whether they changed, and sets `digest` on their disk entries. `seenAt`
   * is a time before the stamps were taken. `writesAreReported` says that each write in the folder raises an event.
   * Then a stamp is ambiguous only where file times are whole seconds.
   */
  readContent(
    folder: Folder,
    names: readonly ComparedName[],
    seenAt: number,
    writesAreReported: boolean,
  ): Promise<unknown> | undefined {
    const isSettled = writesAreReported && !this.comparesContent && this.#ambiguousUntil.size === 0;
    if (isSettled && names.every(({ diskEntry }) => hasSubsecondTimes(diskEntry))) return undefined;
    const canHideWrite = (diskEntry: DiskEntry): boolean => !(writesAreReported && hasSubsecondTimes(diskEntry));
    const remote = this.#disks.mounts.remoteMountOf(folder.real) !== undefined;
    // On a busy machine, the stamps may have been taken long after `seenAt`.
    const now = Date.now();
    const wanted: DiskEntry[] = [];
    for (const { diskEntry, entry, filterResult, flags = 0 } of names) {
      if (diskEntry.kind === 'directory') continue;
      const isNew = entry === NO_ENTRY || this.#stampDiffers(entry, diskEntry);
      let until = isNew ? undefined : this.#ambiguousUntil.get(entry);
      if (isNew) {
        const tick = timestampTickOf(diskEntry.changed);
        const isRecent = diskEntry.changed > seenAt - tick && diskEntry.changed < now + tick && canHideWrite(diskEntry);
        // A server's clock may differ from ours, so on a network mount any change may be recent.
        const mayBeRecent = remote && filterResult === FilterResult.report && diskEntry.size <= LARGEST_AMBIGUOUS_READ;
        if (isRecent || mayBeRecent) until = now + tick;
      }
      if (until !== undefined && until > seenAt) diskEntry.ambiguousUntil = until;
      const isAmbiguous = until !== undefined;
      const mayHaveChanged = isNew || isAmbiguous || flags & WRITTEN;
      const isNeeded = this.comparesContent
        ? mayHaveChanged || !this.#digests.has(entry)
        : isAmbiguous && diskEntry.size <= LARGEST_AMBIGUOUS_READ;
      if (isNeeded) wanted.push(diskEntry);
      else if (this.comparesContent) diskEntry.digest = this.#digests.get(entry);
    }
    if (wanted.length === 0) return undefined;
    // On Windows, reading a file would make a save fail that renames another file over it.
    const mustNotOpen = !system.files.canReplaceOpenFile && this.#disks.volume.isDisk && !this.comparesContent;
    if (mustNotOpen && !remote && wanted.every(hasSubsecondTimes)) return waitOutTick(this.#disks, folder, wanted);
    return mapParallel(wanted, PARALLEL_DIGESTS[remote ? 'remote' : 'local'], async (diskEntry) => {
      const { changed } = diskEntry;
      diskEntry.digest = await digestOf(this.#disks, folder, diskEntry, this.hash);
      // A write during the read has given it a new stamp, which is ambiguous too.
      if (diskEntry.changed !== changed && canHideWrite(diskEntry))
        diskEntry.ambiguousUntil = Date.now() + timestampTickOf(diskEntry.changed);
    });
  }

  differs({ entry, diskEntry, flags = 0 }: ComparedName): boolean {
    const digest = this.#digests.get(entry);
    if (this.comparesContent && digest !== undefined && diskEntry.digest !== undefined)
      return digest !== diskEntry.digest;
    if (flags & WRITTEN || this.#stampDiffers(entry, diskEntry)) return true;
    // With no digest to compare, one change too many is better than one too few.
    return this.#ambiguousUntil.has(entry) && (digest === undefined || digest !== diskEntry.digest);
  }

  /** Whether the stamp alone shows that an entry is unchanged, with nothing to record. */
  isSettled(entry: Entry, diskEntry: DiskEntry): boolean {
    const isRecorded = this.comparesContent ? this.#digests.has(entry) : this.#entries.stamp(entry) !== undefined;
    if (!isRecorded) return false;
    // An inode that a snapshot has rounded is still to be recorded exactly.
    if (diskEntry.inode !== this.#entries.inode(entry)) return false;
    return !this.#ambiguousUntil.has(entry) && !this.#stampDiffers(entry, diskEntry);
  }

  /** Whether an entry that has no stamp yet is unchanged since it was listed. */
  isAsListed(entry: Entry, diskEntry: DiskEntry): boolean {
    if (diskEntry.kind !== this.#entries.kind(entry) || diskEntry.inode !== this.#entries.inode(entry)) return false;
    const isOld = diskEntry.changed <= this.#startedAt || diskEntry.changed > Date.now() + FINE_TICK_MS;
    return isOld || diskEntry.kind === 'directory';
  }

  /** Stores what was read from the disk as the entry's current version. */
  record(entry: Entry, diskEntry: DiskEntry): void {
    this.#entries.setStamp(entry, diskEntry.inode, diskEntry);
    this.remember(entry, diskEntry.digest, diskEntry.ambiguousUntil);
  }

  remember(entry: Entry, digest: string | undefined, ambiguousUntil: number | undefined): void {
    this.forget(entry);
    if (ambiguousUntil !== undefined) this.#ambiguousUntil.set(entry, ambiguousUntil);
    if (digest !== undefined && (this.comparesContent || ambiguousUntil !== undefined))
      this.#digests.set(entry, digest);
  }

  forget(entry: Entry): void {
    if (this.#ambiguousUntil.size > 0) this.#ambiguousUntil.delete(entry);
    if (this.#digests.size > 0) this.#digests.delete(entry);
  }

  digest(entry: Entry): string | undefined {
    return this.#digests.get(entry);
  }

  isAmbiguous(entry: Entry): boolean {
    return this.#ambiguousUntil.has(entry);
  }

  #stampDiffers(entry: Entry, diskEntry: DiskEntry): boolean {
    const old = this.#entries.stamp(entry);
    if (!old) return !this.isAsListed(entry, diskEntry);
    return (
      old.changed !== diskEntry.changed ||
      old.sizeMtimeHash !== sizeMtimeHashOf(diskEntry) ||
      !matchesInode(this.#entries.inode(entry), diskEntry.inode)
    );
  }
}
