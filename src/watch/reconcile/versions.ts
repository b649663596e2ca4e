import { mapParallel } from '../../common/parallel.js';
import { childPath } from '../../common/paths.js';
import type { Sighting } from '../disks/disk.js';
import type { Disks } from '../disks/disks.js';
import { Verdict } from '../filters/scope.js';
import { type Entry, type EntryTable, NO_ENTRY } from '../tree/entry-table.js';
import type { Folder } from '../tree/folder.js';
import { shapeOf } from '../tree/stamp.js';
import type { Finding } from './finding.js';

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
  readonly #startedAt: number;

  constructor(entries: EntryTable, disks: Disks, startedAt: number) {
    this.#startedAt = startedAt;
    this.#entries = entries;
    this.#disks = disks;
  }

  /**
   * Reads the files that need it, which is rarely any. `seenAt` is a time before the stamps were taken.
   * `signed` says that each write in the folder raises a sign, which settles all but the coarsest ticks.
   */
  gather(folder: Folder, findings: readonly Finding[], seenAt: number, signed: boolean): Promise<Evidence> | undefined {
    if (signed && this.#doubts.size === 0 && findings.every(({ sighting }) => hasFineTimes(sighting))) return undefined;
    const remote = !signed && this.#disks.mounts.remoteMountOf(folder.real) !== undefined;
    const wanted: [Sighting, number | undefined][] = [];
    for (const { sighting, entry, verdict } of findings) {
      if (sighting.kind === 'directory') continue;
      let until = this.#doubts.get(entry)?.until;
      if (entry === NO_ENTRY || this.#stampDiffers(entry, sighting)) {
        const tick = tickOf(sighting);
        const isRecent = Math.abs(seenAt - sighting.changed) < tick && !(signed && hasFineTimes(sighting));
        // A server's clock is not ours, so there any change may be recent.
        const mayBeRecent = remote && verdict === Verdict.report && sighting.size <= LARGEST_DIGESTED;
        until = isRecent || mayBeRecent ? seenAt + tick : undefined;
      }
      if (until !== undefined) wanted.push([sighting, until > seenAt ? until : undefined]);
    }
    return wanted.length > 0 ? this.#digestAll(folder, wanted) : undefined;
  }

  differs(entry: Entry, sighting: Sighting, evidence: Evidence | undefined): boolean {
    if (this.#stampDiffers(entry, sighting)) return true;
    const doubt = this.#doubts.get(entry);
    // With no digest to compare, one change too many is better than one too few.
    return doubt !== undefined && (doubt.digest === undefined || doubt.digest !== evidence?.get(sighting)?.digest);
  }

  /** Whether an entry that has no stamp yet is unchanged since it was listed. */
  isAsListed(entry: Entry, sighting: Sighting): boolean {
    if (sighting.kind !== this.#entries.kind(entry) || sighting.inode !== this.#entries.inode(entry)) return false;
    const isOld = sighting.changed <= this.#startedAt || sighting.changed > Date.now() + FINE_TICK_MS;
    return isOld || sighting.kind === 'directory';
  }

  /** Makes the sighting the version that the tree has. */
  record(entry: Entry, sighting: Sighting, evidence: Evidence | undefined): void {
    this.#entries.setStamp(entry, sighting.inode, sighting);
    const found = evidence?.get(sighting);
    if (found?.until !== undefined) this.#doubts.set(entry, { digest: found.digest, until: found.until });
    else this.forget(entry);
  }

  forget(entry: Entry): void {
    if (this.#doubts.size > 0) this.#doubts.delete(entry);
  }

  #stampDiffers(entry: Entry, sighting: Sighting): boolean {
    const old = this.#entries.stamp(entry);
    if (!old) return !this.isAsListed(entry, sighting);
    return (
      old.changed !== sighting.changed ||
      old.shape !== shapeOf(sighting) ||
      sighting.inode !== this.#entries.inode(entry)
    );
  }

  async #digestAll(folder: Folder, wanted: readonly [Sighting, number | undefined][]): Promise<Evidence> {
    return new Map(
      await mapParallel(wanted, PARALLEL_DIGESTS, async ([sighting, until]) => {
        const digest = await this.#digest(folder, sighting).catch(() => undefined);
        return [sighting, { digest, until }] as const;
      }),
    );
  }

  async #digest(folder: Folder, { name, kind, size, target }: Sighting): Promise<string | undefined> {
    const path = target ?? childPath(folder.real, name);
    if (kind === 'symlink') return this.#disks.for(folder.real).readLink(path);
    if (kind !== 'file' || size === 0) return '';
    if (size > LARGEST_DIGESTED) return undefined;
    const { createHash } = await import('node:crypto');
    return createHash('sha256')
      .update(await this.#disks.readFile(path))
      .digest('base64');
  }
}

/** Whether the file system's times have fractions of a second, going by one of them. */
export function hasFineTimes({ changed }: { changed: number }): boolean {
  return !Number.isInteger(changed / 1000);
}

function tickOf(sighting: Sighting): number {
  return hasFineTimes(sighting) ? FINE_TICK_MS : COARSE_TICK_MS;
}
