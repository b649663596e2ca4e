import type { Inode } from '../../common/inodes.js';
import { childPath } from '../../common/paths.js';
import { yieldIfDue } from '../../common/slices.js';
import { system } from '../../system/base.js';
import type { Directory, DirectoryEntries, LocalDisk, PackedEntries } from '../../system/local-disk.js';
import { missingEntry } from '../disks/disk.js';
import { FilterResult } from '../filters/scope.js';
import type { WatchContext } from '../tracking/context.js';
import { NO_ENTRY } from '../tree/entry-table.js';
import { hasSubsecondTimes } from '../tree/file-times.js';
import type { Folder } from '../tree/folder.js';

type Context = Pick<WatchContext, 'tree' | 'scope' | 'disks' | 'watches' | 'followSymlinks' | 'startedAt' | 'signal'>;

interface Place {
  readonly folder: Folder;
  readonly real: string;
  readonly inode: Inode;
}

/**
 * The fast path for the first scan of a local disk. There is nothing to compare yet, and being ready needs only
 * names, kinds and watches; the stamps can follow. Any folder that is not plain is handed back to the reconciler.
 */
export class QuickScan {
  readonly #context: Context;
  readonly #onDeclined: (folder: Folder) => void;
  readonly #localDisk = system.localDisk();
  readonly #declined = new WeakSet<Folder>();
  /** The folders that are still to be read, the next one last. */
  readonly #stack: Place[] = [];
  #isOnOverlay = false;

  constructor(context: Context, onDeclined: (folder: Folder) => void) {
    this.#context = context;
    this.#onDeclined = onDeclined;
  }

  suits(folder: Folder): boolean {
    const { watches, tree, startedAt } = this.#context;
    if (!this.#localDisk || !watches.reportsEveryWrite || this.#declined.has(folder)) return false;
    const stamp = tree.entries.stamp(folder.entry);
    if (!stamp || !hasSubsecondTimes(stamp)) return false;
    const fileTime = this.#localDisk.fileTimeNow();
    // Without a stamp, only `Date` tells what has changed. A fake one that is behind or stands still would hide that.
    const clocksAgree = Math.floor(fileTime) <= Date.now();
    return tree.entries.firstChild(folder.entry) === NO_ENTRY && fileTime > startedAt && clocksAgree;
  }

  /** Reads a folder and all below it. */
  async run(top: Folder): Promise<void> {
    const { disks, signal } = this.#context;
    this.#isOnOverlay = disks.mounts.mountOf(top.real).type === 'overlay';
    for (let place: Place | undefined = { folder: top, real: top.real, inode: 0 }; place; place = this.#stack.pop()) {
      const pause = this.#enter(place) ?? yieldIfDue();
      if (pause) await pause.then(() => signal.throwIfAborted());
    }
  }

  /** Returns a promise if the folder cannot be read in one step. */
  #enter(place: Place): Promise<void> | undefined {
    const { scope } = this.#context;
    if (!this.#watchIfPlain(place)) return void this.#decline(place.folder);
    if (!scope.usesGitignore) return this.#read(place);
    return scope.refreshGitRules(place.folder).then(
      () => this.#read(place) ?? yieldIfDue(),
      () => this.#decline(place.folder),
    );
  }

  #read(place: Place): Promise<void> | undefined {
    let directory: Directory | undefined;
    try {
      directory = (this.#localDisk as LocalDisk).openDirectory(place.real, 'list');
      const packed = this.#takesAllIn(place.folder) ? directory.readPacked(!this.#context.followSymlinks) : undefined;
      if (packed) this.#addAll(place, directory, packed);
      else this.#add(place, directory, directory.read());
      const more = directory.read();
      if (more) return this.#readLong(place, directory, more);
    } catch {
      this.#decline(place.folder);
    }
    return void directory?.close();
  }

  async #readLong(place: Place, directory: Directory, second: DirectoryEntries): Promise<void> {
    try {
      for (let listed: DirectoryEntries | undefined = second; listed; listed = directory.read()) {
        await yieldIfDue();
        this.#context.signal.throwIfAborted();
        this.#add(place, directory, listed);
      }
    } catch {
      this.#decline(place.folder);
    } finally {
      directory.close();
    }
  }

  #decline(folder: Folder): void {
    this.#declined.add(folder);
    this.#onDeclined(folder);
  }

  #watchIfPlain({ folder, real }: Place): boolean {
    const { scope, disks, watches } = this.#context;
    scope.assignRoots(folder);
    // For a mount point, a listing gives the inode of the folder underneath, and not that of the mount.
    if (!folder.isListed || folder.namesToRoots || disks.mounts.holdsMount(real)) return false;
    watches.watchOrPoll(folder, real);
    return folder.watch !== undefined;
  }

  #takesAllIn(folder: Folder): boolean {
    const { tree, scope } = this.#context;
    return scope.showsAllIn(folder) && tree.entries.firstChild(folder.entry) === NO_ENTRY;
  }

  #addAll(place: Place, directory: Directory, listed: PackedEntries): void {
    if (listed.count === 0) return;
    const { entries } = this.#context.tree;
    const subfolders: Place[] = [];
    for (const folder of this.#context.tree.addAll(place.folder, listed)) {
      const { name, entry } = folder;
      if (this.#isOnOverlay) entries.setInode(entry, trueInode(directory, name, entries.inode(entry)));
      subfolders.push(this.#placeOf(place, folder, name, entries.inode(entry)));
    }
    this.#planAll(subfolders);
  }

  #add(place: Place, directory: Directory, listed: DirectoryEntries | undefined): void {
    if (!listed) return;
    const { names, kinds, inodes } = listed;
    const { tree, scope, followSymlinks } = this.#context;
    const { folder } = place;
    const isFirst = tree.entries.firstChild(folder.entry) === NO_ENTRY;
    const subfolders: Place[] = [];
    for (let at = 0; at < names.length; at++) {
      const kind = kinds[at];
      const name = names[at] as string;
      if (!kind || (kind === 'symlink' && followSymlinks)) {
        this.#decline(folder);
        continue;
      }
      const filterResult = scope.classify(folder, name, kind);
      if (filterResult === FilterResult.skip) continue;
      // A name that is replaced during a long listing may come twice.
      if (!isFirst && tree.entries.find(folder.entry, name) !== NO_ENTRY) continue;
      const listedInode = inodes[at] as Inode;
      const inode = this.#isOnOverlay && kind === 'directory' ? trueInode(directory, name, listedInode) : listedInode;
      const entry = tree.add(folder, name, kind, inode, filterResult !== FilterResult.hide);
      if (kind === 'directory') subfolders.push(this.#placeOf(place, tree.folderOf(entry) as Folder, name, inode));
    }
    this.#planAll(subfolders);
  }

  #placeOf(parent: Place, folder: Folder, name: string, inode: Inode): Place {
    const place = { folder, real: childPath(parent.real, name), inode };
    if (parent.folder.target) place.folder.set('target', place.real);
    return place;
  }

  /** In the order of their inodes, folders lie next to each other on the disk and in the kernel's memory. */
  #planAll(subfolders: Place[]): void {
    if (subfolders.length > 0) this.#stack.push(...subfolders.sort(byFallingInode));
  }
}

const diskEntry = missingEntry('');

/** For a folder, and for nothing else, overlayfs may list another inode number than it gives in a stat. */
function trueInode(directory: Directory, name: string, listed: Inode): Inode {
  return directory.statInto(name, diskEntry) ? diskEntry.inode : listed;
}

function byFallingInode(one: Place, other: Place): number {
  return one.inode < other.inode ? 1 : -1;
}
