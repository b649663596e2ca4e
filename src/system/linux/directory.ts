import { constants } from 'node:fs';
import { inodeOfWords } from '../../common/inodes.js';
import { KINDS } from '../../common/kinds.js';
import { childPath, hasInvalidBytes } from '../../common/paths.js';
import {
  type Directory,
  type DirectoryEntries,
  type FileStatus,
  MOST_PACKED_STATS,
  PACKED,
  type PackedEntries,
  type PackedStats,
} from '../local-disk.js';
import { hasReadLastEntry, KIND_OF_TYPE, listing, packDirents, parseDirents } from './dirents.js';
import { AT_FDCWD, cString, type Libc, O_CLOEXEC, O_PATH, systemError } from './libc.js';

const AT_SYMLINK_NOFOLLOW = 0x100;
const AT_NO_AUTOMOUNT = 0x800;
const STATX_BASIC_STATS = 0x7ff;
const STATX_BTIME = 0x800;
const STATX_FLAGS = AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT;
const STATX_WANTED = STATX_BASIC_STATS | STATX_BTIME;
const ENOENT = 2;

/** Offsets in `struct statx`, in 32-bit words. They are the same on every architecture. */
const STATX = { mask: 0, links: 4, mode: 7, inode: 8, size: 10, born: 20, changed: 24, modified: 28 } as const;

// Each call reads its result out before it returns, so these buffers serve all.
const buffer = Buffer.alloc(256);
const statx = new Uint32Array(buffer.buffer, buffer.byteOffset, buffer.length / 4);
const packedStats = new Float64Array(MOST_PACKED_STATS * PACKED.length);

/** An open folder, read with `getdents64` and `statx`. */
export class LinuxDirectory implements Directory {
  readonly #libc: Libc;
  readonly #path: string;
  readonly #descriptor: number;
  #isAtEnd = false;
  /** The bytes of `listing` that `readPacked` has left for `read`. */
  #unread = 0;

  constructor(libc: Libc, path: string, purpose: 'list' | 'stat') {
    this.#libc = libc;
    this.#path = path;
    const flags = constants.O_DIRECTORY | constants.O_NOFOLLOW | (purpose === 'list' ? constants.O_RDONLY : O_PATH);
    this.#descriptor = path === '' ? AT_FDCWD : libc.open(cString(path), flags | O_CLOEXEC);
    if (this.#descriptor === -1) throw systemError(libc, 'open', path);
  }

  read(): DirectoryEntries | undefined {
    const length = this.#unread || this.#getdents();
    this.#unread = 0;
    if (length === 0) return undefined;
    const entries = parseDirents(length);
    this.#isAtEnd = hasReadLastEntry();
    return entries;
  }

  readPacked(wantsLinks: boolean): PackedEntries | undefined {
    const length = this.#getdents();
    const entries = length === 0 ? undefined : packDirents(length, wantsLinks);
    if (entries) this.#isAtEnd = hasReadLastEntry();
    else this.#unread = length;
    return entries;
  }

  statPacked(names: readonly string[]): PackedStats {
    const cNames = hasInvalidBytes(names.join('/')) ? names.map(cString) : names;
    for (let index = 0, at = 0; index < names.length; index++, at += PACKED.length) {
      const hasFailed =
        this.#libc.statx(this.#descriptor, cNames[index] as string, STATX_FLAGS, STATX_WANTED, buffer) < 0;
      const inodeHigh = statx[STATX.inode + 1] as number;
      const kind = KIND_OF_TYPE[((statx[STATX.mode] as number) >> 12) & 15] as number;
      packedStats[at + PACKED.kind] = hasFailed || inodeHigh >= 2 ** 21 ? -1 : kind;
      packedStats[at + PACKED.inode] = inodeHigh * 2 ** 32 + (statx[STATX.inode] as number);
      packedStats[at + PACKED.size] = (statx[STATX.size + 1] as number) * 2 ** 32 + (statx[STATX.size] as number);
      packedStats[at + PACKED.modified] = readTime(STATX.modified);
      packedStats[at + PACKED.changed] = readTime(STATX.changed);
      packedStats[at + PACKED.born] = (statx[STATX.mask] as number) & STATX_BTIME ? readTime(STATX.born) : 0;
      packedStats[at + PACKED.links] = statx[STATX.links] as number;
    }
    return packedStats;
  }

  statInto(name: string, status: FileStatus): boolean {
    if (this.#libc.statx(this.#descriptor, cString(name), STATX_FLAGS, STATX_WANTED, buffer) < 0) return false;
    status.kind = KINDS[KIND_OF_TYPE[((statx[STATX.mode] as number) >> 12) & 15] as number];
    status.inode = inodeOfWords(statx, STATX.inode);
    status.size = (statx[STATX.size + 1] as number) * 2 ** 32 + (statx[STATX.size] as number);
    status.modified = readTime(STATX.modified);
    status.changed = readTime(STATX.changed);
    status.born = (statx[STATX.mask] as number) & STATX_BTIME ? readTime(STATX.born) : 0;
    status.links = statx[STATX.links] as number;
    return true;
  }

  lastError(name: string): Error | undefined {
    return this.#libc.errno() === ENOENT ? undefined : systemError(this.#libc, 'statx', childPath(this.#path, name));
  }

  close(): void {
    if (this.#descriptor !== AT_FDCWD) this.#libc.close(this.#descriptor);
  }

  #getdents(): number {
    const length = this.#isAtEnd ? 0 : this.#libc.getdents(this.#descriptor, listing, listing.length);
    if (length < 0) throw systemError(this.#libc, 'getdents64', this.#path);
    return length;
  }
}

function readTime(at: number): number {
  const seconds = ((statx[at + 1] as number) | 0) * 2 ** 32 + (statx[at] as number);
  return seconds * 1000 + (statx[at + 2] as number) / 1e6;
}
