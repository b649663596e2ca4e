import { codeOf, isAbsence, reasonOf, WatchkeepError } from '../../common/errors.js';
import { childPath } from '../../common/paths.js';
import { NO_FLAGS } from '../backends/event-flags.js';
import { NEVER } from '../delivery/pending-changes.js';
import { addNewFiles } from '../fast-paths/new-files.js';
import { enterPlainAncestor } from '../fast-paths/plain-ancestor.js';
import type { QuickScan } from '../fast-paths/quick-scan.js';
import { subfoldersIfUnchanged } from '../fast-paths/unchanged-folder.js';
import { GIT_FOLDER, GITIGNORE } from '../filters/git-names.js';
import { stepsTo } from '../filters/scope.js';
import type { WatchContext } from '../tracking/context.js';
import type { NameHints } from '../tracking/hints.js';
import { NO_ENTRY } from '../tree/entry-table.js';
import type { Folder } from '../tree/folder.js';
import { Comparer, type Failure, type ReconcilePass, type Scan } from './comparer.js';
import { TreeEditor } from './tree-editor.js';

const NAMES_PER_STEP = 1024;

/** A snapshot whose folders are in the tree, and whose files are added only when they are needed. */
export interface PartlyRestoredSnapshot {
  restoreFiles(folder: Folder): void;
  /** The subfolders, if the folder is as it was saved. Otherwise it restores the folder's files. */
  subfoldersIfUnchanged(folder: Folder): Folder[] | undefined;
}

/**
 * Scans the names that have a hint and the folders that are planned, and updates the tree to match the disk.
 * Only one of its asynchronous methods may be under way at a time; the scheduler ensures that.
 */
export class Reconciler implements ReconcilePass {
  readonly #context: WatchContext;
  readonly #editor: TreeEditor;
  readonly #comparer: Comparer;
  /** The folders to list, and whether to go on into all their subfolders. */
  readonly #planned = new Map<Folder, boolean>();
  urgent = false;
  unwatching = false;
  /** Set during the first scan. */
  quickScan: QuickScan | undefined;
  /** The snapshot, if some of its files are not in the tree yet. */
  saved: PartlyRestoredSnapshot | undefined;

  constructor(context: WatchContext) {
    this.#context = context;
    this.#editor = new TreeEditor(context, (folder) => this.saved?.restoreFiles(folder));
    this.#comparer = new Comparer(context, this.#editor, this);
  }

  plan(folder: Folder, deep: boolean): void {
    if (deep || !this.#planned.has(folder)) this.#planned.set(folder, deep);
  }

  /** Plans the scans that a path needs once it is watched, or no longer is. */
  planPath(path: string): void {
    const { tree, scope, hints } = this.#context;
    let folder: Folder | undefined = tree.top;
    for (const { name } of stepsTo(path)) {
      scope.assignRoots(folder);
      if (!folder.watch || wantsNothingIn(folder)) this.plan(folder, false);
      else hints.note(folder, name, NO_FLAGS);
      folder = tree.folderOf(tree.entries.find(folder.entry, name));
      if (!folder) return;
    }
    this.plan(folder, true);
  }

  /** Scans the hints that are due at `now`, and then all planned folders. With `NEVER`, every hint is due. */
  async reconcile(now: number): Promise<void> {
    this.urgent = now === NEVER;
    await this.followHints(now);
    await this.followPlans();
    this.urgent = false;
  }

  /** Reconciles after the watched paths or filters have changed. Entries that they now exclude get no delete. */
  async reconcileUnwatching(): Promise<void> {
    this.unwatching = true;
    await this.reconcile(NEVER);
    this.unwatching = false;
  }

  async followHints(now: number): Promise<void> {
    const { names, wholeFolders } = this.#context.hints.take(now);
    for (const [folder, deep] of wholeFolders) this.plan(folder, deep);
    let isFirst = true;
    for (const [folder, hints] of names) {
      const pause = isFirst ? undefined : this.#context.disks.yieldIfDue();
      isFirst = false;
      if (pause) await this.#pause();
      while (addNewFiles(this.#context, folder, hints)) await this.#pause();
      if (hints.size > 0) await this.#scanNames(folder, hints);
    }
    for (const { folder, name, flags } of this.#context.hardLinks.others()) {
      await this.#scanNames(folder, new Map([[name, flags]]));
      await this.#pause();
    }
    this.#context.hardLinks.clear();
  }

  /** `meanwhile` is called between the steps of a long listing, and may follow hints. */
  async followPlans(meanwhile?: () => Promise<void> | undefined): Promise<void> {
    // The loop also meets the folders that are planned while it runs.
    for (const [folder, deep] of this.#planned) {
      this.#planned.delete(folder);
      if (folder.gone) continue;
      const nextOnTheWay = this.quickScan && enterPlainAncestor(this.#context, folder);
      if (nextOnTheWay) this.plan(nextOnTheWay, true);
      else if (this.quickScan?.suits(folder)) await this.quickScan.run(folder);
      else await this.#scanFolder(folder, deep, meanwhile);
      await this.#pause();
    }
    this.#context.watches.warnOfWatchLimit();
  }

  unwatchAll(): void {
    for (const folder of this.#context.tree.folders()) this.#editor.unwatch(folder);
  }

  /** Returns whether every name could be read. */
  async #scanNames(folder: Folder, hinted: NameHints): Promise<boolean> {
    if (folder.gone) return true;
    this.saved?.restoreFiles(folder);
    const { spellings } = this.#context;
    const { hints, needsListing } = spellings ? await spellings.resolve(folder, hinted) : { hints: hinted };
    if (needsListing) this.plan(folder, false);
    const scan: Scan = { folder, hints, deep: false };
    await this.#statAndCompare(scan, [...hints.keys()]);
    if (scan.failure) await this.#fail(scan, scan.failure);
    const hasNewRules = hints.has(GITIGNORE) && !this.#context.hints.has(folder, GITIGNORE);
    if (this.#context.scope.usesGitignore && (hasNewRules || hints.has(GIT_FOLDER))) this.plan(folder, false);
    return !scan.failure;
  }

  async #scanFolder(folder: Folder, deep: boolean, meanwhile?: () => Promise<void> | undefined): Promise<void> {
    const { scope, watches, links, tree, disks } = this.#context;
    scope.assignRoots(folder);
    if (wantsNothingIn(folder)) {
      this.saved?.restoreFiles(folder);
      const reason = this.unwatching ? 'unwatched' : 'missing';
      for (const entry of tree.entries.children(folder.entry)) await this.#editor.remove(folder, entry, reason);
      return this.#editor.unwatch(folder);
    }
    const mayLackWatch = deep || folder.readFailure || !folder.watch;
    // The watch starts before the listing. In the other order, a file created between the two would be missed.
    if (mayLackWatch || disks.mounts.remoteMountOf(folder.real)) watches.watchOrPoll(folder);
    const isPolledForUser = !folder.watch && (folder.isListed || scope.holdsRoot(folder));
    if (isPolledForUser) watches.warnIfRemote(folder.real);
    const scan: Scan = { folder, deep: deep || Boolean(folder.readFailure?.deep) };
    try {
      if (scope.usesGitignore && (await scope.refreshGitRules(folder))) scan.deep = true;
      const subfolders =
        this.saved?.subfoldersIfUnchanged(folder) ??
        (folder.isListed ? subfoldersIfUnchanged(this.#context, folder) : undefined);
      if (subfolders) for (const subfolder of scan.deep ? subfolders : []) this.plan(subfolder, true);
      else if (folder.isListed) await this.#listAndCompare(scan, meanwhile);
      else await this.#checkAncestor(scan);
    } catch (error) {
      scan.failure = { name: undefined, error };
    }
    if (scan.failure) return this.#fail(scan, scan.failure);
    folder.set('readFailure', undefined);
    if (watches.isWatched(folder) && !links.needsPolling(folder)) watches.polled.delete(folder);
  }

  async #listAndCompare(scan: Scan, meanwhile?: () => Promise<void> | undefined): Promise<void> {
    const { tree, disks, links } = this.#context;
    const { folder } = scan;
    const wasEmpty = tree.entries.firstChild(folder.entry) === NO_ENTRY;
    const unseenLinks = links.namesIn(folder);
    tree.entries.clearMarks();
    const listing = await disks.for(folder.real).list(folder.real);
    try {
      for (let steps = 0; ; steps++) {
        if (steps > 1) await this.#pause().then(meanwhile);
        // If the folder was replaced during a pause, the rest of this listing describes the old one.
        const mayBeReplaced = steps > 1 && this.#planned.get(folder);
        if (folder.gone || mayBeReplaced) return;
        const seenAt = Date.now();
        const diskEntries = await listing.read();
        if (!diskEntries) break;
        await this.#comparer.compare(scan, diskEntries, seenAt);
      }
    } finally {
      listing.close();
    }
    // The listing lacks a watched path that the user spelled otherwise than the disk does.
    if (this.#context.spellings && folder.namesToRoots) await this.#statAndCompare(scan, [...folder.namesToRoots]);
    for (const entry of wasEmpty ? [] : tree.entries.children(folder.entry)) {
      if (tree.entries.isMarked(entry)) continue;
      await this.#comparer.removeUnlisted(folder, entry);
      await this.#pause();
    }
    // A followed link that is not in the tree is either filtered out, or gone with its watches still in place.
    const untrackedLinks = unseenLinks.filter((name) => tree.entries.find(folder.entry, name) === NO_ENTRY);
    if (untrackedLinks.length > 0) await this.#statAndCompare(scan, untrackedLinks);
  }

  async #checkAncestor(scan: Scan): Promise<void> {
    do await this.#statAndCompare(scan, this.#namesToCheck(scan.folder));
    while (this.#context.watches.reviewAncestor(scan.folder));
  }

  async #statAndCompare(scan: Scan, names: readonly string[]): Promise<void> {
    const { real } = scan.folder;
    for (let at = 0; at < names.length; at += NAMES_PER_STEP) {
      if (at > 0) await this.#pause();
      const seenAt = Date.now();
      const diskEntries = await this.#context.disks.for(real).stat(real, names.slice(at, at + NAMES_PER_STEP));
      this.#context.signal.throwIfAborted();
      await this.#comparer.compare(scan, diskEntries, seenAt);
    }
  }

  /** In a folder above a watched path: the names that lead to one, and those that used to. */
  #namesToCheck(folder: Folder): string[] {
    const { tree, links } = this.#context;
    const known = tree.entries.children(folder.entry).map((entry) => tree.entries.name(entry));
    return [...new Set([...(folder.namesToRoots ?? []), ...known, ...links.namesIn(folder)])];
  }

  /** A read error is not a delete. The folder keeps its entries, and is polled until it can be read again. */
  async #fail({ folder, deep }: Scan, { name, error }: Failure): Promise<void> {
    const { watches, warn, signal } = this.#context;
    const { parent, readFailure } = folder;
    signal.throwIfAborted();
    if (folder.gone) return;
    // Only a scan of the parent shows whether this folder was deleted. If that scan fails too, it gives the warning.
    const isOwnCause = !parent || (await this.#scanNames(parent, new Map([[folder.name, NO_FLAGS]])));
    if (folder.gone) return;
    const warns = isOwnCause && !readFailure?.warned && !isAbsence(error);
    folder.set('readFailure', {
      warned: warns || Boolean(readFailure?.warned),
      deep: deep || Boolean(readFailure?.deep),
    });
    watches.polled.add(folder);
    if (warns) warn(unreadable(name === undefined ? folder.path : childPath(folder.path, name), error));
  }

  async #pause(): Promise<void> {
    await this.#context.disks.yieldIfDue();
    this.#context.signal.throwIfAborted();
  }
}

/** True of a folder at the limit of `depth`, for example. */
function wantsNothingIn(folder: Folder): boolean {
  return !folder.isListed && !folder.namesToRoots;
}

function unreadable(path: string, cause: unknown): WatchkeepError {
  if (codeOf(cause) === 'ENAMETOOLONG') {
    const message = `Cannot watch ${path}: the path is longer than the system allows. Shorten it, or ignore it.`;
    return new WatchkeepError('PATH_TOO_LONG', message, { path, cause });
  }
  const message = `Cannot read ${path}: ${reasonOf(cause)}. Its changes are reported once it can be read; make it readable, or ignore it.`;
  return new WatchkeepError('UNREADABLE', message, { path, cause });
}
