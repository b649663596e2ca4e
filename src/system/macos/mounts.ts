import { readFile, stat } from 'node:fs/promises';
import { isWithin, pathFromBytes } from '../../common/paths.js';
import { outputOf } from '../portable/output.js';
import type { Mount } from '../system.js';
import { loadLibSystem } from './libsystem.js';

/** The size of `struct statfs` with 64-bit inodes, and where its fields start. */
const STATFS = { bytes: 2168, flags: 64, type: 72, mountPoint: 88, device: 1112 };
const MNT_RDONLY = 1;
const MNT_LOCAL = 0x1000;
/** Answers from what the kernel remembers, so that a dead share cannot hang the call. */
const MNT_NOWAIT = 2;
const ROOM_FOR_NEW_MOUNTS = 8;
const OUTPUT_KEPT_FOR_MS = 30_000;
const DATA_VOLUME = '/System/Volumes/Data';

let printed: { mounts: Promise<Mount[]>; readAt: number; volumesChanged: number | undefined } | undefined;

/** Asks the kernel, or without koffi the `mount` program. */
export async function readMounts(): Promise<Mount[]> {
  const libSystem = loadLibSystem();
  if (!libSystem) return readPrintedMounts();
  const buffer = Buffer.alloc((libSystem.getfsstat(null, 0, MNT_NOWAIT) + ROOM_FOR_NEW_MOUNTS) * STATFS.bytes);
  const mounts = parseStatfs(buffer, libSystem.getfsstat(buffer, buffer.length, MNT_NOWAIT));
  return mounts.some(({ mountPoint }) => mountPoint === '/') ? mounts : readPrintedMounts();
}

/** Starting a program is costly. So its output is kept for a while, unless a name in /Volumes has come or gone. */
export async function readPrintedMounts(): Promise<Mount[]> {
  const volumesChanged = (await stat('/Volumes').catch(() => undefined))?.mtimeMs;
  const now = performance.now();
  if (!printed || printed.volumesChanged !== volumesChanged || now - printed.readAt > OUTPUT_KEPT_FOR_MS) {
    printed = { mounts: outputOf('/sbin/mount', []).then(parseMountOutput, () => []), readAt: now, volumesChanged };
  }
  return printed.mounts;
}

export function parseStatfs(buffer: Buffer, count: number): Mount[] {
  return Array.from({ length: count }, (_, index) => {
    const entry = buffer.subarray(index * STATFS.bytes);
    const text = (start: number): string => pathFromBytes(entry.subarray(start, entry.indexOf(0, start)));
    const [flags, type] = [entry.readUInt32LE(STATFS.flags), text(STATFS.type)];
    const remote = type.includes('fuse') || (flags & MNT_LOCAL) === 0;
    const readOnly = (flags & MNT_RDONLY) !== 0;
    return { device: text(STATFS.device), mountPoint: text(STATFS.mountPoint), type, remote, readOnly };
  });
}

/** Reads what `mount` prints on macOS and FreeBSD: `/dev/disk3s5 on /Volumes/My Disk (apfs, local, journaled)`. */
export function parseMountOutput(text: string): Mount[] {
  return Array.from(text.matchAll(/^(.+?) on (\/.*) \((.+)\)$/gm), ([, device = '', mountPoint = '', list = '']) => {
    const [type = '', ...options] = list.split(', ');
    const remote = type.includes('fuse') || !options.includes('local');
    return { device, mountPoint, type, remote, readOnly: options.includes('read-only') };
  });
}

/** Folders such as /Users seem to be on the read-only system volume, but are firmlinks to the data volume. */
export async function followFirmlinks(mount: Mount, realPath: string): Promise<Mount> {
  if (mount.mountPoint !== '/') return mount;
  const firmlinks = await readFile('/usr/share/firmlinks', 'utf8').catch(() => '');
  if (!isBehindFirmlink(realPath, firmlinks)) return mount;
  return (await readMounts()).find(({ mountPoint }) => mountPoint === DATA_VOLUME) ?? mount;
}

/** Each line of the list has a path, a tab, and its place on the data volume. */
export function isBehindFirmlink(realPath: string, firmlinks: string): boolean {
  return (firmlinks.match(/^\/[^\t\n]+/gm) ?? []).some((folder: string) => isWithin(realPath, folder));
}
