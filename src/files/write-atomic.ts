import { type FileHandle, link, rename, unlink } from 'node:fs/promises';
import { dirname } from 'node:path';
import { aBoolean, aSignal, check, checkOptions, either, type Rules } from '../common/options.js';
import { absolutePath, aPath, type Path, systemPath } from '../common/paths.js';
import { chunksOf, type Data, readChunks, someData, writeChunks } from './chunks.js';
import { createSynced, inFolder, syncFolder } from './durable.js';
import { explained, ifPresent, Refusal } from './failures.js';
import { inTurn } from './in-turn.js';
import { aMode, keepOwner } from './permissions.js';
import { followLinks } from './symlinks.js';
import { temporaryIn } from './temporary.js';
import { type Stats, Volume } from './volume.js';

export interface WriteOptions {
  /** The permission bits, such as `0o600`. By default those of the old file, or for a new one `0o666` less the umask. */
  mode?: number;
  /** Keep the old content at this path, or with `true` at `PATH.bak`. */
  backup?: boolean | Path;
  signal?: AbortSignal;
}

const writeRules: Rules<WriteOptions> = { mode: aMode, backup: either(aBoolean, aPath), signal: aSignal };

/**
 * Replaces a file's content so that readers, and a crash at any moment, see all of the old or all of the new.
 * It is on the disk when this resolves. It keeps the file's mode and owner, and writes through a link.
 *
 * @example
 * await writeAtomic('settings.json', JSON.stringify(settings), { backup: true });
 */
export async function writeAtomic(path: Path, data: Data, options: WriteOptions = {}): Promise<void> {
  const target = absolutePath(path);
  check('The data of writeAtomic()', data, someData);
  checkOptions('writeAtomic()', options, writeRules);
  await explained(`write ${target}`, target, () =>
    replaceFile(target, (file) => writeChunks(file, chunksOf(data, options.signal)), options),
  );
}

/** Like `writeAtomic`, for content that `fill` writes into a new, empty file. */
export function replaceFile(
  path: string,
  fill: (file: FileHandle) => Promise<void>,
  options: WriteOptions = {},
): Promise<void> {
  return inTurn(path, async () => {
    const target = (await followLinks(path)).at(-1) as string;
    const old = await ifPresent(Volume.disk.lstat(target));
    if (old && old.kind !== 'file') throw new Refusal('NOT_A_FILE', 'something other than a regular file is there');
    const { backup, signal, mode = old && old.mode & 0o7777 } = options;
    const backupPath = old && backup ? absolutePath(backup === true ? `${path}.bak` : backup) : undefined;
    if (backupPath === path) throw new Refusal('INVALID_OPTION', 'a file cannot be its own backup');

    await inFolder(Volume.disk, dirname(target), async () => {
      const temporary = temporaryIn(dirname(target));
      try {
        // Nobody else may open it before it has its owner and mode.
        await createSynced(temporary, mode === undefined ? 0o666 : 0o600, async (file) => {
          await fill(file);
          if (old) await keepOwner(file, old);
          // On FAT and some shares all files have one mode, which cannot be set.
          if (mode !== undefined && ((await file.stat()).mode & 0o7777) !== mode) await file.chmod(mode);
        });
        if (backupPath) await replaceFile(backupPath, (file) => copyInto(file, target, old as Stats), { mode });
        signal?.throwIfAborted();
        await swapIn(temporary, target, old !== undefined);
      } catch (error) {
        await Volume.disk.discard(temporary);
        throw error;
      }
    });
  });
}

async function copyInto(file: FileHandle, source: string, stats: Stats): Promise<void> {
  await writeChunks(file, readChunks(Volume.disk, source));
  await keepOwner(file, stats);
}

/** The sync of the folder comes after the rename and can still fail. So until then, a second name keeps the old file. */
async function swapIn(temporary: string, target: string, hadOld: boolean): Promise<void> {
  const folder = dirname(target);
  const spare = temporaryIn(folder);
  const hasSpare = hadOld && (await succeeds(link(systemPath(target), systemPath(spare))));
  try {
    await rename(systemPath(temporary), systemPath(target));
    await syncFolder(folder).catch(async (error: unknown) => {
      if (hasSpare) await succeeds(rename(systemPath(spare), systemPath(target)));
      else if (!hadOld) await succeeds(unlink(systemPath(target)));
      throw error;
    });
  } finally {
    if (hasSpare) await succeeds(unlink(systemPath(spare)));
  }
}

function succeeds(call: Promise<void>): Promise<boolean> {
  return call.then(
    () => true,
    () => false,
  );
}
