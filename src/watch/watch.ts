import { warningsTo } from '../common/errors.js';
import { checkOptions } from '../common/options.js';
import { absolutePaths, type Path } from '../common/paths.js';
import { Engine } from './engine.js';
import { type WatchOptions, watchRules } from './options.js';
import { OpenWatcher, type Watcher } from './watcher.js';

/**
 * Watches files and folders, which need not exist yet. Resolves once nothing can be missed.
 *
 * @example
 * const watcher = await watch('src', { include: '*.ts' });
 * for await (const changes of watcher) console.log(changes);
 */
export function watch(paths: Path | readonly Path[], options: WatchOptions = {}): Promise<Watcher> {
  return openWatcher(paths, options, {});
}

/** What watchkeep's own code may ask of a watcher, beyond the public options. */
export interface Extras {
  /** Gets the watcher before its first scan, to show progress with `status()`. */
  onScan?: (watcher: Watcher) => void;
}

export async function openWatcher(
  paths: Path | readonly Path[],
  options: WatchOptions,
  extras: Extras,
): Promise<Watcher> {
  const roots = absolutePaths(paths);
  checkOptions('watch()', options, watchRules);
  const warn = warningsTo(options.onWarning);
  const engine = await Engine.load(options, warn);
  const watcher = new OpenWatcher(engine, options, warn);
  try {
    options.signal?.throwIfAborted();
    extras.onScan?.(watcher);
    await engine.start(roots);
    options.signal?.throwIfAborted();
    return watcher;
  } catch (error) {
    await watcher.close();
    throw options.signal?.aborted ? options.signal.reason : error;
  }
}
