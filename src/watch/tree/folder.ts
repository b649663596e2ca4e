import { childPath } from '../../common/paths.js';
import type { FolderListener } from '../backends/backend.js';
import { type Signs, STIRRED } from '../backends/signs.js';
import type { GitRules } from '../filters/gitignore.js';
import type { Entry, EntryTable } from './entry-table.js';

/** A path that the user asked to watch. */
export interface Root {
  readonly path: string;
  /** How many folders lie above it. */
  readonly level: number;
  /** While it is first read, what is found there is no news. */
  joining: boolean;
}

export interface Trouble {
  /** The user has been warned. */
  readonly warned: boolean;
  /** The look should have entered every subfolder, so the next one must. */
  readonly deep: boolean;
}

/** Where the signs for every folder of a tree go. */
export interface SignSink {
  onSign(folder: Folder, name: string, signs: Signs): void;
  onUnsureName(folder: Folder): void;
}

const MOST_SPELLED = 128;

/** What the folders of one tree share. */
export interface Owner {
  readonly entries: EntryTable;
  readonly sink: SignSink;
  /** The paths that were spelled out lately, since work stays in a few folders for a while. */
  readonly spelled: Map<Folder, string>;
}

/** What most folders have in common with their parent. They then share one object, which never changes. */
export interface Traits {
  readonly owner: Owner;
  /** The watched paths that want the folder's content. With none, it only lies on the way to one. */
  readonly roots: readonly Root[];
  /** The names in it that lead on to a watched path. */
  readonly ways?: ReadonlySet<string>;
  /** Its real path, if a link on the way makes that differ from its path. */
  readonly target?: string;
  readonly gitRules?: GitRules;
  /** Set if the last look at it broke off. It keeps its entries, and is tried again on a timer. */
  readonly trouble?: Trouble;
  /** No longer in the tree. Then it has no name or path either. */
  readonly gone?: boolean;
}

/** What is kept for a folder beyond its entry. To stay small, it keeps no path and is its own listener. */
export class Folder implements FolderListener {
  #traits: Traits;
  readonly entry: Entry;
  readonly parent: Folder | undefined;
  /** The backend's handle. */
  watch: unknown;

  constructor(traits: Traits, entry: Entry, parent: Folder | undefined) {
    this.#traits = traits;
    this.entry = entry;
    this.parent = parent;
  }

  /** The folder for a new entry in this one. It has this one's roots and rules until it is looked at. */
  child(entry: Entry): Folder {
    const { owner, roots, gitRules, ways, target, trouble } = this.#traits;
    return new Folder(ways || target || trouble ? { owner, roots, gitRules } : this.#traits, entry, this);
  }

  set<Name extends keyof Traits>(name: Name, value: Traits[Name]): void {
    if (this.#traits[name] !== value) this.#traits = { ...this.#traits, [name]: value };
  }

  get roots(): Traits['roots'] {
    return this.#traits.roots;
  }

  get ways(): Traits['ways'] {
    return this.#traits.ways;
  }

  get target(): Traits['target'] {
    return this.#traits.target;
  }

  get gitRules(): Traits['gitRules'] {
    return this.#traits.gitRules;
  }

  get trouble(): Traits['trouble'] {
    return this.#traits.trouble;
  }

  get gone(): Traits['gone'] {
    return this.#traits.gone;
  }

  get isListed(): boolean {
    return this.roots.length > 0;
  }

  get name(): string {
    return this.#traits.owner.entries.name(this.entry);
  }

  /** As readers see it. */
  get path(): string {
    const { spelled } = this.#traits.owner;
    let path = spelled.get(this);
    if (path === undefined) {
      path = this.parent ? childPath(this.parent.path, this.name) : '';
      if (spelled.size === MOST_SPELLED) spelled.clear();
      spelled.set(this, path);
    }
    return path;
  }

  /** With every link resolved. The disk is read through this. */
  get real(): string {
    return this.target ?? this.path;
  }

  /** How many folders lie above it. */
  get level(): number {
    return this.parent ? this.parent.level + 1 : -1;
  }

  onSign(name: string, signs: Signs): void {
    this.#traits.owner.sink.onSign(this, name, signs);
  }

  onUnsureName(): void {
    this.#traits.owner.sink.onUnsureName(this);
  }

  onLost(): void {
    this.parent?.onSign(this.name, STIRRED);
  }
}
