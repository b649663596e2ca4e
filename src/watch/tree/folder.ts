import { childPath } from '../../common/paths.js';
import type { FolderListener, Sign, Watch } from '../backends/backend.js';
import type { GitRules } from '../filters/gitignore.js';
import type { Entry } from './entry-table.js';

/** A path that the user asked to watch. */
export interface Root {
  readonly path: string;
  /** How many folders lie above it. */
  readonly level: number;
  /** While it is first read, what is found there is no news. */
  joining: boolean;
}

/** Where the signs for every folder of a tree go. */
export interface SignSink {
  onSign(folder: Folder, name: string, sign: Sign): void;
  onUnsureName(folder: Folder): void;
}

const NO_ROOTS: readonly Root[] = [];

/** What is kept for a folder beyond its entry. It is its own listener, which saves a closure for each. */
export class Folder implements FolderListener {
  readonly #sink: SignSink;
  readonly entry: Entry;
  readonly parent: Folder | undefined;
  readonly level: number;
  /** As readers see it. */
  readonly path: string;
  /** With every link resolved. The disk is read through this. */
  real: string;
  /** The watched paths that want this folder's content. With none, it only lies on the way to one. */
  roots = NO_ROOTS;
  /** The names here that lead on to a watched path. */
  ways: ReadonlySet<string> | undefined;
  gitRules: GitRules | undefined;
  watch: Watch | undefined;
  /** The last look at it failed. It keeps its entries, and is tried again on a timer. */
  failed = false;
  /** A look that had to enter its subfolders broke off, so the next one must. */
  skippedSubfolders = false;
  /** Its entries have no stamps yet. */
  unstamped = false;
  /** No longer in the tree. */
  gone = false;

  constructor(sink: SignSink, entry: Entry, parent: Folder | undefined, name: string) {
    this.#sink = sink;
    this.entry = entry;
    this.parent = parent;
    this.level = parent ? parent.level + 1 : -1;
    this.path = parent ? childPath(parent.path, name) : name;
    this.real = this.path;
  }

  get isListed(): boolean {
    return this.roots.length > 0;
  }

  get name(): string {
    return this.path.slice(childPath(this.parent?.path ?? '', '').length);
  }

  onSign(name: string, sign: Sign): void {
    this.#sink.onSign(this, name, sign);
  }

  onUnsureName(): void {
    this.#sink.onUnsureName(this);
  }

  onLost(): void {
    this.parent?.onSign(this.name, 'stirred');
  }
}
