import { basename, dirname } from 'node:path';
import type { Warn } from '../../common/errors.js';
import { pathBelow } from '../../common/paths.js';
import { sharedRun } from '../../common/shared-run.js';
import { Volume } from '../../files/base/volume.js';
import { openWatcher } from '../../watch/watch.js';
import type { Watcher } from '../../watch/watcher.js';
import type { Settings } from '../model/options.js';
import type { Arrivals } from './arrivals.js';
import type { FoundPath, IntakeContext } from './note-arrivals.js';
import { noterFor } from './note-folders.js';
import type { WriterTracker } from './writer-tracker.js';

/** By then the watcher has reported a name as gone, unless it is back. */
const CONFIRM_WITHIN_MS = 2000;

/** Watches the inbox, and keeps the arrivals up to date. */
export class ArrivalWatcher {
  readonly arrivals: Arrivals;
  readonly #context: IntakeContext;
  readonly #watcher: Watcher;
  readonly #note: (found: Iterable<FoundPath>) => Promise<void>;

  /** Resolves once all that is there has become an arrival. */
  static async open(
    context: IntakeContext,
    writers: WriterTracker,
    settings: Settings,
    warn: Warn,
  ): Promise<ArrivalWatcher> {
    const { layout, classifier, arrivals } = context;
    const { depth, backend, pollInterval, signal } = settings;
    writers.onClosed = (path) => arrivals.enqueue(arrivals.get(pathBelow(layout.root, path)));
    // The signal only breaks off the first scan. Later, closing is the inbox's job.
    const scan = new AbortController();
    const abort = (): void => scan.abort(signal?.reason);
    signal?.addEventListener('abort', abort);
    const options = {
      ignore: classifier.skips,
      initial: true,
      depth,
      backend,
      pollInterval,
      onWarning: warn,
      signal: scan.signal,
    };
    const watcher = await openWatcher(layout.root, options, { writers, postponesStamps: !settings.keep }).finally(() =>
      signal?.removeEventListener('abort', abort),
    );
    const note = (found: Iterable<FoundPath>): Promise<void> => noterFor(settings)(found, context);
    try {
      await watcher.subscribeAfter(note, note);
      await watcher.sync();
    } catch (error) {
      await watcher.close();
      throw error;
    }
    return new ArrivalWatcher(context, watcher, note);
  }

  private constructor(context: IntakeContext, watcher: Watcher, note: (found: Iterable<FoundPath>) => Promise<void>) {
    this.arrivals = context.arrivals;
    this.#context = context;
    this.#watcher = watcher;
    this.#note = note;
  }

  get watcherStatus(): ReturnType<Watcher['status']> {
    return this.#watcher.status();
  }

  readonly catchUp = sharedRun(() => this.#watcher.sync());

  /** Looks for files that were back under their name before the watcher saw them go. */
  async lookForReturned(after: number = CONFIRM_WITHIN_MS): Promise<void> {
    const { layout, disk } = this.#context;
    const back: FoundPath[] = [];
    const listings = new Map<string, Set<string> | undefined>();
    for (const name of this.arrivals.takeUnconfirmed(after)) {
      const path = layout.pathOf(name);
      const kind = await disk.lstat(path).then(
        (stats) => stats?.kind,
        () => 'file' as const,
      );
      if (!kind) continue;
      // Where case does not matter, the stat may have found a file with another spelling, which the watcher reports.
      const folder = dirname(path);
      if (!listings.has(folder))
        listings.set(
          folder,
          await Volume.disk.names(folder).then(
            (names) => new Set(names),
            () => undefined,
          ),
        );
      if (listings.get(folder)?.has(basename(path)) ?? true) back.push({ path, kind });
    }
    await this.#note(back);
  }

  close(): Promise<void> {
    return this.#watcher.close();
  }
}
