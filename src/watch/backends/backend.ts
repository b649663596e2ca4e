/** What the system said about a name. It decides when to look, and what to believe where timestamps cannot tell. */
export type Sign =
  /** The name appeared. If it is a new file, its writer may still be at work. */
  | 'created'
  /** Bytes were written, and the file is still open. */
  | 'writing'
  /** A writer closed the file. */
  | 'closed'
  /** Times, owner or permissions were set. */
  | 'touched'
  /** Something was renamed to or from the name. */
  | 'moved'
  /** The name was deleted, so what it named was not renamed. */
  | 'unlinked'
  /** The name was written or replaced, and the system does not tell when the writer is done. */
  | 'changed'
  /** The name may have been written or replaced. */
  | 'stirred'
  /** The name may have been written, but was not replaced. */
  | 'grazed';

export interface FolderListener {
  onSign(name: string, sign: Sign): void;
  /** Some name changed, and only a listing can tell which. */
  onUnsureName(): void;
  /** The watch has ended, because the folder was deleted or unmounted. */
  onLost(): void;
}

export interface Watch {
  close(): void;
}

/** Says where to look. A backend never reads the disk and never decides what changed. */
export interface Backend {
  readonly name: 'inotify' | 'fs-watch' | 'poll';
  /** Whether each write gets a sign that says so. If not, a file's content must tell apart writes within one tick. */
  readonly signsEveryWrite: boolean;
  /**
   * Watches the names in one folder, given by its real path. `withSubfolders` says that those will be watched too.
   * Returns `undefined` or throws if it cannot; the folder is then polled.
   */
  watch(folder: string, listener: FolderListener, withSubfolders: boolean): Watch | undefined;
  /** Passes on the signs of everything done before the call. Resolves to `false` if it cannot be sure of that. */
  flush(): Promise<boolean>;
  /** Call after closing every watch. */
  close(): void;
}

/** Called when signs were lost, so that anything may have changed. */
export type OnOverflow = () => void;
