import { type Warn, WatchkeepError } from '../common/errors.js';
import { childPath } from '../common/paths.js';
import { nextTurn } from '../common/slices.js';
import { Volume } from '../files/base/volume.js';
import { compileFilter } from '../files/reading/patterns.js';
import { system } from '../system/base.js';
import type { Backend, FolderListener } from './backends/backend.js';
import { chooseBackend, type OpenBackend } from './backends/choose.js';
import type { EventFlags } from './backends/event-flags.js';
import { writerEventOf } from './backends/writer-event.js';
import type { Change } from './delivery/change.js';
import { NEVER, PendingChanges } from './delivery/pending-changes.js';
import { Disks } from './disks/disks.js';
import { QuickScan } from './fast-paths/quick-scan.js';
import { excludeOwnPath } from './filters/own-files.js';
import type { RootSpellings } from './filters/root-spellings.js';
import { Scope } from './filters/scope.js';
import type { InternalWatchOptions } from './internal-options.js';
import type { WatchOptions } from './options.js';
import { cpuTimeOf, PollTimers } from './reconcile/poll-timers.js';
import { Reconciler } from './reconcile/reconciler.js';
import { Scheduler } from './reconcile/scheduler.js';
import type { Snapshots } from './snapshots/snapshots.js';
import type { WatcherStatus } from './status.js';
import type { WatchContext } from './tracking/context.js';
import { FileVersions } from './tracking/file-versions.js';
import { FolderWatches } from './tracking/folder-watches.js';
import { HardLinks } from './tracking/hard-links.js';
import { Hints } from './tracking/hints.js';
import { Links } from './tracking/links.js';
import type { EventSink, Folder } from './tree/folder.js';
import { type ShownEntry, Tree } from './tree/tree.js';

interface Loaded {
  startedAt: number;
  closing: AbortController;
  disks: Disks;
  scope: Scope;
  openBackend: OpenBackend;
  systemParts: typeof import('./system-parts.js') | undefined;
}

/** Puts the parts of a watcher together: events go in, and batches of changes come out at `publish`. */
export class Engine implements EventSink {
  readonly #closing: AbortController;
  readonly #backend: Backend;
  readonly #context: WatchContext;
  readonly #reconciler: Reconciler;
  readonly #scheduler: Scheduler;
  readonly #pollTimers: PollTimers;
  readonly #writers: InternalWatchOptions['writers'];
  readonly #rootSpellings: RootSpellings | undefined;
  readonly #rescansOnAdd: InternalWatchOptions['rescansOnAdd'];
  readonly #allowsGlobPaths: boolean;
  #snapshots: Snapshots | undefined;
  #rescans = 0;
  publish: (changes: Change[]) => void = () => {};

  static async load(options: WatchOptions, warn: Warn, internal: InternalWatchOptions): Promise<Engine> {
    const startedAt = Date.now() + 1;
    const closing = new AbortController();
    // Loading the native module takes a while, as has the import before it. Only the second turn runs timers.
    if (!options.fs) await nextTurn().then(nextTurn);
    const disks = new Disks(Volume.of(options.fs), closing.signal);
    const gitignore = options.gitignore
      ? new (await import('./filters/gitignore.js')).Gitignore(options.gitignore, disks, warn, closing.signal)
      : undefined;
    const { ignore: ignorePath, keepsLink, select } = internal;
    const filter = { ...(await compileFilter(options, warn)), ignorePath, keepsLink, select };
    const scope = new Scope(filter, gitignore, warn, options.followSymlinks ?? false);
    for (const path of internal.ownPaths ?? []) await excludeOwnPath({ scope, disks }, path);
    const { isDisk } = disks.volume;
    const openBackend = await chooseBackend(
      isDisk ? (options.backend ?? 'auto') : 'poll',
      internal.isInBackground ?? false,
    );
    const systemParts = isDisk && system.paths.ignoresSpelling ? await import('./system-parts.js') : undefined;
    return new Engine(options, warn, { startedAt, closing, disks, scope, openBackend, systemParts }, internal);
  }

  private constructor(
    options: WatchOptions,
    warn: Warn,
    { startedAt, closing, disks, scope, openBackend, systemParts }: Loaded,
    {
      onReplaced,
      writers,
      rescansOnAdd,
      isInBackground = false,
      keepsSpellings = false,
      postponesStamps = false,
      allowsGlobPaths = !disks.volume.isDisk,
    }: InternalWatchOptions,
  ) {
    const { debounce = 0, maxWait = Math.max(1000, 10 * debounce), pollInterval = 500, auditInterval } = options;
    const { compare = 'metadata', hash = 'sha256' } = options;
    this.#closing = closing;
    this.#writers = writers;
    this.#rescansOnAdd = rescansOnAdd;
    this.#allowsGlobPaths = allowsGlobPaths;
    this.#backend = openBackend((folders) => this.#onOverflow(folders));
    this.#rootSpellings = systemParts && !keepsSpellings ? new systemParts.RootSpellings() : undefined;
    const tree = new Tree(this);
    const watches = new FolderWatches(this.#backend, tree.entries, disks, warn);
    this.#context = {
      tree,
      scope,
      disks,
      watches,
      links: new Links(disks, watches),
      hardLinks: new HardLinks(tree, postponesStamps),
      spellings: systemParts && new systemParts.Spellings(tree.entries, disks),
      openFiles: systemParts && this.#backend.watchesTrees && new systemParts.OpenFiles(),
      versions: new FileVersions(tree.entries, disks, startedAt, { compare, hash }),
      hints: new Hints(() => this.#scheduler.wake()),
      pending: new PendingChanges({ debounce, maxWait }, startedAt),
      startedAt,
      onReplaced,
      warn,
      followSymlinks: options.followSymlinks ?? false,
      signal: closing.signal,
    };
    this.#reconciler = new Reconciler(this.#context);
    this.#scheduler = new Scheduler(this.#context, this.#reconciler, (changes) => this.publish(changes));
    this.#pollTimers = new PollTimers(this.#context, this.#scheduler, {
      pollInterval,
      auditInterval,
      isInBackground,
      postponesStamps,
    });
  }

  /** Aborted, with a `CLOSED` error, when the engine closes. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  /** Their code is loaded on demand, so that a watcher without them starts sooner. */
  async snapshots(): Promise<Snapshots> {
    if (this.#snapshots) return this.#snapshots;
    const loaded = await import('./snapshots/snapshots.js');
    this.#snapshots ??= new loaded.Snapshots(this.#context, this.#backend, this.#reconciler, this.#scheduler);
    return this.#snapshots;
  }

  async start(paths: readonly string[], since: string | undefined): Promise<void> {
    const canQuickScan = since === undefined && !this.#context.versions.comparesContent;
    if (canQuickScan)
      this.#reconciler.quickScan = new QuickScan(this.#context, (folder) => this.#reconciler.plan(folder, true));
    const scan = async (): Promise<void> =>
      since ? (await this.snapshots()).resume(this.#spelled(paths, 'add'), since) : this.#add(paths, 'addSilently');
    this.#pollTimers.start(await cpuTimeOf(scan));
    this.#backend.onReady?.();
  }

  async warnOfGlobs(paths: readonly string[]): Promise<void> {
    if (this.#allowsGlobPaths || !paths.some((path) => /[*?[{|]/.test(path))) return;
    (await import('../files/globs/path-glob.js')).warnOfGlobPaths(paths, this.#context.warn);
  }

  /** Entries that exist already are either reported as created, or added to the tree silently. */
  async add(paths: readonly string[], existing: 'report' | 'addSilently'): Promise<void> {
    await this.#add(paths, existing);
    this.#backend.onReady?.();
  }

  #add(paths: readonly string[], existing: 'report' | 'addSilently'): Promise<void> {
    const { scope, disks } = this.#context;
    return this.#scheduler.run(async () => {
      await disks.refreshMounts();
      // A watch may be shared with another path or watcher. Read its queued events now, since they predate the call.
      await this.#backend.flush();
      const spelled = this.#spelled(paths, 'add');
      const roots = spelled.flatMap((path) => scope.add(path, existing === 'addSilently') ?? []);
      const toScan = this.#rescansOnAdd?.() ? spelled : roots.map(({ path }) => path);
      for (const path of toScan) this.#reconciler.planPath(path);
      await this.#reconciler.reconcile(NEVER);
      for (const root of roots) root.isInFirstScan = false;
      this.#reconciler.quickScan = undefined;
    });
  }

  async remove(paths: readonly string[]): Promise<void> {
    await this.catchUp();
    await this.#scheduler.run(async () => {
      const roots = this.#spelled(paths, 'remove');
      for (const path of roots) this.#context.scope.remove(path);
      for (const path of roots) this.#reconciler.planPath(path);
      await this.#reconciler.reconcileUnwatching();
      this.releaseAll();
    });
  }

  /** Publishes every change made before the call. */
  async catchUp(): Promise<void> {
    const { tree, watches, scope } = this.#context;
    const hasAllEvents = await this.#backend.flush();
    await this.#scheduler.run(async () => {
      for (const folder of hasAllEvents ? watches.polled : tree.folders()) this.#reconciler.plan(folder, false);
      if (scope.usesGitignore) for (const folder of await scope.outdatedByGit()) this.#reconciler.plan(folder, false);
      await this.#reconciler.reconcile(NEVER);
      this.releaseAll();
    });
  }

  /** Publishes what is held back, so that the readers have been told all that the tree has. */
  releaseAll(): void {
    this.#scheduler.release(NEVER);
  }

  /** Read them all before the next await. */
  entries(): Iterable<ShownEntry> {
    return this.#context.tree.shown();
  }

  /** Publishes what is held back, and then keeps the tree as it is until `use` has ended. */
  withEntries(use: (entries: Iterable<ShownEntry>) => Promise<void>): Promise<void> {
    return this.#scheduler.run(() => {
      this.releaseAll();
      return use(this.entries());
    });
  }

  status(): WatcherStatus {
    const { tree, watches } = this.#context;
    return {
      backend: this.#backend.name,
      files: tree.shownFiles,
      directories: tree.folders().filter((folder) => folder.isListed || tree.entries.isShown(folder.entry)).length,
      polledDirectories: watches.polledDirectories,
      rescans: this.#rescans,
    };
  }

  async close(): Promise<void> {
    this.#closing.abort(new WatchkeepError('CLOSED', 'The watcher is closed.'));
    this.#pollTimers.stop();
    await this.#scheduler.stopped();
    this.#reconciler.unwatchAll();
    this.#backend.close();
  }

  onEvent(folder: Folder, name: string, flags: EventFlags): void {
    const { scope, hints, spellings } = this.#context;
    if (folder.isListed || scope.isRelevant(folder, name)) hints.note(folder, name, flags);
    if (spellings) for (const other of spellings.namesToRootsLike(folder, name)) hints.note(folder, other, flags);
    const writerEvent = this.#writers && folder.isListed && writerEventOf(flags);
    if (writerEvent) this.#writers?.onWriterEvent(childPath(folder.path, name), writerEvent);
  }

  onUnnamedEvent(folder: Folder): void {
    this.#context.hints.noteWhole(folder, false);
  }

  #spelled(paths: readonly string[], action: 'add' | 'remove'): readonly string[] {
    const spellings = this.#rootSpellings;
    return spellings ? paths.map((path) => spellings[action](path)) : paths;
  }

  #onOverflow(folders: readonly FolderListener[] | undefined): void {
    this.#rescans++;
    this.#writers?.onOverflow();
    if (folders) for (const folder of folders) folder.onLost();
    else this.#context.hints.noteWhole(this.#context.tree.top, true);
  }
}
