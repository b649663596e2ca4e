import { basename, dirname } from 'node:path';
import { reasonOf, type Warn, WatchkeepError } from '../../common/errors.js';
import type { Kind } from '../../common/kinds.js';
import { childPath, pathBelow } from '../../common/paths.js';
import { isTemporary } from '../../common/temporary.js';
import type { Filter, Selection } from '../../files/reading/patterns.js';
import { system } from '../../system/base.js';
import type { Folder, Root } from '../tree/folder.js';
import { GIT_FOLDER, GITIGNORE } from './git-names.js';
import type { Gitignore } from './gitignore.js';

/** What becomes of a name. Where several watched paths cover it, the highest value wins. */
export const FilterResult = {
  skip: 0,
  /** Kept in the tree, unknown to readers: a folder on the way to something that is wanted. */
  hide: 1,
  /** Shown to readers, but not reported as created: found by the first scan of a watched path. */
  addSilently: 2,
  report: 3,
} as const;
export type FilterResult = (typeof FilterResult)[keyof typeof FilterResult];

type ScopeFilter = Filter & {
  ignorePath?: (absolutePath: string, kind: Kind) => boolean;
  keepsLink?: (watchedPath: string) => boolean;
  select?: Selection;
};

/** Knows the watched paths and the filters, and so decides what belongs in the tree. */
export class Scope {
  readonly #filter: ScopeFilter;
  readonly #gitignore: Gitignore | undefined;
  readonly #warn: Warn;
  readonly #followSymlinks: boolean;
  readonly #roots = new Map<string, Root>();
  /** For each folder above a watched path, the names in it that lead to one. */
  readonly #namesToRoots = new Map<string, Set<string>>();
  /** Our own files, as names by their real folder. */
  readonly #own = new Map<string, Set<string>>();
  #filterFailed = false;

  constructor(filter: ScopeFilter, gitignore: Gitignore | undefined, warn: Warn, followSymlinks: boolean) {
    this.#followSymlinks = followSymlinks;
    this.#filter = filter;
    this.#gitignore = gitignore;
    this.#warn = warn;
  }

  get usesGitignore(): boolean {
    return this.#gitignore !== undefined;
  }

  get filtersNothing(): boolean {
    const { include, ignore, ignorePath, select } = this.#filter;
    return !include && !ignore && !ignorePath && !select && !this.#gitignore;
  }

  get rootPaths(): string[] {
    return [...this.#roots.keys()].sort();
  }

  /** Leaves out a file or folder of our own, given by its real path, and the temporary files that replace it. */
  addOwn(real: string): void {
    this.#own.set(dirname(real), (this.#own.get(dirname(real)) ?? new Set()).add(basename(real)));
  }

  isOwn(folder: Folder, name: string): boolean {
    const names = this.#own.size > 0 ? this.#own.get(folder.real) : undefined;
    return names !== undefined && (names.has(name) || isTemporary(name));
  }

  /** Returns nothing if the path is watched already. */
  add(path: string, isInFirstScan: boolean): Root | undefined {
    if (this.#roots.has(path)) return undefined;
    const steps = stepsTo(path);
    for (const { folder, name } of steps)
      this.#namesToRoots.set(folder, (this.#namesToRoots.get(folder) ?? new Set()).add(name));
    const root = { path, level: steps.length - 1, isInFirstScan };
    this.#roots.set(path, root);
    return root;
  }

  remove(path: string): void {
    if (!this.#roots.delete(path)) return;
    for (const { folder, name } of stepsTo(path).reverse()) {
      const step = childPath(folder, name);
      if (this.#roots.has(step) || this.#namesToRoots.has(step)) return;
      const names = this.#namesToRoots.get(folder);
      if (names?.delete(name) && names.size === 0) this.#namesToRoots.delete(folder);
    }
  }

  /** Whether a watched path is a name in this folder. */
  holdsRoot(folder: Folder): boolean {
    return [...(folder.namesToRoots ?? [])].some((name) => this.#roots.has(childPath(folder.path, name)));
  }

  /** Whether a link of this name is followed in order to reach a watched path. */
  followsToRoot(folder: Folder, name: string): boolean {
    if (!folder.namesToRoots?.has(name)) return false;
    const path = childPath(folder.path, name);
    return this.#namesToRoots.has(path) || !this.#filter.keepsLink?.(path);
  }

  /** Whether an event can matter, in a folder that is above a watched path and not watched itself. */
  isRelevant(folder: Folder, name: string): boolean {
    if (folder.namesToRoots?.has(name)) return true;
    return this.usesGitignore && (name === GITIGNORE || name === GIT_FOLDER);
  }

  /** Works out which watched paths want a folder's content, and which lie further down. */
  assignRoots(folder: Folder): void {
    const { parent } = folder;
    folder.set('namesToRoots', parent && !parent.namesToRoots ? undefined : this.#namesToRoots.get(folder.path));
    if (!parent) return;
    const hasOnlyOneRoot = !parent.namesToRoots && parent.roots.length === 1;
    if (hasOnlyOneRoot && this.#filter.depth === Number.POSITIVE_INFINITY) {
      // It is in the tree only because that root wants it.
      folder.set('roots', parent.roots);
      return;
    }
    const own = parent.namesToRoots && this.#roots.get(folder.path);
    // If a link is followed only to reach a watched path, the watched paths above it do not include its target.
    const isLinkToRootOnly = !this.#followSymlinks && folder.real !== childPath(parent.real, folder.name);
    const reaches = (root: Root): boolean =>
      !isLinkToRootOnly &&
      folder.level - root.level <= this.#filter.depth &&
      this.#classifyForRoot(root, parent, folder.name, 'directory') !== FilterResult.skip;
    const inherited = parent.roots.every(reaches) ? parent.roots : parent.roots.filter(reaches);
    folder.set('roots', own ? [...inherited, own] : inherited);
  }

  /** Reads the folder's .gitignore anew, and returns whether the rules in force there have changed. */
  async refreshGitRules(folder: Folder): Promise<boolean> {
    const { parent, gitRules: old } = folder;
    if (!this.#gitignore || !parent) return false;
    folder.set('gitRules', await this.#gitignore.rulesFor(folder, parent));
    return folder.gitRules !== old;
  }

  /** The folders to scan because files that git keeps elsewhere have changed. Those files are not watched. */
  async outdatedByGit(): Promise<Folder[]> {
    return this.#gitignore?.outdatedFolders() ?? [];
  }

  /** Whether `classify` shows every name in this folder, so that it need not be asked for each. */
  showsAllIn(folder: Folder): boolean {
    const hasOwnFiles = this.#own.size > 0 && this.#own.has(folder.real);
    return folder.isListed && !folder.namesToRoots && !hasOwnFiles && this.filtersNothing;
  }

  classify(folder: Folder, name: string, kind: Kind): FilterResult {
    if (this.isOwn(folder, name)) return FilterResult.skip;
    let filterResult = folder.namesToRoots?.has(name)
      ? this.#classifyStepToRoot(folder, name, kind)
      : FilterResult.skip;
    for (const root of folder.roots)
      filterResult = Math.max(filterResult, this.#classifyForRoot(root, folder, name, kind)) as FilterResult;
    return filterResult;
  }

  #classifyStepToRoot(folder: Folder, name: string, kind: Kind): FilterResult {
    const root = this.#roots.get(childPath(folder.path, name));
    if (kind === 'directory') {
      const isShown =
        root && !this.#filter.include && (this.#filter.select?.(root.path, kind) ?? 'wanted') === 'wanted';
      return isShown ? wanted(root) : FilterResult.hide;
    }
    // Links on the way are followed. One that is still a link leads nowhere, so the watched path does not exist.
    const isBrokenLink = kind === 'symlink' && this.followsToRoot(folder, name);
    return root && !isBrokenLink ? wanted(root) : FilterResult.skip;
  }

  #classifyForRoot(root: Root, folder: Folder, name: string, kind: Kind): FilterResult {
    if (this.#gitignore?.ignores(folder, name, kind)) return FilterResult.skip;
    const { include, ignore, ignorePath, select } = this.#filter;
    if (!include && !ignore && !ignorePath && !select) return wanted(root);
    const absolute = childPath(folder.path, name);
    const path = pathBelow(root.path, absolute);
    const selected = select?.(absolute, kind) ?? 'wanted';
    const left = selected === 'unwanted' ? selected : this.#afterIgnoring(root, absolute, path, kind);
    if (left === 'unwanted') return FilterResult.skip;
    if (left === 'searched' || selected === 'searched' || (include && kind === 'directory')) return FilterResult.hide;
    return !include || include(path, kind, root.path) ? wanted(root) : FilterResult.skip;
  }

  #afterIgnoring(root: Root, absolute: string, path: string, kind: Kind): ReturnType<Selection> {
    const { ignore, searchesIgnored, ignorePath } = this.#filter;
    try {
      const isIgnored = ignore?.(path, kind, root.path);
      if (isIgnored && !searchesIgnored?.(path, kind, root.path)) return 'unwanted';
      return ignorePath?.(absolute, kind) ? 'unwanted' : isIgnored ? 'searched' : 'wanted';
    } catch (cause) {
      const message = `The ignore function threw for ${path}: ${reasonOf(cause)}. Paths that it throws for are watched.`;
      if (!this.#filterFailed) this.#warn(new WatchkeepError('FILTER_FAILED', message, { path, cause }));
      this.#filterFailed = true;
      return 'wanted';
    }
  }
}

function wanted(root: Root): FilterResult {
  return root.isInFirstScan ? FilterResult.addSilently : FilterResult.report;
}

/** The way down to a path, from the empty folder above all roots. */
export function stepsTo(path: string): { folder: string; name: string }[] {
  const folder = dirname(path);
  const plain = system.paths.withoutPrefix(path);
  return dirname(plain) === plain
    ? [{ folder: '', name: path }]
    : [...stepsTo(folder), { folder, name: basename(path) }];
}
