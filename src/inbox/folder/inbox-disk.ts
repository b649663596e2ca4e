import { hash } from 'node:crypto';
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { mkdir, open, rmdir } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { codeOf, isAbsence } from '../../common/errors.js';
import type { Kind } from '../../common/kinds.js';
import { childPath, systemPath } from '../../common/paths.js';
import { readRange } from '../../files/base/chunks.js';
import { Refusal } from '../../files/base/failures.js';
import { type Version, Volume } from '../../files/base/volume.js';
import { type MountTable, recentMounts } from '../../files/mounts/mount-table.js';
import { digestOf } from '../../files/reading/checksum.js';
import { syncFolder } from '../../files/writing/durable.js';
import { system } from '../../system/index.js';
import type { Mount, ScratchFolder } from '../../system/system.js';
import type { Layout } from './layout.js';
import { isLink, Pins } from './pinned.js';

const TO_READ = constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW;
const smallFile = Buffer.allocUnsafe(64 * 1024);
const { disk } = Volume;

/**
 * What the inbox does on the disk. No call follows a link. On a local disk the quick calls are made directly, since a
 * trip to another thread costs several times the call itself. Where a mount can hang, they never are.
 */
export class InboxDisk {
  readonly #root: string;
  readonly #work: string;
  readonly #pins: Pins;
  readonly #native = system.localDisk();
  readonly #mayWrite: boolean;
  #mounts: MountTable;

  /** Without `mayWrite`, no test file is made to learn whether a share grants leases. */
  static async of(layout: Layout, mayWrite = false): Promise<InboxDisk> {
    return new InboxDisk(layout, await recentMounts(), mayWrite);
  }

  private constructor(layout: Layout, mounts: MountTable, mayWrite: boolean) {
    this.#mayWrite = mayWrite;
    this.#pins = new Pins(layout);
    this.#root = layout.root;
    this.#work = layout.work;
    this.#mounts = mounts;
  }

  async refreshMounts(): Promise<void> {
    this.#mounts = await recentMounts();
  }

  isLocal(path: string): boolean {
    return system.mounts.allowsSyncCalls && !this.#mounts.remoteMountOf(path);
  }

  isShare(path: string): boolean {
    return this.#mounts.remoteMountOf(path) !== undefined;
  }

  async isOpenOnShare(path: string): Promise<boolean | undefined> {
    const share = this.#mounts.remoteMountOf(path);
    const inWork: ScratchFolder = async (use) => {
      await this.makeFolders(this.#root, this.#work);
      return this.at(childPath(this.#work, 'test'), (safePath) => use(dirname(safePath)));
    };
    return (
      share &&
      system.writers?.checkShare(path, share, this.#mayWrite && this.isSameMount(path, this.#work) ? inWork : undefined)
    );
  }

  mountOf(path: string): Mount | undefined {
    return this.#mounts.mountOf(path);
  }

  isSameMount(one: string, other: string): boolean {
    return this.mountOf(one) === this.mountOf(other);
  }

  hasOurClock(path: string): boolean {
    return system.mounts.listsShares && !this.#mounts.remoteMountOf(path);
  }

  /** Whether `lstatNow`, `namesNow` and `tryRename` work at this path. */
  hasSyncCalls(path: string): boolean {
    return this.#native !== undefined && this.isLocal(path);
  }

  /** `undefined` if nothing is there. */
  async lstat(path: string): Promise<Version | undefined> {
    return this.hasSyncCalls(path) ? this.lstatNow(path) : disk.lstat(path).catch((error) => unlessAbsent(error, path));
  }

  lstatNow(path: string): Version | undefined {
    try {
      const status = this.#native?.lstat(path);
      if (!status) return undefined;
      const { kind, inode, size, modified, changed } = status;
      return { kind: kind as Kind, ino: Number(inode), size, mtimeMs: modified, ctimeMs: changed };
    } catch (error) {
      return unlessAbsent(error, path);
    }
  }

  /** For a folder with few names. `undefined` if it is not there. */
  async names(folder: string): Promise<string[] | undefined> {
    return this.hasSyncCalls(folder) ? this.namesNow(folder) : disk.names(folder).catch((error) => unlessAbsent(error));
  }

  namesNow(folder: string): string[] | undefined {
    try {
      return this.#native?.names(folder);
    } catch (error) {
      return unlessAbsent(error);
    }
  }

  /** The SHA-256 of a regular file that is expected to have this size. */
  async digest(path: string, size: number, signal?: AbortSignal): Promise<string> {
    if (isSmall(size) && this.isLocal(path)) {
      const descriptor = openToRead(path);
      try {
        const digest = digestOfSmallFile(descriptor, size);
        if (digest !== undefined) return digest;
      } finally {
        closeSync(descriptor);
      }
    }
    const file = await open(systemPath(path), TO_READ);
    try {
      if (!(await file.stat()).isFile()) throw new Refusal('NOT_A_FILE', 'it is not a regular file');
      return await digestOf(
        readRange(file, { start: 0, end: Number.POSITIVE_INFINITY, expected: size }, signal),
        'sha256',
      );
    } finally {
      await file.close();
    }
  }

  /** Runs `work` with a spelling of the path that leads through no link. */
  at<Result>(path: string, work: (safePath: string) => Promise<Result>): Promise<Result> {
    return this.#pins.at(path, this.isLocal(path), work);
  }

  /** Renames at once, if both paths are on a local disk and `to` is free. `false` if it has not. */
  tryRename(from: string, to: string): boolean {
    if (!this.#native || !this.isLocal(from) || !this.isLocal(to)) return false;
    return this.#native.tryRenameNoReplace(this.#pins.safePathNow(from), this.#pins.safePathNow(to));
  }

  /** Makes the folders from `base`, which must exist, down to `folder`. Returns those that were missing. */
  async makeFolders(base: string, folder: string): Promise<string[]> {
    if (folder === base) return [];
    const stats = await this.lstat(folder);
    if (stats?.kind === 'directory') return [];
    if (stats)
      throw stats.kind === 'symlink' ? isLink(folder) : new Refusal('NOT_A_DIRECTORY', `${folder} is not a folder`);
    const made = await this.makeFolders(base, dirname(folder));
    await this.at(folder, (path) => mkdir(systemPath(path))).catch((error: unknown) => {
      if (codeOf(error) !== 'EEXIST') throw error;
    });
    return [...made, folder];
  }

  /** Removes `folder` and those above it, up to but without `base`, as far as they are empty. Returns whether all were. */
  async prune(base: string, folder: string): Promise<boolean> {
    try {
      for (let at = folder; at.length > base.length; at = dirname(at)) await this.removeFolder(at);
      return true;
    } catch {
      return false;
    }
  }

  /** Fails unless it is empty. */
  removeFolder(folder: string): Promise<void> {
    return this.at(folder, (path) => rmdir(systemPath(path)));
  }

  unlink(path: string): Promise<void> {
    return this.at(path, system.files.unlink);
  }

  /** Makes the renames so far survive a power cut. */
  sync(folder: string): Promise<void> {
    return this.#native && this.isLocal(folder) ? this.#native.syncFolder(folder) : syncFolder(folder);
  }
}

function unlessAbsent(error: unknown, path = ''): undefined {
  const isImpossibleName = codeOf(error) === 'ENAMETOOLONG' && basename(path).length > 85;
  if (!isAbsence(error) && !isImpossibleName) throw error;
}

/** Whether a file is read in one synchronous call. */
export function isSmall(size: number): boolean {
  return size < smallFile.length;
}

export function openToRead(path: string): number {
  return openSync(systemPath(path), TO_READ);
}

/** `undefined` if the file no longer has that size. */
export function digestOfSmallFile(descriptor: number, size: number): string | undefined {
  const length = readSync(descriptor, smallFile, 0, smallFile.length, 0);
  return length === size ? hash('sha256', smallFile.subarray(0, length)) : undefined;
}

/** A file's size and times as text. It holds no inode or device number, since those do not last. */
export function versionOf({ size, mtimeMs, ctimeMs }: Version): string {
  return `${size} ${Math.round(mtimeMs * 1000)} ${Math.round(ctimeMs * 1000)}`;
}
