import { Directory } from '../../linux/directory.js';
import { type Libc, loadLibc } from '../../linux/libc.js';
import type { Disks } from '../disks/disks.js';

/** Opens a folder for a short cut. Where that is not safe or fails, the reconciler takes over. */
export function openLocal(disks: Disks, real: string, purpose: 'list' | 'stat' = 'stat'): Directory | undefined {
  if (!disks.isNative || disks.mounts.mayHang(real)) return undefined;
  try {
    return new Directory(loadLibc() as Libc, real, purpose);
  } catch {
    return undefined;
  }
}
