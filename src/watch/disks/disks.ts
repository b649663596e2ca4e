import { constants, promises } from 'node:fs';
import { pathFromBytes, systemPath } from '../../common/paths.js';
import type { ReadableFileSystem } from '../../files/file-system.js';
import { MountTable } from '../../files/mount-table.js';
import { readMounts } from '../../files/mounts.js';
import { loadLibc } from '../../linux/libc.js';
import { Deadlines } from './deadlines.js';
import type { Disk } from './disk.js';
import { NativeDisk } from './native.js';
import { PortableDisk } from './portable.js';

const PARALLEL_LOCAL_CALLS = 32;
/** Node has four threads for files. A dead mount must not get them all. */
const PARALLEL_REMOTE_CALLS = 2;

/** Chooses how to read each place: directly where that is safe, and off the main thread where a call can hang. */
export class Disks {
  mounts = new MountTable([]);
  readonly #fs: ReadableFileSystem;
  readonly #local: Disk;
  readonly #remote: Disk;

  constructor(signal: AbortSignal) {
    const libc = loadLibc();
    this.#fs = this.#withDeadlines(promises, new Deadlines(signal));
    this.#local = libc instanceof Error ? new PortableDisk(promises, PARALLEL_LOCAL_CALLS) : new NativeDisk(libc);
    this.#remote = new PortableDisk(this.#fs, PARALLEL_REMOTE_CALLS);
  }

  async refreshMounts(): Promise<void> {
    this.mounts = new MountTable(await readMounts());
  }

  for(folder: string): Disk {
    return this.mounts.mayHang(folder) ? this.#remote : this.#local;
  }

  readFile(path: string): Promise<Buffer> {
    // A FIFO may have taken the file's place since it was seen, and opening that would wait for a writer.
    return this.#fs.readFile(systemPath(path), { flag: constants.O_RDONLY | constants.O_NONBLOCK });
  }

  #withDeadlines(fs: ReadableFileSystem, deadlines: Deadlines): ReadableFileSystem {
    const guard = <Result>(path: string | Buffer, call: () => Promise<Result>): Promise<Result> => {
      const mount = this.mounts.remoteMountOf(typeof path === 'string' ? path : pathFromBytes(path));
      return mount ? deadlines.run(mount.mountPoint, call) : call();
    };
    return {
      lstat: (path) => guard(path, () => fs.lstat(path)),
      readdir: (path, options) => guard(path, () => fs.readdir(path, options)),
      readlink: (path, options) => guard(path, () => fs.readlink(path, options)),
      readFile: (path, options) => guard(path, () => fs.readFile(path, options)),
    };
  }
}
