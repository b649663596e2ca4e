import { setTimeout as sleep } from 'node:timers/promises';
import type { Warn } from '../../common/errors.js';
import { ifPresent } from '../../files/base/failures.js';
import { haveSameStart } from './file-starts.js';
import { gaps } from './gaps.js';
import { type Identity, isSameFile, versionKey } from './identity.js';
import { LogFile, type Reading } from './log-file.js';
import type { LogFolder } from './log-folder.js';
import { fingerprintOf, NO_EARLIER_FILE, type Position, SAMPLE_BYTES } from './position.js';
import { isNamedAfter, latestWrite, mayFollow, OVERLAP_MS, type Sibling, skipsGeneration } from './rotation-order.js';

const MOST_REMEMBERED = 1000;
const RETRY_MS = 10;
/** While rotations are renumbered one by one, a number is missing for a moment. */
const RENUMBERING_MS = 250;

/** A listed file was renamed or deleted before it could be opened, so the search starts again. */
class StaleListing extends Error {}

export interface Successor {
  /** `undefined` if the log itself comes next. */
  readonly file: LogFile | undefined;
  /** Whether a rotation before it may have been deleted unread. */
  readonly followsGap: boolean;
  /** Whether no further rotation comes after it. */
  readonly isNewest: boolean;
}

/** Finds a position's file among the rotations of a log, and the file that comes after it. */
export class Rotations {
  readonly #folder: LogFolder;
  readonly #reading: Reading;
  readonly #warn: Warn;
  /** Times within one tick cannot tell which file came first, so this keeps any from being read twice. */
  readonly #finished = new Set<string>();
  /** The last result of a search by content, which may have decompressed a whole file. */
  #found: { fingerprint: string; key: string } | undefined;

  constructor(folder: LogFolder, reading: Reading, warn: Warn) {
    this.#folder = folder;
    this.#reading = reading;
    this.#warn = warn;
  }

  markFinished({ stats }: Pick<Sibling, 'stats'>): void {
    this.#finished.add(versionKey(stats));
    if (this.#finished.size > MOST_REMEMBERED) this.#finished.delete(this.#finished.values().next().value as string);
  }

  /**
   * A position in the newest rotation that has content, by which it is known again after it has been compressed.
   * `undefined` if it has another compression than gzip.
   */
  newest(): Promise<Position | undefined> {
    return this.#search(undefined, async (siblings) => {
      for (const sibling of siblings.filter(({ stats }) => stats.size > 0).reverse()) {
        if (!isReadable(sibling)) return undefined;
        const head = (await this.#startOf(sibling)).subarray(0, SAMPLE_BYTES);
        const { inode, exactInode, born, modified } = sibling.stats;
        if (head.length > 0)
          return { offset: head.length, inode, exactInode, born, modified, fingerprint: fingerprintOf(head, head) };
      }
      return NO_EARLIER_FILE;
    });
  }

  /** The file that a position was taken in, renamed, copied or compressed, and opened at that position. */
  openAt(position: Position): Promise<LogFile | undefined> {
    return this.#search(position, async (siblings) => {
      for (const sibling of candidatesFor(position, siblings)) {
        const file = await this.#open(sibling, position);
        if ((await file.resumeOrClose(position)) === 'same') return file;
      }
      return undefined;
    });
  }

  /** The oldest rotation that was begun after a position's file. `read` is that file, if it is still open. */
  async openAfter(ended: Position, read?: LogFile): Promise<Successor> {
    const first = await this.#search(undefined, (all) => this.#successor(all, ended, read));
    if (!first.followsGap) return first;
    await first.file?.close();
    await sleep(RENUMBERING_MS);
    return this.#search(undefined, (all) => this.#successor(all, ended, read));
  }

  async #successor(all: Sibling[], ended: Position, read: LogFile | undefined): Promise<Successor> {
    const isUnread = (sibling: Sibling): boolean =>
      !this.#finished.has(versionKey(sibling.stats)) && mayFollow(sibling, ended);
    // A file of which nothing was read has no content to be known by, so the one before it marks the place.
    const known = [ended, ended.previous].find((position) => position && position.offset > 0);
    const own =
      (read && all.find(({ stats }) => versionKey(stats) === versionKey(read.stats))) ??
      (known && all.some(isUnread) ? await this.#locate(all, known, known === ended ? read : undefined) : undefined);
    for (const earlier of all.slice(0, own ? all.indexOf(own) + 1 : 0).filter(isUnread)) this.markFinished(earlier);
    const later = all.filter((sibling) => {
      const mayHaveLines = sibling.stats.size > 0 || sibling.compression;
      if (!mayHaveLines || this.#finished.has(versionKey(sibling.stats))) return false;
      if (this.#reading.others?.isReading(sibling.stats)) return false;
      return mayFollow(sibling, ended) || (own && isNamedAfter(sibling, own, ended));
    });
    const next = later.find(isReadable);
    const file = next && (await this.#open(next, ended));
    for (const skipped of later.slice(0, next && later.indexOf(next))) {
      this.#warn(gaps.unsupported(skipped.path));
      this.markFinished(skipped);
    }
    // The oldest rotations are deleted first. So if ours is gone, the one after it may be gone too.
    const followsGap = own ? skipsGeneration(all, own) : known !== undefined && next !== undefined;
    return { file, followsGap, isNewest: next === later.at(-1) };
  }

  /** The rotation that holds what was read up to a position. */
  async #locate(all: Sibling[], position: Position, read: LogFile | undefined): Promise<Sibling | undefined> {
    const { fingerprint } = position;
    const found = all.find(({ stats }) => this.#found?.key === versionKey(stats));
    if (found && this.#found?.fingerprint === fingerprint) return found;
    let partial: Sibling | undefined;
    for (const sibling of candidatesFor(position, all)) {
      const file = await this.#open(sibling, position);
      const match = await file.resumeOrClose(position);
      if (match === 'same') {
        await file.close();
        this.#found = { fingerprint, key: versionKey(sibling.stats) };
        return sibling;
      }
      // Lines that were written after the copy was made have been read from the original.
      const start = match === 'shorter' && read && !partial && (await this.#startOf(sibling));
      if (start && start.length > 0 && haveSameStart(start, read.head)) partial = sibling;
    }
    // A file that cannot be decompressed is known only by the mtime that its compressor has kept.
    const hasSameMtime = (sibling: Sibling): boolean =>
      sibling.stats.modified <= position.modified && position.modified <= latestWrite(sibling);
    return partial ?? (read && all.find((sibling) => !isReadable(sibling) && hasSameMtime(sibling)));
  }

  async #search<Result>(alsoFile: Identity | undefined, find: (all: Sibling[]) => Promise<Result>): Promise<Result> {
    for (; ; await sleep(RETRY_MS)) {
      try {
        return await find(await this.#folder.list(alsoFile));
      } catch (error) {
        if (!(error instanceof StaleListing)) throw error;
      }
    }
  }

  async #startOf(sibling: Sibling): Promise<Buffer> {
    const file = await this.#open(sibling, NO_EARLIER_FILE);
    return file.readStart().finally(() => file.close());
  }

  async #open({ path, stats, compression }: Sibling, from: Position): Promise<LogFile> {
    const file = await ifPresent(LogFile.open(path, this.#reading, compression ? { since: from.modified } : undefined));
    if (file && isSameFile(file.stats, stats)) return file;
    await file?.close();
    throw new StaleListing();
  }
}

function isReadable({ compression }: Sibling): boolean {
  return compression === '' || compression === '.gz';
}

/** The files that may hold a position: its own file first, and then those that may be copies of it. */
function candidatesFor(position: Position, siblings: Sibling[]): Sibling[] {
  const isOwn = ({ stats, compression }: Sibling): boolean =>
    isSameFile(position, stats) && (position.offset > 0 || Boolean(compression) === Boolean(position.compressed));
  const rotations = siblings.filter(({ isRotation }) => isRotation && position.offset > 0);
  const isRecent = (sibling: Sibling): boolean => latestWrite(sibling) >= position.modified;
  // A copy's mtime may be too early: the log was written once more before its truncation, or logrotate has given a
  // compressed file the mtime that the log had when the rotation began.
  const backdated = rotations
    .filter((sibling) => !isRecent(sibling) && sibling.stats.changed >= position.modified - OVERLAP_MS)
    .slice(-1);
  return [...new Set([...siblings.filter(isOwn), ...rotations.filter(isRecent), ...backdated])].filter(isReadable);
}
