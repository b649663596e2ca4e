import { codeOf, reasonOf, type Warn, WatchkeepError } from '../../common/errors.js';
import { childPath } from '../../common/paths.js';
import { count } from '../../common/text.js';
import { system } from '../../system/base.js';
import type { Backend, FolderListener, WatchRole } from '../backends/backend.js';
import type { Disks } from '../disks/disks.js';
import type { EntryTable } from '../tree/entry-table.js';
import type { Folder } from '../tree/folder.js';

/** Keeps each folder either watched or polled, and warns when it has to fall back to polling. */
export class FolderWatches {
  readonly #backend: Backend;
  readonly #entries: EntryTable;
  readonly #disks: Disks;
  readonly #warn: Warn;
  readonly #warnedMounts = new Set<string>();
  /** The first refusal for lack of watches, kept until nothing is polled any more. */
  #watchLimit: { path: string; cause: unknown; warned: boolean } | undefined;
  readonly polled = new Set<Folder>();

  constructor(backend: Backend, entries: EntryTable, disks: Disks, warn: Warn) {
    this.#backend = backend;
    this.#entries = entries;
    this.#disks = disks;
    this.#warn = warn;
  }

  get polledDirectories(): number {
    return [...this.polled].filter((folder) => folder.isListed).length;
  }

  get reportsEveryWrite(): boolean {
    return this.#backend.reportsEveryWrite;
  }

  /** Whether each write in the folder raises an event. */
  reportsWritesIn(folder: Folder): boolean {
    return this.#backend.reportsEveryWrite && !this.polled.has(folder);
  }

  /** Watches what is at the folder's path now. The old watch ends after the new one starts, so no event is lost. */
  watchOrPoll(folder: Folder, real: string = folder.real): void {
    const old = folder.watch;
    folder.watch = folder.parent && this.tryWatch(real, folder, this.#backend.watchesTrees && this.#roleOf(folder));
    this.unwatch(old, folder);
    if (!this.isWatched(folder)) this.polled.add(folder);
  }

  /**
   * Call after a scan of a folder above a watched path. A backend for trees watches it only if that path is a file,
   * which the scan has just shown. Returns whether a watch has started, so that the scan must be repeated.
   */
  reviewAncestor(folder: Folder): boolean {
    if (!this.#backend.watchesTrees) return false;
    const wasWatched = folder.watch !== undefined;
    if (wasWatched !== (this.#roleOf(folder) === 'files')) this.watchOrPoll(folder);
    return !wasWatched && folder.watch !== undefined;
  }

  isWatched(folder: Folder): boolean {
    // Above the root nothing can change, but for the drives of Windows.
    return folder.parent ? folder.watch !== undefined : !system.paths.hasDrives;
  }

  release(folder: Folder): void {
    this.unwatch(folder.watch, folder);
    folder.watch = undefined;
    this.polled.delete(folder);
  }

  unwatch(watch: unknown, listener: FolderListener): void {
    if (watch !== undefined) this.#backend.unwatch(watch, listener);
  }

  /** Gives the backend's handle, or `undefined` if the place has to be polled. */
  tryWatch(path: string, listener: FolderListener, role?: WatchRole): unknown {
    if (this.#disks.mounts.remoteMountOf(path)) return undefined;
    try {
      return this.#backend.watch(path, listener, role);
    } catch (cause) {
      // The scan of the folder runs into any other error too, and reports it.
      if (CURES.has(codeOf(cause))) this.#watchLimit ??= { path, cause, warned: false };
      return undefined;
    }
  }

  /** Warns once for each mount that holds something watched. */
  warnIfRemote(path: string): void {
    const mount = this.#disks.mounts.remoteMountOf(path);
    if (!mount || this.#backend.name === 'poll' || this.#warnedMounts.has(mount.mountPoint)) return;
    this.#warnedMounts.add(mount.mountPoint);
    const message =
      `${mount.mountPoint} is a ${mount.type} mount, which raises no events for changes made elsewhere; polling it ` +
      `instead. Set pollInterval to choose how often, or backend: 'poll' to silence this warning.`;
    this.#warn(new WatchkeepError('REMOTE_MOUNT', message, { path: mount.mountPoint }));
  }

  /** Call when a pass of scans is over, so that the warning can say how many folders it is about. */
  warnOfWatchLimit(): void {
    if (this.polled.size === 0) this.#watchLimit = undefined;
    if (!this.#watchLimit || this.#watchLimit.warned) return;
    this.#watchLimit.warned = true;
    const { path, cause } = this.#watchLimit;
    const { lacking, cure } = CURES.get(codeOf(cause)) ?? { lacking: reasonOf(cause), cure: '' };
    const message = `Out of ${lacking} at ${path}; polling ${count(this.polled.size, 'folder')} instead. ${cure}`;
    this.#warn(new WatchkeepError('WATCH_LIMIT', message, { path, cause }));
  }

  #roleOf(folder: Folder): WatchRole {
    const { parent } = folder;
    if (folder.isListed)
      return parent?.isListed && folder.real === childPath(parent.real, folder.name) ? 'subfolder' : 'tree';
    const children = this.#entries.children(folder.entry);
    const holdsFile = children.some((entry) => this.#entries.kind(entry) !== 'directory');
    // A file that is missing may be in the middle of a save, so its watch stays.
    const awaitsFile = folder.watch !== undefined && children.length < (folder.namesToRoots?.size ?? 0);
    return holdsFile || awaitsFile ? 'files' : 'step';
  }
}

const CURES = new Map<string | undefined, { lacking: string; cure: string }>([
  ['ENOSPC', { lacking: 'inotify watches', cure: 'Raise fs.inotify.max_user_watches.' }],
  [
    'EMFILE',
    { lacking: 'inotify instances or file descriptors', cure: 'Raise fs.inotify.max_user_instances and `ulimit -n`.' },
  ],
  ['TOO_MANY_STREAMS', { lacking: 'FSEvents streams', cure: 'Watch a folder above the paths, with `include`.' }],
  ['ENFILE', { lacking: 'file descriptors', cure: 'Raise fs.file-max.' }],
  ['ENOMEM', { lacking: 'kernel memory for watches', cure: 'Raise the memory limit, or ignore some folders.' }],
]);
