import { system } from '../../system/base.js';
import type { Directory } from '../../system/local-disk.js';
import type { Disks } from '../disks/disks.js';

/** Opens a folder for a fast path. Where that is not safe or fails, the reconciler takes over. */
export function openLocal(disks: Disks, real: string, purpose: 'list' | 'stat' = 'stat'): Directory | undefined {
  if (!disks.isNative || disks.mounts.mayHang(real)) return undefined;
  try {
    return system.localDisk()?.openDirectory(real, purpose);
  } catch {
    return undefined;
  }
}
