import { isAbsence } from '../../common/errors.js';
import { mapParallel } from '../../common/parallel.js';
import { childPath } from '../../common/paths.js';
import type { Volume } from '../../files/base/volume.js';
import { system } from '../../system/base.js';
import { type Disk, type DiskEntry, type Listing, missingEntry } from './disk.js';

const NAMES_PER_READ = 256;

/** Wraps each call, to give up on one that hangs. */
export type WithDeadline = <Result>(path: string, call: () => Promise<Result>) => Promise<Result>;

/** Reads through `node:fs/promises` or a look-alike, so never on the main thread. */
export class PortableDisk implements Disk {
  readonly #volume: Volume;
  readonly #withDeadline: WithDeadline;
  readonly #parallel: number;

  constructor(volume: Volume, withDeadline: WithDeadline, parallel: number) {
    this.#volume = volume;
    this.#withDeadline = withDeadline;
    this.#parallel = parallel;
  }

  async list(folder: string): Promise<Listing> {
    const names = await this.#withDeadline(folder, () => this.#volume.names(folder));
    let at = 0;
    return {
      read: () => {
        const next = names.slice(at, at + NAMES_PER_READ);
        at += next.length;
        // A name that is replaced while the folder is read may come twice.
        return next.length > 0 ? this.stat(folder, [...new Set(next)]) : undefined;
      },
      close: () => {},
    };
  }

  stat(folder: string, names: readonly string[]): Promise<DiskEntry[]> {
    return mapParallel(names, this.#parallel, async (name) => {
      // Node drops the last backslash of `\\?\C:\`, which then names the device and not its top folder.
      const path = folder === '' ? system.paths.withoutPrefix(name) : childPath(folder, name);
      try {
        const stats = await this.#withDeadline(path, () => this.#volume.lstat(path));
        const { kind, inode, size, mtimeMs: modified, ctimeMs: changed, birthtimeMs: born, nlink: links } = stats;
        return { ...missingEntry(name), kind, inode, size, modified, changed, born, links };
      } catch (error) {
        return isAbsence(error) ? missingEntry(name) : { ...missingEntry(name), error };
      }
    });
  }

  readLink(path: string): Promise<string> {
    return this.#withDeadline(path, () => this.#volume.readLink(path));
  }
}
