import { basename, dirname } from 'node:path';
import { codeOf } from '../../common/errors.js';
import { childPath, isWithin } from '../../common/paths.js';
import { abandonedIn, temporaryIn } from '../../common/temporary.js';
import { Volume } from '../../files/base/volume.js';
import { ensureFolder } from '../../files/writing/durable.js';
import { system } from '../../system/index.js';
import type { InboxDisk } from '../folder/inbox-disk.js';
import type { Layout } from '../folder/layout.js';
import type { Moves } from '../folder/moves.js';
import { discardTree } from '../folder/tree.js';
import { freeNumber, numbered, splitName } from '../model/names.js';
import type { Outcome } from '../model/types.js';

const MOST_REMEMBERED_FOLDERS = 1000;
const { comparable } = system.paths;

/** A free path in the archive, which no other job is given until this is released. */
export interface Reservation {
  readonly path: string;
  release(): void;
}

/** Finds places in the archive folders, so that nothing is ever replaced there. */
export class Archive {
  readonly #layout: Layout;
  readonly #disk: InboxDisk;
  readonly #moves: Moves;
  readonly #folders = new Map<string, string | Promise<string>>();
  readonly #reserved = new Set<string>();

  constructor(layout: Layout, disk: InboxDisk, moves: Moves) {
    this.#moves = moves;
    this.#layout = layout;
    this.#disk = disk;
  }

  /** Today's folder for a file of this name, with its subfolders, made if need be. */
  async folderFor(outcome: Outcome, name: string): Promise<string> {
    const [top, [below]] = [this.#layout.archiveFor(outcome), splitName(name)];
    const key = keyOf(top, below);
    const known = this.#folders.get(key);
    if (known) return known;
    if (this.#folders.size > MOST_REMEMBERED_FOLDERS) this.forgetFolders();
    const making = this.#makeFolder(this.#layout.baseFor(outcome), top, below);
    this.#folders.set(key, making);
    const folder = await making;
    if (this.#folders.get(key) === making) this.#folders.set(key, folder);
    return folder;
  }

  /** `folderFor` and `reserve` in one synchronous step, if the folder has been made and the name itself is free. */
  reserveNow(outcome: Outcome, name: string): Reservation | undefined {
    const [below, last] = splitName(name);
    const folder = this.#folders.get(keyOf(this.#layout.archiveFor(outcome), below));
    if (typeof folder !== 'string') return undefined;
    const path = childPath(folder, numbered(last, 1));
    const isFree = this.#disk.hasSyncCalls(path) && !this.#reserved.has(comparable(path)) && !this.#disk.lstatNow(path);
    return isFree ? this.#reserveAll([path]) : undefined;
  }

  /** After a failure, what was made may be gone. */
  forgetFolders(): void {
    this.#folders.clear();
  }

  /** With `ending`, the path is free with that ending too. Another process may still take it. */
  async reserve(folder: string, name: string, ending = '', isFolder = false): Promise<Reservation> {
    const pathsOf = (nth: number): string[] => {
      const path = childPath(folder, numbered(name, nth, ending.length, isFolder));
      return ending ? [path, path + ending] : [path];
    };
    const isReserved = (path: string): boolean => this.#reserved.has(comparable(path));
    const isTaken = async (nth: number): Promise<boolean> => {
      for (const path of pathsOf(nth)) if (isReserved(path) || (await this.#disk.lstat(path))) return true;
      return false;
    };
    for (;;) {
      const paths = pathsOf(await freeNumber(isTaken));
      if (!paths.some(isReserved)) return this.#reserveAll(paths);
    }
  }

  /** Moves a file from a slot into a folder under a free name, and returns that name. */
  async put(path: string, folder: string, name: string, isFolder = false): Promise<string> {
    for (;;) {
      const reservation = await this.reserve(folder, name, '', isFolder);
      try {
        await this.#moves.outOfSlot(path, reservation.path);
        return basename(reservation.path);
      } catch (error) {
        if (codeOf(error) !== 'ALREADY_EXISTS') throw error;
      } finally {
        reservation.release();
      }
    }
  }

  /** A move that was cut short may have left a part of a copy, or the whole file under both names. If the latter, this ends the move. */
  async finishCutMove(source: string, target: string): Promise<void> {
    const folder = dirname(target);
    await this.removeAbandoned(folder);
    await this.#moves.finishCutFolderMove(source, target);
    if (!(await this.#moves.wasCutShort(source, target))) return;
    await this.#disk.sync(folder);
    await this.#disk.unlink(source);
    await this.#disk.sync(dirname(source));
  }

  /** Removes what processes that have ended were copying or deleting in a folder. */
  async removeAbandoned(folder: string): Promise<void> {
    const names = await Volume.disk.names(folder).catch(() => []);
    for (const part of abandonedIn(folder, names)) await this.#removePart(part).catch(() => {});
  }

  #reserveAll(paths: readonly string[]): Reservation {
    for (const path of paths) this.#reserved.add(comparable(path));
    const release = (): void => {
      for (const path of paths) this.#reserved.delete(comparable(path));
    };
    return { path: paths[0] as string, release };
  }

  /** A worker on another host may still be building it. Once renamed, it cannot be put in place with files missing. */
  async #removePart(path: string): Promise<void> {
    if ((await this.#disk.lstat(path))?.kind !== 'directory') return this.#disk.unlink(path);
    await discardTree(this.#disk, path, basename(temporaryIn(dirname(path))));
  }

  async #makeFolder(base: string, top: string, below: string): Promise<string> {
    const { root } = this.#layout;
    // The inbox itself is never made anew: if it is missing, it is away.
    if (!isWithin(base, root)) await ensureFolder(base);
    const made = await this.#disk.makeFolders(isWithin(base, root) ? root : base, top);
    let folder = top;
    for (const name of below === '' ? [] : below.split('/')) {
      const parent = folder;
      // An archived file may have the name that a folder needs now.
      for (let nth = 1; folder === parent; nth++) {
        const path = childPath(parent, numbered(name, nth));
        if (
          !this.#reserved.has(comparable(path)) &&
          ((await this.#disk.lstat(path))?.kind ?? 'directory') === 'directory'
        )
          folder = path;
      }
      made.push(...(await this.#disk.makeFolders(parent, folder)));
    }
    for (const path of made) await this.#disk.sync(dirname(path));
    return folder;
  }
}

function keyOf(archive: string, below: string): string {
  return below === '' ? archive : `${archive}\0${below}`;
}
