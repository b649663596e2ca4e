import { mapParallel } from '../../common/parallel.js';
import { childPath } from '../../common/paths.js';
import type { Sighting, Stamp } from '../disks/disk.js';
import type { Disks } from '../disks/disks.js';
import { type Entry, type EntryTable, NO_ENTRY } from '../tree/entry-table.js';
import type { Folder } from '../tree/folder.js';

/** File times advance in ticks: of up to 16 ms on most systems, and of up to 2 s on FAT, HFS+ and ext3. */
const FINE_TICK_MS = 20;
const COARSE_TICK_MS = 2000 + FINE_TICK_MS;

const LARGEST_DIGESTED = 4 * 1024 * 1024;
const PARALLEL_DIGESTS = 2;

/** A stamp taken within the tick of its last write: another write may have left it the same. */
interface Doubt {
  /** Of the content, unless the file is too large or cannot be read. */
  readonly digest: string | undefined;
  /** A stamp that is taken after this time can be trusted. */
  readonly until: number;
}

/** What the content of files says, for the sightings whose stamps are not enough. */
export type Evidence = ReadonlyMap<Sighting, { digest: string | undefined; until: number | undefined }>;

/** Decides whether a file is still the version that the tree has. */
export class Versions {
  readonly #entries: EntryTable;
  readonly #disks: Disks;
  readonly #doubts = new Map<Entry, Doubt>();
  /** Entries without a stamp were listed over a tick after this, so a write since then has a later time. */
  readonly #startedAt = Date.now() + 1;

  constructor(entries: EntryTable, disks: Disks) {
    this.#entries = entries;
    this.#disks = disks;
  }

  /** Whether a file listed now can do without a stamp for a while: its ctime will tell if it has changed since. */
  get canDeferStamps(): boolean {
    return Date.now() > this.#startedAt + FINE_TICK_MS;
  }

  /**
   * Reads the files that need it, which is rarely any. `seenAt` is a time before the stamps were taken.
   * `signed` says that each write in the folder raises a sign, which settles all but the coarsest ticks.
   */
  gather(
    folder: Folder,
    sightings: readonly Sighting[],
    seenAt: number,
    signed: boolean,
  ): Promise<Evidence> | undefined {
    const remote = !signed && this.#disks.mounts.remoteMountOf(folder.real) !== undefined;
    let wanted: [Sighting, number | undefined][] | undefined;
    for (const sighting of sightings) {
      const { stamp } = sighting;
      if (!stamp || sighting.kind === 'directory') continue;
      const tick = tickOf(stamp);
      const isRecent = Math.abs(seenAt - stamp.changed) < tick && (!signed || tick === COARSE_TICK_MS);
      if (!isRecent && !remote && this.#doubts.size === 0) continue;
      const entry = this.#entries.find(folder.entry, sighting.name);
      const isNew = entry === NO_ENTRY || this.#stampDiffers(entry, sighting);
      const doubt = isNew ? undefined : this.#doubts.get(entry);
      // A server's clock is not ours, so there any change may be recent.
      const mayBeRecent = remote && stamp.size <= LARGEST_DIGESTED && !folder.roots.some(({ joining }) => joining);
      const until = isNew && (isRecent || mayBeRecent) ? seenAt + tick : doubt?.until;
      if (until === undefined) continue;
      wanted ??= [];
      wanted.push([sighting, until > seenAt ? until : undefined]);
    }
    return wanted && this.#digestAll(folder, wanted);
  }

  differs(entry: Entry, sighting: Sighting, evidence: Evidence | undefined): boolean {
    if (this.#stampDiffers(entry, sighting)) return true;
    const doubt = this.#doubts.get(entry);
    // With no digest to compare, one change too many is better than one too few.
    return doubt !== undefined && (doubt.digest === undefined || doubt.digest !== evidence?.get(sighting)?.digest);
  }

  /** Makes the sighting the version that the tree has. */
  record(entry: Entry, sighting: Sighting, evidence: Evidence | undefined): void {
    this.#entries.setStamp(entry, sighting.inode, sighting.stamp);
    const { digest, until } = evidence?.get(sighting) ?? {};
    if (until !== undefined) this.#doubts.set(entry, { digest, until });
    else this.forget(entry);
  }

  forget(entry: Entry): void {
    if (this.#doubts.size > 0) this.#doubts.delete(entry);
  }

  #stampDiffers(entry: Entry, { inode, stamp }: Sighting): boolean {
    if (inode !== this.#entries.inode(entry)) return true;
    if (!stamp) return false;
    const old = this.#entries.stamp(entry);
    if (old) return old.changed !== stamp.changed || old.modified !== stamp.modified || old.size !== stamp.size;
    const slack = tickOf(stamp) - FINE_TICK_MS;
    return stamp.changed + slack > this.#startedAt && stamp.changed < Date.now() + FINE_TICK_MS;
  }

  async #digestAll(folder: Folder, wanted: readonly [Sighting, number | undefined][]): Promise<Evidence> {
    return new Map(
      await mapParallel(wanted, PARALLEL_DIGESTS, async ([sighting, until]) => {
        const digest = await this.#digest(folder, sighting).catch(() => undefined);
        return [sighting, { digest, until }] as const;
      }),
    );
  }

  async #digest(folder: Folder, { name, kind, stamp, target }: Sighting): Promise<string | undefined> {
    const path = target ?? childPath(folder.real, name);
    if (kind === 'symlink') return this.#disks.for(folder.real).readLink(path);
    if (kind !== 'file' || !stamp?.size) return '';
    if (stamp.size > LARGEST_DIGESTED) return undefined;
    const { createHash } = await import('node:crypto');
    return createHash('sha256')
      .update(await this.#disks.readFile(path))
      .digest('base64');
  }
}

/** The length of the file system's tick, going by whether its times have fractions of a second. */
function tickOf({ changed }: Stamp): number {
  return changed % 1000 === 0 ? COARSE_TICK_MS : FINE_TICK_MS;
}
