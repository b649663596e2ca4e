import { closeSync, constants, openSync } from 'node:fs';
import { type Kind, kindOfMode } from '../common/kinds.js';
import { childPath, pathFromLatin1, systemPath } from '../common/paths.js';
import { AT_FDCWD, cString, type Libc, systemError } from './libc.js';

export interface DirectoryEntry {
  name: string;
  /** Unknown on the few file systems that do not store it with the name. */
  kind: Kind | undefined;
  inode: number;
}

/** Times are in milliseconds, and equal to the last digit to those that `fs.lstat` gives. */
export interface FileStatus {
  kind: Kind;
  inode: number;
  size: number;
  modified: number;
  changed: number;
  /** 0 where the file system does not record it. */
  born: number;
  links: number;
}

const O_PATH = 0o10000000;
const AT_SYMLINK_NOFOLLOW = 0x100;
const AT_NO_AUTOMOUNT = 0x800;
const STATX_BASIC_STATS = 0x7ff;
const STATX_BTIME = 0x800;
const ENOENT = 2;

// Offsets in `struct linux_dirent64` and `struct statx`, which are the same on every architecture.
const DIRENT = { inode: 0, length: 16, type: 18, name: 19 } as const;
const STATX = { mask: 0, links: 16, mode: 28, inode: 32, size: 40, born: 80, changed: 96, modified: 112 } as const;

// Each call reads its result out before it returns, so one buffer serves all.
const buffer = Buffer.alloc(32 * 1024);
const view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);

/** An open folder on a local disk. Its calls are synchronous, and several times as fast as those of `node:fs`. */
export class Directory {
  readonly #libc: Libc;
  readonly #path: string;
  readonly #descriptor: number;

  /** Opening only to `stat` needs no right to read the folder. The empty path stands above the root. */
  constructor(libc: Libc, path: string, purpose: 'list' | 'stat') {
    this.#libc = libc;
    this.#path = path;
    const flags = constants.O_DIRECTORY | constants.O_NOFOLLOW | (purpose === 'list' ? constants.O_RDONLY : O_PATH);
    this.#descriptor = path === '' ? AT_FDCWD : openSync(systemPath(path), flags);
  }

  /** The next thousand entries or so, and `undefined` at the end. */
  read(): DirectoryEntry[] | undefined {
    const length = this.#libc.getdents(this.#descriptor, buffer, buffer.length);
    if (length < 0) throw systemError(this.#libc, 'getdents64', this.#path);
    if (length === 0) return undefined;
    const text = buffer.toString('latin1', 0, length);
    const entries: DirectoryEntry[] = [];
    for (let at = 0; at < length; at += view.getUint16(at + DIRENT.length, true)) {
      const name = text.slice(at + DIRENT.name, text.indexOf('\0', at + DIRENT.name));
      if (name === '.' || name === '..') continue;
      const type = view.getUint8(at + DIRENT.type);
      const kind = type === 0 ? undefined : kindOfMode(type << 12);
      entries.push({ name: pathFromLatin1(name), kind, inode: readUint64(at + DIRENT.inode) });
    }
    return entries;
  }

  /** Like `lstat` of a name in this folder. `undefined` if there is no such name. */
  stat(name: string): FileStatus | undefined {
    const flags = AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT;
    if (this.#libc.statx(this.#descriptor, cString(name), flags, STATX_BASIC_STATS | STATX_BTIME, buffer) < 0) {
      if (this.#libc.errno() === ENOENT) return undefined;
      throw systemError(this.#libc, 'statx', childPath(this.#path, name));
    }
    return {
      kind: kindOfMode(view.getUint16(STATX.mode, true)),
      inode: readUint64(STATX.inode),
      size: readUint64(STATX.size),
      modified: readTime(STATX.modified),
      changed: readTime(STATX.changed),
      born: view.getUint32(STATX.mask, true) & STATX_BTIME ? readTime(STATX.born) : 0,
      links: view.getUint32(STATX.links, true),
    };
  }

  close(): void {
    if (this.#descriptor !== AT_FDCWD) closeSync(this.#descriptor);
  }
}

function readUint64(at: number): number {
  return view.getUint32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
}

function readTime(at: number): number {
  const seconds = view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
  return seconds * 1000 + view.getUint32(at + 8, true) / 1e6;
}
