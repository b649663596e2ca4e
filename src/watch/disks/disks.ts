import { basename, dirname } from 'node:path';
import { yieldIfDue } from '../../common/slices.js';
import { readChunks } from '../../files/base/chunks.js';
import type { Volume } from '../../files/base/volume.js';
import { Deadlines } from '../../files/mounts/deadlines.js';
import { MountTable } from '../../files/mounts/mount-table.js';
import { system } from '../../system/base.js';
import type { Disk, DiskEntry } from './disk.js';
import { NativeDisk } from './native.js';
import { PortableDisk, type WithDeadline } from './portable.js';

const PARALLEL_LOCAL_CALLS = 32;
/** Node has four threads for files. A dead mount must not get them all. */
const PARALLEL_REMOTE_CALLS = 2;

/** Chooses how to read each place: directly where that is safe, and off the main thread where a call can hang. */
export class Disks {
  mounts = new MountTable([]);
  readonly volume: Volume;
  readonly #signal: AbortSignal;
  readonly #withDeadline: WithDeadline;
  readonly #local: Disk;
  readonly #remote: Disk;

  constructor(volume: Volume, signal: AbortSignal) {
    this.volume = volume;
    this.#signal = signal;
    const localDisk = volume.isDisk ? system.localDisk() : undefined;
    const deadlines = new Deadlines(signal);
    this.#withDeadline = (path, call) => {
      const mount = this.mounts.remoteMountOf(path);
      return mount ? deadlines.run(mount.mountPoint, call) : call();
    };
    const portable = (parallel: number): Disk => new PortableDisk(this.volume, this.#withDeadline, parallel);
    this.#local = localDisk ? new NativeDisk(localDisk) : portable(PARALLEL_LOCAL_CALLS);
    this.#remote = portable(PARALLEL_REMOTE_CALLS);
  }

  /** Whether local folders are read by system calls of our own. */
  get isNative(): boolean {
    return this.#local instanceof NativeDisk;
  }

  async refreshMounts(): Promise<void> {
    if (this.volume.isDisk) this.mounts = new MountTable(await system.mounts.read());
  }

  for(folder: string): Disk {
    return this.mounts.mayHang(folder) ? this.#remote : this.#local;
  }

  /** What is in memory is read with no pause, so that it needs no real time when timers are faked. */
  yieldIfDue(): Promise<void> | undefined {
    return this.volume.isDisk ? yieldIfDue() : undefined;
  }

  async stat(path: string): Promise<DiskEntry> {
    const folder = dirname(path);
    return (await this.for(folder).stat(folder, [basename(path)]))[0] as DiskEntry;
  }

  /** Each chunk is valid only until the next is asked for. */
  async *read(path: string): AsyncGenerator<Buffer> {
    const chunks = readChunks(this.volume, path, this.#signal);
    const next = (): Promise<IteratorResult<Buffer>> => this.#withDeadline(path, () => chunks.next());
    try {
      for (let step = await next(); !step.done; step = await next()) yield step.value;
    } finally {
      // Not awaited: it waits for a read that may hang.
      chunks.return(undefined).catch(() => {});
    }
  }
}
