import type { Warn } from '../../common/errors.js';
import { pathBelow } from '../../common/paths.js';
import { sharedRun } from '../../common/shared-run.js';
import { openWatcher } from '../../watch/watch.js';
import type { Watcher } from '../../watch/watcher.js';
import type { Settings } from '../options.js';
import type { Arrivals } from './arrivals.js';
import { type IntakeParts, type Sighting, takeIn } from './intake.js';
import type { Witness } from './witness.js';

/** By then the watcher has reported a name as gone, unless it is back. */
const CONFIRM_WITHIN_MS = 2000;

/** Watches the inbox, and keeps the arrivals up to date. */
export class Lookout {
  readonly arrivals: Arrivals;
  readonly #parts: IntakeParts;
  readonly #watcher: Watcher;

  /** Resolves once all that is there has become an arrival. */
  static async open(parts: IntakeParts, witness: Witness, settings: Settings, warn: Warn): Promise<Lookout> {
    const { layout, sorter, arrivals } = parts;
    const { depth, backend, pollInterval, signal } = settings;
    witness.onClosed = (path) => arrivals.stir(arrivals.get(pathBelow(layout.root, path)));
    // The signal only breaks off the first scan. Later, closing is the inbox's job.
    const scan = new AbortController();
    const abort = (): void => scan.abort(signal?.reason);
    signal?.addEventListener('abort', abort);
    const options = {
      ignore: sorter.skips,
      initial: true,
      depth,
      backend,
      pollInterval,
      onWarning: warn,
      signal: scan.signal,
    };
    const watcher = await openWatcher(layout.root, options, { writers: witness }).finally(() =>
      signal?.removeEventListener('abort', abort),
    );
    watcher.subscribe((changes) => takeIn(changes, parts));
    await watcher.sync();
    return new Lookout(parts, watcher);
  }

  private constructor(parts: IntakeParts, watcher: Watcher) {
    this.arrivals = parts.arrivals;
    this.#parts = parts;
    this.#watcher = watcher;
  }

  get watcherStatus(): ReturnType<Watcher['status']> {
    return this.#watcher.status();
  }

  readonly catchUp = sharedRun(() => this.#watcher.sync());

  /** Looks for files that were back under their name before the watcher saw them go. */
  async lookForReturned(after: number = CONFIRM_WITHIN_MS): Promise<void> {
    const { layout, disk } = this.#parts;
    const back: Sighting[] = [];
    for (const name of this.arrivals.takeUnconfirmed(after)) {
      const path = layout.pathOf(name);
      const kind = await disk.lstat(path).then(
        (stats) => stats?.kind,
        () => 'file' as const,
      );
      if (kind) back.push({ path, kind });
    }
    await takeIn(back, this.#parts);
  }

  close(): Promise<void> {
    return this.#watcher.close();
  }
}
