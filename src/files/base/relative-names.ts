import { dirname, join } from 'node:path';
import { system } from '../../system/base.js';

/**
 * The names that a path from elsewhere is made of, or `undefined` if it could lead out of the folder that it is meant
 * for, on this system or another. `.` and empty names are dropped.
 */
export function safeNames(path: string): string[] | undefined {
  if (/^([\\/]|[a-z]:[\\/])|\0/i.test(path) || path.split(/[\\/]/).includes('..')) return undefined;
  const names = system.paths.split(path).filter((name) => name !== '' && name !== '.');
  return names.every(system.paths.isValidName) ? names : undefined;
}

/** The folders above these relative paths, parents first. */
export function foldersAbove(paths: Iterable<string>): string[] {
  const folders = new Set<string>();
  const add = (folder: string): void => {
    if (folder === '.' || folders.has(folder)) return;
    add(dirname(folder));
    folders.add(folder);
  };
  for (const path of paths) add(dirname(join(path)));
  return [...folders];
}
