import { warningsTo } from '../common/errors.js';
import { absolutePath, absolutePaths, type Path } from '../common/paths.js';
import { Engine } from './engine.js';
import type { InternalWatchOptions } from './internal-options.js';
import { checkWatchOptions, type WatchOptions, watchRules } from './options.js';
import { OpenWatcher, type Watcher } from './watcher.js';

/**
 * Watches files and folders, which do not have to exist yet. Resolves when the initial scan is done. From then on, no
 * change is missed.
 *
 * @example
 * const watcher = await watch('src', { include: '*.ts' });
 * for await (const changes of watcher) console.log(changes);
 */
export function watch(paths: Path | readonly Path[], options: WatchOptions = {}): Promise<Watcher> {
  return openWatcher(paths, options, {});
}

export async function openWatcher(
  paths: Path | readonly Path[],
  options: WatchOptions,
  internal: InternalWatchOptions,
): Promise<OpenWatcher> {
  const roots = absolutePaths(paths);
  checkWatchOptions('watch()', options, watchRules);
  const warn = warningsTo(options.onWarning);
  const engine = await Engine.load(options, warn, internal);
  const watcher = new OpenWatcher(engine, options, warn, internal);
  try {
    options.signal?.throwIfAborted();
    internal.onScan?.(() => watcher.status());
    await engine.warnOfGlobs(roots);
    await engine.start(roots, options.since ? absolutePath(options.since) : undefined);
    options.signal?.throwIfAborted();
    return watcher;
  } catch (error) {
    await watcher.close();
    throw options.signal?.aborted ? options.signal.reason : error;
  }
}
