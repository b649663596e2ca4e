import { sleep } from '../../common/slices.js';
import { oneAtATime } from '../../files/writing/one-at-a-time.js';
import type { Backend } from '../backends/backend.js';
import type { NetChange } from '../delivery/change-set.js';
import { NEVER } from '../delivery/pending-changes.js';
import { takeDeferredStamps } from '../fast-paths/deferred-stamps.js';
import { excludeOwnPath } from '../filters/own-files.js';
import type { Reconciler } from '../reconcile/reconciler.js';
import type { Scheduler } from '../reconcile/scheduler.js';
import type { WatchContext } from '../tracking/context.js';
import { FINE_TICK_MS } from '../tree/file-times.js';
import { BackgroundVerifier } from './background-verifier.js';
import { capture, type Unread } from './capture.js';
import { checkSnapshot, SnapshotReader } from './format.js';
import { SavedTree } from './saved-tree.js';
import { readSnapshot, writeSnapshot } from './snapshot-file.js';

type Context = Pick<
  WatchContext,
  'tree' | 'scope' | 'disks' | 'versions' | 'hints' | 'pending' | 'followSymlinks' | 'startedAt' | 'signal'
>;

/** Starts a watcher from a snapshot, and saves one, each at a moment when the tree is safe to use. */
export class Snapshots {
  readonly #context: Context;
  readonly #backend: Backend;
  readonly #reconciler: Reconciler;
  readonly #scheduler: Scheduler;
  #saved: SavedTree | undefined;

  constructor(context: Context, backend: Backend, reconciler: Reconciler, scheduler: Scheduler) {
    this.#context = context;
    this.#backend = backend;
    this.#reconciler = reconciler;
    this.#scheduler = scheduler;
  }

  /** Starts from a snapshot, and publishes what has changed since. With `once`, this is the only scan. */
  resume(paths: readonly string[], file: string, once = false): Promise<void> {
    const { scope, disks, tree, versions, followSymlinks } = this.#context;
    return this.#scheduler.run(async () => {
      for (const path of paths) scope.add(path, false);
      const bytes = await readSnapshot(disks.volume, file);
      // Files are compared straight from the snapshot only where counting them shows that none is new.
      const holdsEveryName = scope.filtersNothing && !followSymlinks;
      const isDirect = once && disks.isNative && holdsEveryName && !versions.comparesContent;
      if (bytes) checkSnapshot(bytes, file, scope.rootPaths);
      const thread = bytes && isDirect ? BackgroundVerifier.startIfWorthwhile(bytes) : undefined;
      try {
        this.#saved = bytes && new SavedTree(this.#context, new SnapshotReader(bytes), thread);
        await this.#saved?.restoreFolders();
        if (!isDirect) await this.#restoreTheRest();
        await excludeOwnPath(this.#context, file);
        await disks.refreshMounts();
        await this.#backend.flush();
        this.#reconciler.saved = this.#saved;
        this.#reconciler.plan(tree.top, true);
        // The snapshot may have been saved with other filters. What today's exclude is not reported as deleted.
        await this.#reconciler.reconcileUnwatching();
        this.#scheduler.release(NEVER);
      } finally {
        await thread?.stop();
      }
    });
  }

  /** `unread` gives the changes that the readers have not been handed, which the snapshot is to report again. */
  save(file: string, unread: () => Iterable<Pick<NetChange, 'path' | 'before'>>): Promise<void> {
    const { pending, disks } = this.#context;
    return oneAtATime(this, async () => {
      await excludeOwnPath(this.#context, file);
      await takeDeferredStamps(this.#context);
      // Once the clock tick is over and its events have been read, no write can be missing from a stamp.
      const trustedUntil = this.#backend.reportsEveryWrite ? Date.now() + 1 : NEVER;
      if (trustedUntil !== NEVER) await sleep(FINE_TICK_MS);
      await this.#backend.flush();
      const bytes = await this.#scheduler.run(async () => {
        await this.#reconciler.reconcile(NEVER);
        const known: Unread = new Map();
        for (const { path, before } of [...unread(), ...pending.unreleased()])
          if (!known.has(path)) known.set(path, before);
        return capture(this.#context, known, trustedUntil);
      });
      await writeSnapshot(disks.volume, file, bytes);
    });
  }

  /** Saves the tree of an engine that only polled, and has closed with everything read. */
  async saveAsSeen(file: string): Promise<void> {
    await this.#restoreTheRest();
    await writeSnapshot(this.#context.disks.volume, file, await capture(this.#context, new Map(), NEVER));
  }

  async #restoreTheRest(): Promise<void> {
    await this.#saved?.restoreAllFiles();
    this.#saved = undefined;
  }
}
