import { readlinkSync } from 'node:fs';
import { isAbsence } from '../../common/errors.js';
import { pathFromLatin1, systemPath } from '../../common/paths.js';
import { Directory } from '../../linux/directory.js';
import type { Libc } from '../../linux/libc.js';
import { type Disk, type Listing, nothingAt, type Sighting } from './disk.js';

/** Reads a local disk on the main thread, where a call takes less time than handing it to another thread would. */
export class NativeDisk implements Disk {
  readonly #libc: Libc;

  constructor(libc: Libc) {
    this.#libc = libc;
  }

  list(folder: string, detail: 'names' | 'stamps'): Listing {
    return new NativeListing(new Directory(this.#libc, folder, 'list'), detail);
  }

  stat(folder: string, names: readonly string[]): Sighting[] {
    let directory: Directory;
    try {
      directory = new Directory(this.#libc, folder, 'stat');
    } catch (error) {
      return names.map((name) => (isAbsence(error) ? nothingAt(name) : { ...nothingAt(name), error }));
    }
    const sightings = names.map((name) => sight(directory, name));
    directory.close();
    return sightings;
  }

  readLink(path: string): string {
    return pathFromLatin1(readlinkSync(systemPath(path), 'latin1'));
  }
}

class NativeListing implements Listing {
  readonly #directory: Directory;
  readonly #namesOnly: boolean;

  constructor(directory: Directory, detail: 'names' | 'stamps') {
    this.#directory = directory;
    this.#namesOnly = detail === 'names';
  }

  read(): Sighting[] | undefined {
    return this.#directory
      .read()
      ?.map(({ name, kind, inode }) =>
        this.#namesOnly && kind ? { name, kind, inode, stamp: undefined } : sight(this.#directory, name),
      );
  }

  close(): void {
    this.#directory.close();
  }
}

function sight(directory: Directory, name: string): Sighting {
  try {
    const status = directory.stat(name);
    return status ? { name, kind: status.kind, inode: status.inode, stamp: status } : nothingAt(name);
  } catch (error) {
    return { ...nothingAt(name), error };
  }
}
