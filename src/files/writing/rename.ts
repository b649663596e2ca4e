import type { BigIntStats } from 'node:fs';
import { link, lstat, mkdir, rmdir, writeFile } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { codeOf } from '../../common/errors.js';
import { systemPath } from '../../common/paths.js';
import { temporaryIn } from '../../common/temporary.js';
import { system } from '../../system/index.js';
import { ifPresent, Refusal } from '../base/failures.js';
import { Volume } from '../base/volume.js';

/** rclone's mount refuses a hard link with EIO, and exFAT on Windows with EISDIR. */
const NO_HARD_LINKS = ['EINVAL', 'ENOSYS', 'ENOTSUP', 'EPERM', 'EACCES', 'EMLINK', 'EIO', 'EISDIR'];

const { disk } = Volume;
const { rename, unlink } = system.files;

export interface RenameOptions {
  /** No other program can put a file at the old name meanwhile. */
  isSourcePrivate?: boolean;
  /** Fail with `UNSUPPORTED` rather than show an empty file at the new name for a moment. */
  withoutPlaceholder?: boolean;
}

/**
 * Renames, or fails with `EEXIST`. There is no gap between the check and the act, on any file system.
 *
 * Where the system has no such call, it takes two steps. A crash between them leaves the file under both names, or,
 * where there are no hard links either, an empty placeholder under the new one.
 */
export async function renameExclusive(from: string, to: string, options: RenameOptions = {}): Promise<void> {
  if (await system.files.renameNoReplace(from, to)) return;

  const [source, target] = [systemPath(from), systemPath(to)];
  const stats = await lstat(source, { bigint: true });
  const isLinkable = !stats.isDirectory() && (!stats.isSymbolicLink() || system.files.canLinkSymlinks);
  // In a folder like /tmp, a link to another user's file could not be removed again.
  const isRemovable = options.isSourcePrivate || [0, Number(stats.uid), undefined].includes(process.geteuid?.());
  if (isLinkable && isRemovable && (await tryLink(from, to, stats.ino))) {
    if (!options.isSourcePrivate) return orUndo(unlinkOldName(from, to, stats), () => unlink(to));
    return finishOrUndo(unlink(from), to, async () => (await inodeOf(from)) === undefined);
  }

  if (options.withoutPlaceholder) throw new Refusal('UNSUPPORTED', 'this file system has no hard links');
  if (!stats.isDirectory()) {
    await writeFile(target, '', { flag: 'wx' });
    return finishOrUndo(rename(from, to), to, async () =>
      stats.size > 0n ? (await lstat(target)).size > 0 : (await inodeOf(from)) === undefined,
    );
  }
  await mkdir(target);
  if (!system.files.canRenameOverFolder) await rmdir(target);
  return orUndo(rename(from, to), () => rmdir(target));
}

/**
 * Deletes a file only if it is the expected one, and returns whether it was. A check followed by `unlink` would delete
 * a file that took the name in between. So the file is first renamed to a hidden name, and checked there.
 */
export async function unlinkIf(path: string, isExpected: (hiddenPath: string) => Promise<boolean>): Promise<boolean> {
  const hidden = temporaryIn(dirname(path));
  await rename(path, hidden);
  let isDeleted = false;
  try {
    if (await isExpected(hidden)) isDeleted = await unlink(hidden).then(() => true);
    return isDeleted;
  } finally {
    if (!isDeleted) await restore(hidden, path);
  }
}

/**
 * Changes only the case of a name, or how its accents are encoded, on a disk that takes both spellings for one name.
 * Returns `false`, with nothing done, if they are two names.
 */
export async function respell(from: string, to: string): Promise<boolean> {
  const [folder, old, wanted] = [dirname(from), basename(from), basename(to)];
  if (folded(from) !== folded(to) || (await inodeOf(from)) !== (await inodeOf(to))) return false;
  if ((await disk.placeKey(folder)) !== (await disk.placeKey(dirname(to)))) return false;
  const listed = async (): Promise<string[]> =>
    (await disk.names(folder)).filter((name) => folded(name) === folded(old));
  // Two hard links on a disk that tells cases apart.
  if ((await listed()).length !== 1) return false;
  await rename(from, to);
  if ((await listed()).includes(wanted)) return true;
  // Some file systems see the same file under both names, and do nothing.
  const hidden = temporaryIn(folder, 'renaming');
  await rename(from, hidden);
  await restore(hidden, to);
  return true;
}

function folded(path: string): string {
  return path.normalize().toLowerCase();
}

/** The exact inode number, or `undefined` if nothing is there. */
export async function inodeOf(path: string): Promise<bigint | undefined> {
  return (await ifPresent(lstat(systemPath(path), { bigint: true })))?.ino;
}

async function restore(hidden: string, path: string): Promise<void> {
  await renameExclusive(hidden, path, { isSourcePrivate: true }).catch((cause: unknown) => {
    throw new Refusal('CHANGED', `${path} was replaced meanwhile, and the file that was there is now ${hidden}`, cause);
  });
}

async function tryLink(from: string, to: string, inode: bigint): Promise<boolean> {
  if (await isSupported(link(systemPath(from), systemPath(to)), NO_HARD_LINKS)) return true;
  // EIO is also what a share reports when only the server's answer was lost.
  return (await inodeOf(to)) === inode;
}

/** Leaves alone a new file that has taken the old name since the link was made. */
async function unlinkOldName(from: string, to: string, linked: BigIntStats): Promise<void> {
  // Some FUSE file systems give each name of a file its own number.
  const inodes = [linked.ino, await inodeOf(to)];
  const isMovedFile = async (path: string): Promise<boolean> => inodes.includes((await inodeOf(path)) ?? -1n);
  const now = await inodeOf(from);
  // Another process has moved it too, and only one may succeed.
  if (now === undefined) throw new Refusal('NOT_FOUND', `${from} was moved or deleted meanwhile`);
  if (inodes.includes(now)) await unlinkIf(from, isMovedFile);
}

async function isSupported(call: Promise<void>, refusals: readonly string[]): Promise<boolean> {
  try {
    await call;
    return true;
  } catch (error) {
    if (refusals.includes(codeOf(error) ?? '')) return false;
    throw error;
  }
}

/**
 * A step that fails may have taken effect: a share can lose its answer, and another worker can finish the move first.
 * The new name is then the only one that the file has, so it is removed only when the step is known not to be done.
 */
async function finishOrUndo(step: Promise<void>, newName: string, isDone: () => Promise<boolean>): Promise<void> {
  try {
    await step;
  } catch (error) {
    if (await isDone()) return;
    await unlink(newName).catch(() => {});
    throw error;
  }
}

/** After `CHANGED`, the new name is the only one that the file has left, so it stays. */
async function orUndo(step: Promise<void>, undo: () => Promise<void>): Promise<void> {
  try {
    await step;
  } catch (error) {
    if (codeOf(error) !== 'CHANGED') await undo().catch(() => {});
    throw error;
  }
}
