import { dirname } from 'node:path';
import { system } from '../../system/base.js';

/**
 * Spells watched paths that overlap in one way, so that `C:\src` and `c:\SRC` share their entries, and each change is
 * reported once. The spelling that was given first wins. Paths that do not overlap keep their own.
 */
export class RootSpellings {
  /** The watched paths as they are spelled, by their comparable form. */
  readonly #roots = new Map<string, string>();
  /** The same for the folders above them, each with the number of watched paths below it. */
  readonly #ancestors = new Map<string, { path: string; roots: number }>();

  add(given: string): string {
    const key = system.paths.comparable(given);
    const known = this.#roots.get(key);
    if (known !== undefined) return known;
    const path = this.#ancestors.get(key)?.path ?? this.#spelledAsRootAbove(given);
    this.#roots.set(key, path);
    this.#countAncestors(path, 1);
    return path;
  }

  remove(given: string): string {
    const key = system.paths.comparable(given);
    const path = this.#roots.get(key) ?? given;
    if (this.#roots.delete(key)) this.#countAncestors(path, -1);
    return path;
  }

  #spelledAsRootAbove(path: string): string {
    for (const folder of foldersAbove(path)) {
      const root = this.#roots.get(system.paths.comparable(folder));
      if (root !== undefined) return root + path.slice(folder.length);
    }
    return path;
  }

  #countAncestors(root: string, change: 1 | -1): void {
    for (const folder of foldersAbove(root)) {
      const key = system.paths.comparable(folder);
      const { path, roots } = this.#ancestors.get(key) ?? { path: folder, roots: 0 };
      if (roots + change > 0) this.#ancestors.set(key, { path, roots: roots + change });
      else this.#ancestors.delete(key);
    }
  }
}

function foldersAbove(path: string): string[] {
  const folder = dirname(path);
  return folder === path ? [] : [folder, ...foldersAbove(folder)];
}
