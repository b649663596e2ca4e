import type { Kind } from '../../common/kinds.js';

/** What tells one version of a file from the next. Times are in milliseconds since 1970. */
export interface Stamp {
  size: number;
  modified: number;
  changed: number;
  /** 0 where the file system does not record it. */
  born: number;
}

/** What a look found under one name. */
export interface Sighting {
  name: string;
  /** `undefined` if nothing is there, or if `error` says why that is not known. */
  kind: Kind | undefined;
  inode: number;
  /** Left out by a listing that was asked for names only. */
  stamp: (Stamp & { links: number }) | undefined;
  error?: unknown;
  /** If the name is a link that was followed: the real path that the other fields describe. */
  target?: string;
}

type Soon<Value> = Value | Promise<Value>;

export interface Listing {
  /** The next few entries, and `undefined` at the end. */
  read(): Soon<Sighting[] | undefined>;
  close(): void;
}

/** How the reconciler reads. Paths are real paths, and no call follows a link in the last name. */
export interface Disk {
  list(folder: string, detail: 'names' | 'stamps'): Soon<Listing>;
  /** One sighting for each name, in order. */
  stat(folder: string, names: readonly string[]): Soon<Sighting[]>;
  readLink(path: string): Soon<string>;
}

export function nothingAt(name: string): Sighting {
  return { name, kind: undefined, inode: 0, stamp: undefined };
}
