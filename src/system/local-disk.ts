import type { Inode } from '../common/inodes.js';
import type { Kind } from '../common/kinds.js';

/**
 * Synchronous calls that are several times as fast as those of `node:fs`. They block the event loop, so they are not
 * for a mount that can hang. None follows a link in the last name of a path.
 */
export interface LocalDisk {
  /** Opening only to `stat` needs no right to read the folder. The empty path stands above the root. */
  openDirectory(path: string, purpose: 'list' | 'stat'): Directory;
  /** `undefined` if there is no such name. Any other failure is thrown. */
  lstat(path: string): FileStatus | undefined;
  /** Reads the whole folder at once, so it is for one with few names. */
  names(folder: string): string[];
  /** Renames in one step unless `to` exists. On any failure it returns `false`; `renameExclusive` can tell why. */
  tryRenameNoReplace(from: string, to: string): boolean;
  /** Like `Files.syncFolder`, but only the wait for the disk is on another thread. */
  syncFolder(folder: string): Promise<void>;
  /** Writes out all changes to the file system that holds the folder. Follow it with a `syncFolder`, which flushes the disk's cache. */
  syncFileSystem(folder: string): Promise<void>;
  /** Whether a rename is one entry in the file system's journal, so that syncing either of its folders commits both. */
  journalsRenames(folder: string, fileSystemType: string): boolean;
  /** The earliest time, in milliseconds since 1970, that a file written now can get. It lags `Date.now()` by a tick. */
  fileTimeNow(): number;
}

/** An open folder. */
export interface Directory {
  /** The next thousand entries or so, which may be none. `undefined` at the end. */
  read(): DirectoryEntries | undefined;
  /**
   * Like `read`, but it makes no strings or objects. It gives `undefined` also if a name is not ASCII, a kind is unknown,
   * an inode is too large for a number, or there is a link that is unwanted. Then call `read` at once, which gives those
   * same entries.
   */
  readPacked(wantsLinks: boolean): PackedEntries | undefined;
  /** Like `statInto`, for up to `MOST_PACKED_STATS` names. */
  statPacked(names: readonly string[]): PackedStats;
  /** Like `lstat` of a name in this folder, but into an object that can be used again. If it fails, ask `lastError`. */
  statInto(name: string, status: FileStatus): boolean;
  /** Why `statInto` has just failed. `undefined` if there is no such name. */
  lastError(name: string): Error | undefined;
  close(): void;
}

/** Some entries of a folder, as three arrays of one length. */
export interface DirectoryEntries {
  readonly names: string[];
  /** Unknown on the few file systems that do not store the kind with the name. */
  readonly kinds: (Kind | undefined)[];
  readonly inodes: Inode[];
}

/** Some entries of a folder. The arrays are longer than `count`, and the next read of any folder overwrites them. */
export interface PackedEntries {
  readonly count: number;
  /** Each name follows its length, which takes two bytes, the low one first. */
  readonly names: Buffer;
  /** Where each entry starts in `names`, and then where the last one ends. */
  readonly starts: Int32Array;
  /** Indexes into `KINDS`. */
  readonly kinds: Uint8Array;
  readonly inodes: Float64Array;
  /** Which of the entries are folders. */
  readonly folders: readonly number[];
}

export const MOST_PACKED_STATS = 1024;
/** Where the fields of a `FileStatus` are among the numbers that `PackedStats` has for each name. */
export const PACKED = { kind: 0, inode: 1, size: 2, modified: 3, changed: 4, born: 5, links: 6, length: 7 } as const;

/**
 * The next call overwrites them. A kind is an index into `KINDS`. It is -1 if the stat has failed, or the inode is too
 * large for a number.
 */
export type PackedStats = Float64Array;

/** Times are in milliseconds, and equal to the last digit to those that `fs.lstat` gives. */
export interface FileStatus {
  kind: Kind | undefined;
  inode: Inode;
  size: number;
  modified: number;
  changed: number;
  /** 0 where the file system does not record it. */
  born: number;
  links: number;
}
