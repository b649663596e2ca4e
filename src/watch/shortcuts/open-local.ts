import { Directory } from '../../linux/directory.js';
import { loadLibc } from '../../linux/libc.js';
import type { Disks } from '../disks/disks.js';

/** Opens a folder for a short cut to `stat` in. Where that is not safe or fails, the reconciler takes over. */
export function openLocal(disks: Disks, real: string): Directory | undefined {
  const libc = loadLibc();
  if (libc instanceof Error || disks.mounts.mayHang(real)) return undefined;
  try {
    return new Directory(libc, real, 'stat');
  } catch {
    return undefined;
  }
}
