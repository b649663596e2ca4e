import { warningsTo } from '../common/errors.js';
import { checkOptions, only } from '../common/options.js';
import { absolutePath, absolutePaths, type Path } from '../common/paths.js';
import type { Change } from './delivery/change.js';
import { Engine } from './engine.js';
import type { InternalWatchOptions } from './internal-options.js';
import { type WatchOptions, watchRules } from './options.js';

const OPTIONS = [
  'include',
  'ignore',
  'gitignore',
  'depth',
  'followSymlinks',
  'compare',
  'hash',
  'fs',
  'onWarning',
  'signal',
] as const;

/** The options of `changesSince`. Each works as it does for `watch`. */
export type ChangesSinceOptions = Pick<WatchOptions, (typeof OPTIONS)[number]>;

/**
 * Returns what has changed since a snapshot, and leaves no watcher running. If the snapshot does not exist, every entry
 * is reported as created. Call `save()` after you have processed the changes; until then, they are reported again.
 *
 * @example
 * const { changes, save } = await changesSince('src', '.cache/src.snapshot');
 * await rebuild(changes);
 * await save();
 */
export function changesSince(
  paths: Path | readonly Path[],
  snapshot: Path,
  options: ChangesSinceOptions = {},
): Promise<{ changes: Change[]; save(): Promise<void> }> {
  return findChangesSince(paths, snapshot, options, {});
}

export async function findChangesSince(
  paths: Path | readonly Path[],
  snapshot: Path,
  options: ChangesSinceOptions,
  internal: InternalWatchOptions,
): ReturnType<typeof changesSince> {
  const [roots, file] = [absolutePaths(paths), absolutePath(snapshot)];
  checkOptions('changesSince()', options, only(watchRules, OPTIONS));
  const { signal } = options;
  const engine = await Engine.load({ ...options, backend: 'poll' }, warningsTo(options.onWarning), internal);
  const changes: Change[][] = [];
  engine.publish = (batch) => changes.push(batch);
  const close = (): Promise<void> => engine.close();
  signal?.addEventListener('abort', close);
  try {
    signal?.throwIfAborted();
    await engine.warnOfGlobs(roots);
    const snapshots = await engine.snapshots();
    await snapshots.resume(roots, file, true);
    return { changes: changes.flat(), save: () => snapshots.saveAsSeen(file) };
  } catch (error) {
    throw signal?.aborted ? signal.reason : error;
  } finally {
    signal?.removeEventListener('abort', close);
    await close();
  }
}
