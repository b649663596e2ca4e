import { lchown, lutimes } from 'node:fs/promises';
import { mapParallel } from '../../common/parallel.js';
import { childPath, systemPath } from '../../common/paths.js';
import { isNotAllowed, keepOwner, modeFor } from '../attributes/permissions.js';
import { writeChunks } from '../base/data.js';
import { timeForUtimes, type Volume } from '../base/volume.js';
import { closing, createSynced, syncFolder } from '../writing/durable.js';

/** One thing to make. `path` is relative, and the empty path is the target itself. */
export type Item = {
  path: string;
  /** Without `exact`, the umask applies. */
  mode: number;
  exact?: boolean;
  owner?: { uid: number; gid: number };
  times?: { atimeMs: number; mtimeMs: number };
} & (
  | { kind: 'directory' }
  | { kind: 'symlink'; target: string }
  | { kind: 'file'; content(): AsyncIterable<Uint8Array> }
);

export const PARALLEL_FILES = 8;

/** Makes the items below `stage`, and syncs them. */
export async function build(
  volume: Volume,
  items: readonly Item[],
  stage: string,
  signal?: AbortSignal,
): Promise<void> {
  const at = (item: Item): string => (item.path === '' ? stage : childPath(stage, item.path));
  const folders = items.filter(({ kind }) => kind === 'directory');
  for (const item of folders) {
    signal?.throwIfAborted();
    await volume.fs.mkdir(systemPath(at(item)), { mode: (item.mode & 0o777) | 0o700 });
  }
  await mapParallel(items, PARALLEL_FILES, async (item) => {
    signal?.throwIfAborted();
    if (item.kind === 'file') await buildFile(volume, item, at(item));
  });
  // Links come last, so that nothing is ever written through one, even where names differ only in case.
  for (const item of items) {
    if (item.kind !== 'symlink') continue;
    await volume.fs.symlink(systemPath(item.target), systemPath(at(item)));
    await finish(volume, item, at(item));
  }
  if (volume.isDisk) await mapParallel(folders, PARALLEL_FILES, (item) => syncFolder(at(item)));
}

async function buildFile(volume: Volume, item: Item & { kind: 'file' }, path: string): Promise<void> {
  if (!volume.isDisk) {
    await closing(await volume.fs.open(systemPath(path), 'wx', item.mode & 0o777), (file) =>
      writeChunks(file, item.content()),
    );
    return finish(volume, item, path);
  }
  await createSynced(path, item.mode & 0o777, async (file) => {
    await writeChunks(file, item.content());
    await finish(volume, item, path);
  });
}

/** Sets owner, mode and times. The owner goes first, because setting it clears the set-id bits. */
export async function finish(volume: Volume, { kind, mode, exact, owner, times }: Item, path: string): Promise<void> {
  const raw = systemPath(path);
  const ifAllowed = (error: unknown): void => {
    if (!isNotAllowed(error)) throw error;
  };
  if (owner && volume.isDisk) await keepOwner({ chown: (uid, gid) => lchown(raw, uid, gid) }, owner);
  if (kind !== 'symlink' && exact) {
    await volume.fs
      .chmod(raw, mode & 0o6000 ? modeFor(await volume.lstat(path), { mode, ...owner }) : mode & 0o7777)
      .catch(ifAllowed);
  } else if (kind === 'directory' && (mode & 0o700) !== 0o700) {
    await volume.fs.chmod(raw, (await volume.lstat(path)).mode & mode & 0o777).catch(ifAllowed);
  }
  if (!times || (kind === 'symlink' && !volume.isDisk)) return;
  const [accessed, modified] = [timeForUtimes(times.atimeMs), timeForUtimes(times.mtimeMs)];
  await (volume.isDisk ? lutimes(raw, accessed, modified) : volume.fs.utimes(raw, accessed, modified)).catch(ifAllowed);
}
