import { isAbsence } from '../../common/errors.js';
import { kindOfMode } from '../../common/kinds.js';
import { mapParallel } from '../../common/parallel.js';
import { childPath, pathFromLatin1, systemPath } from '../../common/paths.js';
import type { ReadableFileSystem } from '../../files/file-system.js';
import { type Disk, type Listing, nothingAt, type Sighting } from './disk.js';

const NAMES_PER_READ = 256;

/** Reads through `node:fs/promises` or a look-alike, so never on the main thread. */
export class PortableDisk implements Disk {
  readonly #fs: ReadableFileSystem;
  readonly #parallel: number;

  constructor(fs: ReadableFileSystem, parallel: number) {
    this.#fs = fs;
    this.#parallel = parallel;
  }

  async list(folder: string): Promise<Listing> {
    const names = await this.#fs.readdir(systemPath(folder), { encoding: 'latin1' });
    let at = 0;
    return {
      read: () => {
        const next = names.slice(at, at + NAMES_PER_READ);
        at += next.length;
        // A name that is replaced while the folder is read may come twice.
        return next.length > 0 ? this.stat(folder, [...new Set(next)].map(pathFromLatin1)) : undefined;
      },
      close: () => {},
    };
  }

  stat(folder: string, names: readonly string[]): Promise<Sighting[]> {
    return mapParallel(names, this.#parallel, async (name) => {
      try {
        const stats = await this.#fs.lstat(systemPath(childPath(folder, name)));
        const { size, mtimeMs: modified, ctimeMs: changed, birthtimeMs: born, nlink: links } = stats;
        return {
          ...nothingAt(name),
          kind: kindOfMode(stats.mode),
          inode: stats.ino,
          size,
          modified,
          changed,
          born,
          links,
        };
      } catch (error) {
        return isAbsence(error) ? nothingAt(name) : { ...nothingAt(name), error };
      }
    });
  }

  async readLink(path: string): Promise<string> {
    return pathFromLatin1(await this.#fs.readlink(systemPath(path), { encoding: 'latin1' }));
  }
}
