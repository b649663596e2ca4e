import { dirname } from 'node:path';
import type { Inode } from '../../common/inodes.js';
import type { Kind } from '../../common/kinds.js';
import type { DiskEntry } from '../disks/disk.js';
import { type Change, HOLD_MS, makeChange } from './change.js';
import { ChangeSet, type NetChange } from './change-set.js';
import { type Identity, RenameSources } from './renames.js';

export interface DebounceOptions {
  readonly debounce: number;
  readonly maxWait: number;
}

interface HeldDelete {
  readonly identity: Identity | undefined;
  readonly digest: string | undefined;
  at: number;
  due: number;
}

export const NEVER = Number.POSITIVE_INFINITY;

/**
 * Keeps changes between the tree and the readers, and decides when each goes out. A delete waits a moment: the path
 * may come back, which makes it a modify, or its file may turn up elsewhere, which makes it a rename.
 */
export class PendingChanges {
  readonly #debounceOptions: DebounceOptions;
  readonly #clock: () => number;
  readonly #startedAt: number;
  readonly #changes = new ChangeSet();
  /** Creates do not merge with each other, so they stay in a plain list until another type of change comes. */
  readonly #creates: Change[] = [];
  /** Each release makes a new map. The outgrown tables of a lasting one would keep old entries from being collected. */
  #heldDeletes = new Map<string, HeldDelete>();
  /** The deletes of one pass get the same time, so that a folder's rename is not split between batches. */
  readonly #deletesWithoutTime: HeldDelete[] = [];
  #newEntries = new Map<string, DiskEntry>();
  /** When the first and the last change came that `release` has not seen. */
  #firstChangeAt = NEVER;
  #lastChangeAt = NEVER;
  #hasNewChanges = false;
  #holdsEnd = NEVER;

  constructor(debounceOptions: DebounceOptions, startedAt: number, clock: () => number = () => performance.now()) {
    this.#debounceOptions = debounceOptions;
    this.#startedAt = startedAt;
    this.#clock = clock;
  }

  /** When `release` next has something to give. */
  get due(): number {
    if (this.#hasNewChanges) {
      this.#lastChangeAt = this.#clock();
      this.#firstChangeAt = Math.min(this.#firstChangeAt, this.#lastChangeAt);
      this.#hasNewChanges = false;
      for (const heldDelete of this.#deletesWithoutTime.splice(0)) {
        heldDelete.at = this.#lastChangeAt;
        heldDelete.due = Math.min(heldDelete.due, this.#lastChangeAt + HOLD_MS);
      }
    }
    if (this.#firstChangeAt === NEVER) return this.#holdsEnd;
    const { debounce, maxWait } = this.#debounceOptions;
    return Math.min(
      this.#lastChangeAt + debounce,
      this.#firstChangeAt + maxWait,
      this.#holdsEnd + Math.max(0, maxWait - HOLD_MS),
    );
  }

  /** For a file that is known not to have been renamed. */
  addNewFile(path: string): void {
    if (this.#changes.size === 0) this.#creates.push(makeChange('create', path, 'file'));
    else this.#changes.add('create', path, 'file');
    this.#hasNewChanges = true;
  }

  addCreateOrModify(type: 'create' | 'modify', path: string, diskEntry: DiskEntry): void {
    this.#mergeCreates();
    this.#changes.add(type, path, diskEntry.kind as Kind);
    // A save that took the file away and brought back the same bytes.
    const isAsBefore = diskEntry.digest !== undefined && diskEntry.digest === this.#heldDeletes.get(path)?.digest;
    if (isAsBefore && this.#changes.get(path)?.before === diskEntry.kind) this.#changes.drop(path);
    this.#newEntries.set(path, diskEntry);
    this.#hasNewChanges = true;
  }

  /** Pass `identity` only if it may have been renamed, and `digestNow` only if content is compared. */
  addDelete(path: string, kind: Kind, identity: Identity | undefined, digestNow?: string): void {
    this.#mergeCreates();
    // Keep the digest of the version that the readers were last told of.
    const digest = this.#changes.get(path) ? this.#heldDeletes.get(path)?.digest : digestNow;
    this.#changes.add('delete', path, kind);
    this.#newEntries.delete(path);
    const heldDelete = { identity, digest, at: NEVER, due: NEVER };
    this.#heldDeletes.set(path, heldDelete);
    this.#deletesWithoutTime.push(heldDelete);
    this.#hasNewChanges = true;
  }

  /** What has not gone out yet. */
  unreleased(): Iterable<NetChange> {
    this.#mergeCreates();
    return this.#changes.records();
  }

  holdsDeleteOf(path: string): boolean {
    return this.#heldDeletes.has(path);
  }

  get holdsDeletes(): boolean {
    return this.#heldDeletes.size > 0;
  }

  /** Holds a path's delete a little longer, because a scan of that path is due at `scanDue`. */
  extendHold(path: string, scanDue: number): void {
    const heldDelete = this.#heldDeletes.get(path);
    if (heldDelete) heldDelete.due = Math.max(heldDelete.due, Math.min(scanDue, heldDelete.at + 2 * HOLD_MS));
  }

  /** Holds the deletes that a coming scan may turn into renames. The map has the time of that scan for each inode. */
  holdUntilScanned(scans: ReadonlyMap<Inode, number>): void {
    for (const heldDelete of scans.size > 0 ? this.#heldDeletes.values() : []) {
      const scanDue = heldDelete.identity && scans.get(heldDelete.identity.inode);
      if (scanDue) heldDelete.due = Math.max(heldDelete.due, scanDue);
    }
  }

  /** Lets a path's delete go with the next batch. */
  endHold(path: string): void {
    const heldDelete = this.#heldDeletes.get(path);
    if (heldDelete) heldDelete.due = 0;
  }

  /** The changes that are due at `now`. At `NEVER`, that is all of them. */
  release(now: number): Change[] {
    if (now < this.due) return [];
    this.#pairRenames();
    this.#holdFoldersForContents();
    const held = this.#held(now);
    this.#firstChangeAt = NEVER;
    this.#holdsEnd = NEVER;
    const heldDeletes = this.#heldDeletes;
    this.#heldDeletes = new Map();
    for (const path of held) {
      const heldDelete = heldDeletes.get(path);
      if (!heldDelete) continue;
      this.#heldDeletes.set(path, heldDelete);
      this.#holdsEnd = Math.min(this.#holdsEnd, heldDelete.due);
    }
    return this.#creates.length > 0 ? this.#creates.splice(0) : this.#changes.take(held);
  }

  #mergeCreates(): void {
    if (this.#creates.length > 0) this.#changes.addBatch(this.#creates.splice(0));
  }

  #pairRenames(): void {
    const newEntries = this.#newEntries;
    this.#newEntries = new Map();
    if (this.#heldDeletes.size === 0 || newEntries.size === 0) return;
    const sources = new RenameSources(this.#startedAt);
    for (const [path, { identity }] of this.#heldDeletes) {
      // A path that the readers never knew was a temporary name, and is not the source of a rename.
      const kind = this.#changes.get(path)?.before;
      if (identity && kind) sources.add(path, kind, identity);
    }
    for (const [path, diskEntry] of newEntries) {
      const record = this.#changes.get(path);
      if (!record?.after) continue;
      const source = sources.pathOf(diskEntry);
      record.from = source === path ? undefined : source;
    }
  }

  /** A folder's delete goes out after those of its contents, so it is held until the last of them is due. */
  #holdFoldersForContents(): void {
    for (const [path, { due }] of this.#heldDeletes) {
      for (let folder = dirname(path); ; folder = dirname(folder)) {
        const heldDelete = this.#heldDeletes.get(folder);
        if (!heldDelete || heldDelete.due >= due) break;
        heldDelete.due = due;
      }
    }
  }

  /** The deletes that are not due yet, the other halves of their renames, and what is inside those. */
  #held(now: number): Set<string> {
    const held = new Set<string>();
    const isUnderFile = this.#underFileTest();
    for (const [path, { due }] of this.#heldDeletes) {
      const record = this.#changes.get(path);
      const isStillDeleted = record !== undefined && !record.after;
      if (due > now && isStillDeleted && !isUnderFile(path)) held.add(path);
    }
    if (held.size === 0) return held;
    for (const { path, after, from } of this.#changes.records()) {
      if (!after) continue;
      const isRenamedFromHeld = from !== undefined && held.has(from);
      if (isRenamedFromHeld || held.has(dirname(path))) held.add(path);
    }
    return held;
  }

  /** A file that takes a folder's place can only go out after the deletes of all that was in the folder. */
  #underFileTest(): (path: string) => boolean {
    const answers = new Map<string, boolean>();
    const isUnderFile = (path: string): boolean => {
      const folder = dirname(path);
      let answer = folder === path ? false : answers.get(folder);
      if (answer === undefined) {
        answer = (this.#changes.get(folder)?.after ?? 'directory') !== 'directory' || isUnderFile(folder);
        answers.set(folder, answer);
      }
      return answer;
    };
    return isUnderFile;
  }
}
