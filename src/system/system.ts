import type { ChildProcess, SpawnOptions } from 'node:child_process';
import type { OpenInotify } from './inotify.js';
import type { LocalDisk } from './local-disk.js';
import type { Runtime } from './runtime.js';
import type { Terminal } from './terminal.js';
import type { TreeWatcher, TreeWatcherNeeds } from './tree-watcher.js';

/** The part of `System` that a watcher needs. `import 'watchkeep'` loads no more than this. */
export interface BaseSystem {
  readonly paths: Paths;
  readonly files: Files;
  readonly mounts: Mounts;
  readonly watching: Watching;
  /** Fast synchronous calls, or `undefined` where there are none. The first call may load native code. */
  localDisk(): LocalDisk | undefined;
}

/** All that differs between operating systems. Paths are absolute, and spelled as in `common/paths.ts`. */
export interface System extends BaseSystem {
  readonly locks: Locks;
  readonly processes: Processes;
  readonly terminal: Terminal;
  /** `undefined` where the system cannot tell whether a file is open for writing. */
  readonly writers: Writers | undefined;
  /** Lines in the form of /etc/passwd, which hold this account if the system's directory service knows it. */
  readonly queryAccounts: ((list: AccountList, key: string | number) => Promise<string>) | undefined;
}

export interface Paths {
  /** Whether there are several roots, which can come and go. */
  readonly hasDrives: boolean;
  /** Whether the usual file system finds a name under other spellings too, such as in another letter case. */
  readonly ignoresSpelling: boolean;
  /** Splits at every character that separates names. Empty names are kept. */
  split(path: string): string[];
  /** Whether a file can have this name, and keeps it as given. */
  isValidName(name: string): boolean;
  /** The path with `/` between its names, and with no drive. */
  toPosix(path: string): string;
  /** Whether names that differ only in letter case are always the same name. */
  readonly ignoresCase: boolean;
  /** The glob with `/` between its names. */
  globToPosix(glob: string): string;
  /** The path without a prefix that only changes how the system parses it, such as `\\?\`. */
  withoutPrefix(path: string): string;
  /** Text that is equal for two paths if the system always takes them for the same. */
  comparable(path: string): string;
}

/** Where a program that has a file open can block its rename or removal, these calls try again for some seconds. */
export interface Files {
  /** Replaces a file with a file, or an empty folder with a folder. */
  rename(from: string, to: string): Promise<void>;
  /** Renames in one step, or fails with `EEXIST`. Returns `false`, with nothing done, where there is no such call. */
  renameNoReplace(from: string, to: string): Promise<boolean>;
  unlink(path: string): Promise<void>;
  /** Removes a folder whose content the caller has deleted. */
  removeEmptiedFolder(folder: string): Promise<void>;
  /** Whether a program has the file open in a way that blocks a rename. `undefined` where none can. */
  readonly isHeld: ((path: string) => Promise<boolean>) | undefined;
  /** Whether `rename` can replace a file that is open. */
  readonly canReplaceOpenFile: boolean;
  /** Whether `link` on a symlink links to the symlink itself, and not to its target. */
  readonly canLinkSymlinks: boolean;
  /** Whether `rename` replaces an empty folder in one step. */
  readonly canRenameOverFolder: boolean;
  /** Makes the names in a folder survive a power cut, as far as the file system can. */
  syncFolder(folder: string): Promise<void>;
  /** `undefined` if the folder is a link, or lies behind one. */
  pinFolder(folder: string): Promise<Pin | undefined>;
  /** The same, for a local disk only. */
  pinFolderSync(folder: string): Pin | undefined;
}

/** A folder that was reached through no link. */
export interface Pin {
  /** Leads to that folder even if it is renamed or replaced. Where the system has no such path, it is the plain one. */
  readonly path: string;
  /** It is known that no other user can change what is in it. */
  readonly isPrivate: boolean;
  release(): void;
}

export type LockMode = 'shared' | 'exclusive';
export type Unlock = () => Promise<void>;

/** Neither call waits: each gives `undefined` if the lock is taken. The system unlocks when the process ends. */
export interface Locks {
  /** Writes nothing. Where shared locks do not exist, one excludes nobody. */
  tryLockFolder(folder: string, mode: LockMode): Promise<Unlock | undefined>;
  /** Locks a file on a share against other machines too. The file is made if it is missing. */
  tryLockOnServer(file: string, mode: LockMode): Promise<Unlock | 'unsupported' | undefined>;
}

export interface Mount {
  /** The device or share that is mounted. */
  device: string;
  /** The folder at which it is mounted. */
  mountPoint: string;
  /** The file system's type, such as `ext4`. */
  type: string;
  /** True for a network or FUSE mount. Changes by other machines raise no events there, and calls can hang. */
  remote: boolean;
  /** Whether it is mounted read-only. */
  readOnly: boolean;
}

export interface Mounts {
  /** What is mounted where, the topmost last. Empty if the system does not tell. A dead mount cannot hang it. */
  read(): Promise<Mount[]>;
  /** The roots that may exist though `read` does not list them, such as drives. */
  unlistedRoots(): string[];
  /** The mount of a path whose root `read` does not list, as far as the root's name tells. A UNC path is on a share. */
  unlistedMountOf(path: string): Mount;
  /** Corrects and completes what the list says of the mount that holds a real path. It may touch that mount. */
  refine(mount: Mount, realPath: string): Promise<Mount>;
  /** Whether this process runs in a container, and what it writes to this mount is lost with that container. */
  endsWithContainer(mount: Mount): boolean;
  /** Whether the share that holds a real path is known as one. If not, any file's times may come from another machine's clock. */
  readonly listsShares: boolean;
  /** Whether a path on no remote mount may be used with synchronous calls, which block the event loop. */
  readonly allowsSyncCalls: boolean;
}

/** Gives a folder on the share in which a test file may be made. */
export type ScratchFolder = <Result>(use: (folder: string) => Promise<Result>) => Promise<Result>;

/** Each call tells whether some process has a regular file open for writing, or gives `undefined` if it cannot. */
export interface Writers {
  /** Asks the kernel, if it answers at once. For a local disk only. */
  checkPath(path: string): boolean | undefined;
  /** The same, for a file that the caller has opened read-only. */
  checkDescriptor(descriptor: number): boolean | undefined;
  /** Looks for a writer off the main thread. It is slower: use it when `checkPath` gives no answer. */
  findWriter(realPath: string): Promise<boolean | undefined>;
  /** Asks the server about its other clients. Without `scratch`, it writes nothing. */
  checkShare(path: string, share: Mount, scratch?: ScratchFolder): Promise<boolean | undefined>;
}

export interface Processes {
  /** Starts a program so that its arguments stay text, and `stopTree` reaches all that it starts. */
  startTree(program: string, args: readonly string[], options: SpawnOptions): ChildProcess;
  /** Asks the child and its descendants to end, and kills those that are left after `grace` milliseconds. */
  stopTree(child: ChildProcess, grace: number): Promise<void>;
  /** The paths at which `startTree` looks for a program, in order. */
  programPaths(program: string, cwd: string, env: NodeJS.ProcessEnv): string[];
  /** The arguments after the script's name. Bytes that are not UTF-8 are kept where the system still has them. */
  commandLine(): string[];
}

export interface Watching {
  /** A function that opens an inotify instance, or why there is none. */
  inotify(runtime: Runtime): OpenInotify | Error;
  /** `undefined` where the system watches only single folders. */
  readonly loadTreeWatcher: ((needs: TreeWatcherNeeds) => Promise<TreeWatcher>) | undefined;
  /** Whether `fs.watch` on a folder reports every write by the file's name, queued before the write returns. */
  readonly reportsEveryWrite: boolean;
  /** How many events `fs.watch` can have queued before some are dropped. */
  queueLength(): number;
}

/** The two lists of accounts, by the names that Unix has for them. */
export type AccountList = 'passwd' | 'group';
