import { type BigIntStats, promises as disk } from 'node:fs';
import { basename, dirname, resolve, sep } from 'node:path';
import { type Inode, inodeOf, isRounded } from '../../common/inodes.js';
import { type Kind, kindOfMode } from '../../common/kinds.js';
import { linkTargetOf } from '../../common/link-targets.js';
import { absolutePath, childPath, hasInvalidBytes, type Path, pathFromLatin1, systemPath } from '../../common/paths.js';
import { runtime, system } from '../../system/base.js';
import { ifPresent } from './failures.js';
import { type FileStats, type FileSystem, type FileSystemOption, promisesOf } from './file-system.js';

/** Tell files apart by `inode`. Its rounded form `ino` is for stored formats, and for use together with the times. */
export type Stats = Record<keyof FileStats, number> & { kind: Kind; inode: Inode };

/** Enough of a file's stats to tell whether it has changed. */
export type Version = Pick<Stats, 'kind' | 'ino' | 'size' | 'mtimeMs' | 'ctimeMs'>;

/** Marks a file system that has no current folder, so that a relative path starts at its top. */
export const STARTS_AT_TOP: unique symbol = Symbol('watchkeep.startsAtTop');

const UNREACHABLE_NAME = 'its name is not UTF-8, which Deno cannot open. Rename it, or use Node or Bun';
const LATIN1 = { encoding: 'latin1' } as const;

/** The disk or a virtual file system. Paths keep bytes that are not UTF-8, and stats are plain numbers. */
export class Volume {
  static readonly disk = new Volume(disk);
  readonly fs: FileSystem;
  /** Stats with bigints are slower, so they are asked for only once an inode has needed them. */
  #hasBigInodes = false;

  static of(option: FileSystemOption | undefined): Volume {
    return option === undefined || promisesOf(option) === disk ? Volume.disk : new Volume(promisesOf(option));
  }

  constructor(fs: FileSystem) {
    this.fs = fs;
  }

  get isDisk(): boolean {
    return this.fs === disk;
  }

  absolute(path: Path): string {
    return STARTS_AT_TOP in this.fs && typeof path === 'string' ? resolve(sep, path) : absolutePath(path);
  }

  lstat(path: string): Promise<Stats> {
    return this.#stats('lstat', path);
  }

  stat(path: string): Promise<Stats> {
    return this.#stats('stat', path);
  }

  async names(folder: string): Promise<string[]> {
    return (await this.fs.readdir(systemPath(folder), LATIN1)).map(fromLatin1);
  }

  async readLink(path: string): Promise<string> {
    return this.isDisk ? linkTargetOf(path) : fromLatin1(await this.fs.readlink(systemPath(path), LATIN1));
  }

  async realPath(path: string): Promise<string> {
    return fromLatin1(await this.fs.realpath(systemPath(path), LATIN1));
  }

  /** A path with the links in its folders resolved, but not its last name. It need not exist. */
  async realPlace(path: string): Promise<string> {
    const folder = dirname(path);
    if (folder === path) return path;
    return childPath((await ifPresent(this.realPath(folder))) ?? (await this.realPlace(folder)), basename(path));
  }

  /** Text that is equal for all spellings of one name on the disk, such as another case or an 8.3 name. */
  async placeKey(path: string): Promise<string> {
    const kind = (await ifPresent(this.lstat(path)))?.kind;
    return system.paths.comparable(await (kind && kind !== 'symlink' ? this.realPath(path) : this.realPlace(path)));
  }

  rename(from: string, to: string): Promise<void> {
    return this.isDisk ? system.files.rename(from, to) : this.fs.rename(systemPath(from), systemPath(to));
  }

  /** Removes a file or a tree, even one with read-only folders. It never follows a link. */
  async remove(path: string): Promise<void> {
    const stats = await ifPresent(this.lstat(path));
    if (!stats) return;
    if (stats.kind === 'directory') {
      if ((stats.mode & 0o700) !== 0o700) await this.fs.chmod(systemPath(path), 0o700);
      for (const name of await this.names(path)) await this.remove(childPath(path, name));
    }
    await ifPresent(this.#removeName(path, stats.kind));
  }

  /** Removes our own leftovers. If that fails too, the error that left them is the one to report. */
  async discard(path: string): Promise<void> {
    await this.remove(path).catch(() => {});
  }

  #removeName(path: string, kind: Kind): Promise<void> {
    if (this.isDisk) return kind === 'directory' ? system.files.removeEmptiedFolder(path) : system.files.unlink(path);
    return kind === 'directory' ? this.fs.rmdir(systemPath(path)) : this.fs.unlink(systemPath(path));
  }

  async #stats(call: 'lstat' | 'stat', path: string): Promise<Stats> {
    if (!runtime.hasBytePaths && this.isDisk) await this.#checkReachable(path);
    if (!this.#hasBigInodes) {
      const stats = await this.fs[call](systemPath(path));
      if (!this.isDisk || !isRounded(stats.ino)) return plain(stats);
      this.#hasBigInodes = true;
    }
    return plain(withFractionalTimes(await disk[call](systemPath(path), { bigint: true })));
  }

  /** Where the runtime cannot spell a name, its file would seem to be absent, and be passed over in silence. */
  async #checkReachable(path: string): Promise<void> {
    const name = basename(path);
    const isListedButAbsent = async (): Promise<boolean> =>
      !(await ifPresent(disk.lstat(path))) && Boolean((await ifPresent(this.names(dirname(path))))?.includes(name));
    if (hasInvalidBytes(path) || (name.includes('\ufffd') && (await isListedButAbsent())))
      throw Object.assign(new Error(UNREACHABLE_NAME), { code: 'EILSEQ', path });
  }
}

function fromLatin1(bytes: unknown): string {
  return pathFromLatin1(String(bytes));
}

/** Bigint stats have whole milliseconds. These times are equal to the last digit to those of plain stats. */
function withFractionalTimes(stats: BigIntStats): FileStats {
  return {
    ...stats,
    atimeMs: millisecondsOf(stats.atimeNs),
    mtimeMs: millisecondsOf(stats.mtimeNs),
    ctimeMs: millisecondsOf(stats.ctimeNs),
    birthtimeMs: millisecondsOf(stats.birthtimeNs),
  };
}

function millisecondsOf(nanoseconds: bigint): number {
  const second = 1_000_000_000n;
  const fraction = ((nanoseconds % second) + second) % second;
  return Number((nanoseconds - fraction) / second) * 1000 + Number(fraction) / 1e6;
}

function plain(stats: FileStats): Stats {
  const inode = inodeOf(stats.ino);
  return {
    kind: kindOfMode(Number(stats.mode)),
    mode: Number(stats.mode),
    inode,
    ino: Number(inode),
    nlink: Number(stats.nlink),
    size: Number(stats.size),
    uid: Number(stats.uid),
    gid: Number(stats.gid),
    atimeMs: Number(stats.atimeMs),
    mtimeMs: Number(stats.mtimeMs),
    ctimeMs: Number(stats.ctimeMs),
    birthtimeMs: Number(stats.birthtimeMs),
  };
}

/** Whether nothing has written to or replaced a file between two stats. */
export function isSameVersion(one: Version, other: Version): boolean {
  return (
    one.ino === other.ino && one.size === other.size && one.mtimeMs === other.mtimeMs && one.ctimeMs === other.ctimeMs
  );
}

/** The same, where the file has been renamed in between, which changes its ctime. */
export function isSameAfterRename(before: Version, after: Version): boolean {
  return isSameVersion(before, { ...after, ctimeMs: before.ctimeMs });
}

/**
 * A time in the form that sets it to the microsecond. Node takes a negative number of seconds for "now", and cuts a
 * positive one down, so one that rounds to just under its value would turn .123 into .122999.
 */
export function timeForUtimes(milliseconds: number): number | Date {
  if (milliseconds < 0) return new Date(milliseconds);
  const microseconds = Math.floor(milliseconds * 1000);
  const seconds = microseconds / 1e6;
  return Math.trunc((seconds % 1) * 1e9) < (microseconds % 1e6) * 1000 ? seconds * (1 + Number.EPSILON) : seconds;
}
