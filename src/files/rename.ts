import { link, mkdir, rename, rmdir, unlink, writeFile } from 'node:fs/promises';
import { codeOf } from '../common/errors.js';
import { systemPath } from '../common/paths.js';
import { loadLibc } from '../linux/libc.js';
import { renameNoReplace } from '../linux/rename.js';
import { Volume } from './volume.js';

const NO_SUCH_FEATURE = ['EINVAL', 'ENOSYS', 'ENOTSUP'];
const NO_HARD_LINKS = [...NO_SUCH_FEATURE, 'EPERM', 'EMLINK'];

/** Renames, or fails with `EEXIST`. There is no gap between the check and the act, on any file system. */
export async function renameExclusive(from: string, to: string): Promise<void> {
  const libc = loadLibc();
  if (!(libc instanceof Error) && (await isSupported(renameNoReplace(libc, from, to), NO_SUCH_FEATURE))) return;

  const [source, target] = [systemPath(from), systemPath(to)];
  const { kind, uid } = await Volume.disk.lstat(from);
  // Only Linux links to a symlink itself, and not to what it leads to.
  // And in a folder like /tmp, a link to another user's file could not be taken back.
  const canLink =
    kind !== 'directory' &&
    [0, uid, undefined].includes(process.geteuid?.()) &&
    (kind !== 'symlink' || process.platform === 'linux');
  if (canLink && (await isSupported(link(source, target), NO_HARD_LINKS)))
    return orUndo(unlink(source), () => unlink(target));

  // What cannot be linked takes the name with an empty stand-in first, and then replaces that.
  if (kind !== 'directory') {
    await writeFile(target, '', { flag: 'wx' });
    return orUndo(rename(source, target), () => unlink(target));
  }
  await mkdir(target);
  // Windows never renames a folder over another.
  if (process.platform === 'win32') await rmdir(target);
  return orUndo(rename(source, target), () => rmdir(target));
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

async function orUndo(step: Promise<void>, undo: () => Promise<void>): Promise<void> {
  try {
    await step;
  } catch (error) {
    await undo().catch(() => {});
    throw error;
  }
}
