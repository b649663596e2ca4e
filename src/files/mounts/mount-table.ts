import { dirname } from 'node:path';
import { childPath } from '../../common/paths.js';
import { system } from '../../system/base.js';
import type { Mount } from '../../system/system.js';

const KEPT_FOR_MS = 1000;
let recent: { table: Promise<MountTable>; readAt: number } | undefined;

/** The mounts as they were at most a second ago, for callers that ask for every file. */
export function recentMounts(): Promise<MountTable> {
  const now = performance.now();
  if (!recent || Math.abs(now - recent.readAt) > KEPT_FOR_MS) {
    recent = { table: system.mounts.read().then((mounts) => new MountTable(mounts)), readAt: now };
  }
  return recent.table;
}

const { comparable, hasDrives } = system.paths;

/** Answers questions about real paths from a list of mounts, without touching the disk. */
export class MountTable {
  readonly #byPoint: Map<string, Mount>;
  readonly #holders = new Set<string>();
  readonly #remoteHolders = new Set<string>();

  constructor(mounts: readonly Mount[]) {
    this.#byPoint = new Map(mounts.map((mount) => [comparable(mount.mountPoint), mount]));
    for (const [mountPoint, { remote }] of this.#byPoint) {
      this.#holders.add(dirname(mountPoint));
      if (remote) this.#remoteHolders.add(dirname(mountPoint));
    }
  }

  /** Two paths on one mount give the same object. */
  mountOf(path: string): Mount {
    let at = comparable(path);
    while (!this.#byPoint.has(at) && dirname(at) !== at) at = dirname(at);
    return this.#byPoint.get(at) ?? this.#unlistedMountOf(path, at);
  }

  remoteMountOf(path: string): Mount | undefined {
    if (this.#remoteHolders.size === 0 && !hasDrives) return undefined;
    const mount = this.mountOf(path);
    return mount.remote ? mount : undefined;
  }

  /** Whether something is mounted on a name in this folder. */
  holdsMount(folder: string): boolean {
    return this.#holders.has(comparable(folder));
  }

  /** Whether a call on this folder, or on a name in it, could hang. */
  mayHang(folder: string): boolean {
    return this.#remoteHolders.has(comparable(folder)) || this.remoteMountOf(folder) !== undefined;
  }

  #unlistedMountOf(path: string, root: string): Mount {
    // The root of a share may be spelled with or without a separator at its end.
    const key = childPath(root, '');
    const mount = this.#byPoint.get(key) ?? system.mounts.unlistedMountOf(path);
    this.#byPoint.set(key, mount);
    return mount;
  }
}
