import { concatChunks, readChunks } from '../../files/chunks.js';
import { Deadlines } from '../../files/deadlines.js';
import { MountTable } from '../../files/mount-table.js';
import { readMounts } from '../../files/mounts.js';
import { Volume } from '../../files/volume.js';
import { loadLibc } from '../../linux/libc.js';
import type { Disk } from './disk.js';
import { NativeDisk } from './native.js';
import { type Guard, PortableDisk } from './portable.js';

const PARALLEL_LOCAL_CALLS = 32;
/** Node has four threads for files. A dead mount must not get them all. */
const PARALLEL_REMOTE_CALLS = 2;

/** Chooses how to read each place: directly where that is safe, and off the main thread where a call can hang. */
export class Disks {
  mounts = new MountTable([]);
  readonly #volume = Volume.disk;
  readonly #guard: Guard;
  readonly #local: Disk;
  readonly #remote: Disk;

  constructor(signal: AbortSignal) {
    const libc = loadLibc();
    const deadlines = new Deadlines(signal);
    this.#guard = (path, call) => {
      const mount = this.mounts.remoteMountOf(path);
      return mount ? deadlines.run(mount.mountPoint, call) : call();
    };
    const portable = (parallel: number): Disk => new PortableDisk(this.#volume, this.#guard, parallel);
    this.#local = libc instanceof Error ? portable(PARALLEL_LOCAL_CALLS) : new NativeDisk(libc);
    this.#remote = portable(PARALLEL_REMOTE_CALLS);
  }

  /** Whether local folders are read by system calls of our own. */
  get isNative(): boolean {
    return this.#local instanceof NativeDisk;
  }

  async refreshMounts(): Promise<void> {
    this.mounts = new MountTable(await readMounts());
  }

  for(folder: string): Disk {
    return this.mounts.mayHang(folder) ? this.#remote : this.#local;
  }

  readFile(path: string): Promise<Buffer> {
    return this.#guard(path, () => concatChunks(readChunks(this.#volume, path)));
  }
}
