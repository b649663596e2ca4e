import { basename, dirname } from 'node:path';
import { aSignal, checkOptions } from '../../common/options.js';
import { absolutePath, type Path, pathBelow, pathToBytes } from '../../common/paths.js';
import { isTemporary } from '../../common/temporary.js';
import { system } from '../../system/index.js';
import { readChunks } from '../base/chunks.js';
import { chunksOf } from '../base/data.js';
import { explained, Refusal } from '../base/failures.js';
import { Volume } from '../base/volume.js';
import { walk } from '../reading/walk.js';
import { followLinks } from '../writing/symlinks.js';
import { replaceFile } from '../writing/write-atomic.js';
import { ZipWriter } from './writer.js';

const { disk } = Volume;

/** Formats that are compressed already. Deflating them takes a minute for two gigabytes, and gains nothing. */
const COMPRESSED = /\.(7z|avif|bz2|docx|gz|heic|jar|jpe?g|mkv|mov|mp[34]|png|pptx|rar|tgz|webm|webp|xlsx|xz|zip|zst)$/i;

/**
 * Packs what is in a folder, or one file, into an archive, which appears or is replaced atomically.
 * Modes, times, empty folders and links are kept.
 *
 * @example
 * await zip('site', 'backups/site.zip');
 */
export async function zip(dir: Path, archive: Path, options: { signal?: AbortSignal } = {}): Promise<void> {
  const [source, target] = [absolutePath(dir), absolutePath(archive)];
  checkOptions('zip()', options, { signal: aSignal });
  const { signal } = options;
  await explained(`zip ${source} into ${target}`, source, async () => {
    const real = await disk.realPath(source);
    const { comparable } = system.paths;
    const realTarget = await disk.placeKey((await followLinks(target)).at(-1) as string);
    if (comparable(real) === realTarget)
      throw new Refusal('INVALID_OPTION', 'the archive would replace its own source');
    const isOwn = (path: string): boolean =>
      path === realTarget || (isTemporary(basename(path)) && dirname(path) === dirname(realTarget));
    await writeZip(target, signal, async (writer) => {
      if ((await disk.lstat(real)).kind !== 'directory') return addFromDisk(writer, real, basename(source), signal);
      for await (const { path } of walk(real, { signal })) {
        if (!isOwn(comparable(path))) await addFromDisk(writer, path, pathBelow(real, path), signal);
      }
    });
  });
}

function writeZip(
  path: string,
  signal: AbortSignal | undefined,
  fill: (writer: ZipWriter) => Promise<void>,
): Promise<void> {
  return replaceFile(
    path,
    async (file) => {
      const writer = new ZipWriter(file);
      await fill(writer);
      await writer.finish();
    },
    { signal },
  );
}

/** Adds a file, a link, or a folder without its content. */
export async function addFromDisk(writer: ZipWriter, path: string, name: string, signal?: AbortSignal): Promise<void> {
  const { kind, mode, mtimeMs, size } = await disk.lstat(path);
  if (kind === 'other') throw new Refusal('NOT_A_FILE', `${path} is a FIFO, a socket or a device`);
  const entry = { name, kind, mode: mode & 0o777, modified: mtimeMs };
  if (kind === 'file') return writer.add(entry, size, readChunks(disk, path, signal), COMPRESSED.test(name));
  await writer.add(entry, 0, chunksOf(kind === 'symlink' ? pathToBytes(await disk.readLink(path)) : ''), true);
}
