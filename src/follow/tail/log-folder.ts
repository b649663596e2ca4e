import { basename, dirname, parse, resolve } from 'node:path';
import { childPath } from '../../common/paths.js';
import { ifPresent } from '../../files/base/failures.js';
import { Volume } from '../../files/base/volume.js';
import { haveSameStart, startOf } from './file-starts.js';
import type { FileSystemQuirks } from './file-system-quirks.js';
import { FolderListing, type FolderListings } from './folder-listings.js';
import { type Identity, identityKey, isSameFile, statLog } from './identity.js';
import { parseRotationName, type RotationName, withoutDate } from './rotation-names.js';
import { latestWrite, oldestFirst, type Sibling } from './rotation-order.js';

const { disk } = Volume;
const MOST_LINKS = 40;

/** Where a path leads. Unlike `realpath`, it follows a link whose target is missing, as in the middle of a rotation. */
export async function targetOf(path: string): Promise<string> {
  let place = await disk.realPlace(path);
  for (let links = 0; links < MOST_LINKS; links++) {
    const target = await disk.readLink(place).catch(() => undefined);
    if (target === undefined) break;
    place = await disk.realPlace(resolve(dirname(place), target));
  }
  return place;
}

/** Lists the files beside a log. If the log is a link, those are the files beside its target. */
export class LogFolder {
  readonly #log: string;
  readonly #quirks: FileSystemQuirks;
  readonly #listings: FolderListings | undefined;
  /** The target that was being read. Its rotations still count after the link is removed or points elsewhere. */
  #lastTarget: string | undefined;

  constructor(log: string, quirks: FileSystemQuirks, listings: FolderListings | undefined) {
    this.#log = log;
    this.#quirks = quirks;
    this.#listings = listings;
  }

  async rememberTarget(): Promise<void> {
    this.#lastTarget = await targetOf(this.#log);
  }

  /**
   * The rotations, and `alsoFile` under any name; the oldest first. A rotation renames them one by one, so the folder is
   * read until two listings agree.
   */
  async list(alsoFile?: Identity): Promise<Sibling[]> {
    for (let before: string | undefined; ; ) {
      const { siblings, version } = await this.#listOnce(alsoFile);
      if (version === before) return oldestFirst(await withoutCompressedCopies(siblings));
      before = version;
    }
  }

  /** `version` tells which file has each rotation's name. It has the names that were gone after the listing too. */
  async #listOnce(alsoFile: Identity | undefined): Promise<{ siblings: Sibling[]; version: string }> {
    const current = await targetOf(this.#log);
    const targets = [current, this.#lastTarget ?? current];
    const logNames = [...new Set(targets.flatMap((target) => this.#namesFor(target)))];
    const stems = logNames.map((logName) => parse(logName).name);
    const siblings: Sibling[] = [];
    let version = '';
    const add = async (path: string, rotation: RotationName | undefined): Promise<void> => {
      const stats = path === current ? undefined : await ifPresent(statLog('lstat', path, this.#quirks.hasBirthTimes));
      const isRotation = rotation !== undefined || path === this.#lastTarget;
      if (isRotation) version += `${path}\0${stats && identityKey(stats)}\0`;
      if (stats?.isFile) siblings.push({ path, stats, isRotation, compression: '', ...rotation });
    };
    for (const folder of new Set(targets.map((target) => dirname(target)))) {
      const listing = await (this.#listings?.of(folder, this.#quirks) ?? FolderListing.read(folder));
      for (const name of listing.names.filter((one) => stems.some((stem) => one.startsWith(stem)))) {
        const path = childPath(folder, name);
        const rotation = logNames.map((logName) => parseRotationName(logName, name)).find(Boolean);
        if (rotation || path === this.#lastTarget) await add(path, rotation);
      }
      if (!alsoFile || siblings.some(({ stats }) => isSameFile(stats, alsoFile))) continue;
      for (const path of await listing.pathsWithInode(alsoFile.inode))
        if (!siblings.some((sibling) => sibling.path === path)) await add(path, undefined);
    }
    return { siblings, version };
  }

  /** Rotations are named after the target, or after the link, or the link moves from one dated file to the next. */
  #namesFor(target: string): string[] {
    const [link, name] = [basename(this.#log), basename(target)];
    return link === name ? [name] : [withoutDate(name), name, link];
  }
}

/** While `app.log.1` is being compressed, or after `gzip --keep`, the same lines stand in two files. */
async function withoutCompressedCopies(siblings: Sibling[]): Promise<Sibling[]> {
  const byPath = new Map(siblings.map((sibling) => [sibling.path, sibling]));
  const kept: Sibling[] = [];
  for (const sibling of siblings) {
    const original = sibling.compression && byPath.get(sibling.path.slice(0, -sibling.compression.length));
    if (!original || !(await isCompressedCopy(sibling, original))) kept.push(sibling);
  }
  return kept;
}

/** The names alone do not tell: when compression is turned on, logrotate leaves an old `app.log.2` where it is. */
async function isCompressedCopy(copy: Sibling, original: Sibling): Promise<boolean> {
  if (copy.compression !== '.gz') return latestWrite(copy) >= original.stats.modified;
  const [copyStart, originalStart] = [await startOf(copy.path, true), await startOf(original.path, false)];
  return copyStart.length === 0 || (original.stats.size > 0 && haveSameStart(copyStart, originalStart));
}
