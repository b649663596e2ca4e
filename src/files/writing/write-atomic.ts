import { type FileHandle, link } from 'node:fs/promises';
import { dirname } from 'node:path';
import { aBoolean, aSignal, check, checkOptions, either, type Rules } from '../../common/options.js';
import { absolutePath, aPath, type Path, systemPath } from '../../common/paths.js';
import { temporaryIn } from '../../common/temporary.js';
import { system } from '../../system/index.js';
import { aMode, keepOwner, modeFor } from '../attributes/permissions.js';
import { readChunks } from '../base/chunks.js';
import { chunksOf, type Data, someData, withStreams, writeChunks } from '../base/data.js';
import { explained, ifPresent, Refusal, refuseFolderName } from '../base/failures.js';
import { type Stats, Volume } from '../base/volume.js';
import { createSynced, inFolder, syncFolder } from './durable.js';
import { oneAtATime } from './one-at-a-time.js';
import { followLinks } from './symlinks.js';

/** The options of `writeAtomic`. */
export interface WriteOptions {
  /** The permission bits, such as `0o600`. By default those of the old file, or for a new one `0o666` less the umask. */
  mode?: number;
  /** Keep the old content at this path, or with `true` at `PATH.bak`. */
  backup?: boolean | Path;
  /** Cancels the write. */
  signal?: AbortSignal;
}

const { disk } = Volume;
const { rename, unlink } = system.files;
const writeRules: Rules<WriteOptions> = { mode: aMode, backup: either(aBoolean, aPath), signal: aSignal };

/**
 * Replaces a file's content atomically: other programs see all of the old content or all of the new, also after a
 * crash. The content has been synced to the disk when this resolves. The file keeps its mode and owner. If `path` is a
 * symlink, its target is written.
 *
 * @example
 * await writeAtomic('settings.json', JSON.stringify(settings), { backup: true });
 */
export async function writeAtomic(path: Path, data: Data, options: WriteOptions = {}): Promise<void> {
  const target = absolutePath(path);
  check('The data of writeAtomic()', data, someData);
  checkOptions('writeAtomic()', options, writeRules);
  const write = async (): Promise<void> => {
    refuseFolderName(path);
    await replaceFile(target, (file) => writeChunks(file, chunksOf(data, options.signal)), options);
  };
  await explained(`write ${target}`, target, () => withStreams([data], write));
}

/** Like `writeAtomic`, for content that `fill` writes into a new, empty file. `confirm` may throw to cancel. */
export function replaceFile(
  path: string,
  fill: (file: FileHandle) => Promise<void>,
  options: WriteOptions & { confirm?(): Promise<void> } = {},
): Promise<void> {
  return oneAtATime(path, async () => {
    const target = (await followLinks(path)).at(-1) as string;
    const old = await ifPresent(disk.lstat(target));
    if (old && old.kind !== 'file') throw new Refusal('NOT_A_FILE', 'something other than a regular file is there');
    const { backup, signal } = options;
    const backupPath = old && backup ? absolutePath(backup === true ? `${path}.bak` : backup) : undefined;
    if (
      backupPath &&
      [await disk.placeKey(path), await disk.placeKey(target)].includes(await disk.placeKey(backupPath))
    ) {
      throw new Refusal('INVALID_OPTION', 'a file cannot be its own backup');
    }
    await writeAndSwap(target, fill, old, options.mode, async () => {
      if (backupPath)
        await writeAndSwap(backupPath, (file) => writeChunks(file, readChunks(disk, target)), old, undefined);
      await options.confirm?.();
      signal?.throwIfAborted();
    });
  });
}

/** The new file gets the owner of `like`, and its mode unless one is given. */
function writeAndSwap(
  target: string,
  fill: (file: FileHandle) => Promise<void>,
  like: Stats | undefined,
  mode: number | undefined,
  beforeSwap?: () => Promise<void>,
): Promise<void> {
  return inFolder(disk, dirname(target), async () => {
    const temporary = temporaryIn(dirname(target));
    try {
      // Nobody else may open it before it has its owner and mode.
      await createSynced(temporary, like || mode !== undefined ? 0o600 : 0o666, async (file) => {
        await fill(file);
        if (like) await keepOwner(file, like);
        const now = await file.stat();
        const wanted = mode ?? (like && modeFor(now, like));
        // On FAT and some shares all files have one mode, which cannot be set.
        if (wanted !== undefined && (now.mode & 0o7777) !== wanted) await file.chmod(wanted);
      });
      await beforeSwap?.();
      await swapIn(temporary, target);
    } catch (error) {
      await disk.discard(temporary);
      throw error;
    }
  });
}

/** The sync of the folder comes after the rename and can still fail. So until then, a second name keeps the old file. */
async function swapIn(temporary: string, target: string): Promise<void> {
  const folder = dirname(target);
  const spare = temporaryIn(folder);
  const old = await ifPresent(disk.lstat(target));
  // In a folder like /tmp, a second name for another user's file could not be removed again.
  const isOurs = old !== undefined && [0, old.uid, undefined].includes(process.geteuid?.());
  // Nor could one for a file that is in use, where that blocks a removal.
  const hasSpare =
    isOurs && system.files.canReplaceOpenFile && (await succeeds(link(systemPath(target), systemPath(spare))));
  try {
    await rename(temporary, target);
    await syncFolder(folder).catch(async (error: unknown) => {
      if (hasSpare) await succeeds(rename(spare, target));
      else if (!old) await succeeds(unlink(target));
      throw error;
    });
  } finally {
    if (hasSpare) await succeeds(unlink(spare));
  }
}

function succeeds(call: Promise<void>): Promise<boolean> {
  return call.then(
    () => true,
    () => false,
  );
}
