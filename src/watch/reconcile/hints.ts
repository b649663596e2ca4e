import type { Sign } from '../backends/backend.js';
import { HOLD_MS } from '../change.js';
import { NEVER } from '../delivery/outbox.js';
import type { Sighting } from '../disks/disk.js';
import type { Folder } from '../tree/folder.js';

/** Where the system does not tell when a writer is done, this much quiet stands for it. */
const QUIET_MS = 5;

/** All the signs for one name since it was last looked at. */
export class Hint {
  /** Believe that it changed, whatever its stamp says. */
  written = false;
  /** If it is a folder, it may be another folder now. */
  replaced = false;
  /** What it named before was deleted, and not renamed. */
  unlinked = false;
  /** If it is a folder, its permissions may have changed. */
  touched = false;
  writer: 'none' | 'open' | 'unknown' = 'none';
  /** When to look. */
  due = 0;
  /** The end of all waiting for a writer. */
  readonly deadline = performance.now() + HOLD_MS;

  note(sign: Sign): void {
    switch (sign) {
      case 'created':
        // Only a look can tell a file, whose writer will close it, from a link or a folder.
        this.replaced = true;
        this.#expect('open', 0);
        break;
      case 'writing':
        this.written = true;
        this.#expect('open', this.deadline);
        break;
      case 'closed':
        this.#expect('none', 0);
        break;
      case 'touched':
        this.touched = true;
        break;
      case 'moved':
      case 'unlinked':
        this.written = true;
        this.replaced = true;
        this.unlinked ||= sign === 'unlinked';
        this.#expect('none', 0);
        break;
      default:
        this.written ||= sign === 'changed';
        this.replaced ||= sign !== 'grazed';
        this.#expect('unknown', Math.min(performance.now() + QUIET_MS, this.deadline));
    }
  }

  /** Whether a writer seems to be at work on what a look has found. */
  awaitsWriter({ kind, stamp }: Sighting): boolean {
    if (kind !== 'file' || this.writer === 'none') return false;
    // A new hard link is created, but never closed.
    return this.writer === 'open' ? stamp?.links === 1 : stamp?.size === 0;
  }

  #expect(writer: Hint['writer'], due: number): void {
    this.writer = writer;
    this.due = due;
  }
}

/** The names that deserve a look, and when. */
export class Hints {
  #byFolder = new Map<Folder, Map<string, Hint>>();
  #wholeFolders = new Map<Folder, boolean>();
  #due = NEVER;

  /** No hint is due before this. */
  get due(): number {
    return this.#due;
  }

  has(folder: Folder, name: string): boolean {
    return this.#byFolder.get(folder)?.has(name) ?? false;
  }

  note(folder: Folder, name: string, sign: Sign): void {
    const names = this.#namesIn(folder);
    let hint = names.get(name);
    if (!hint) {
      hint = new Hint();
      names.set(name, hint);
    }
    hint.note(sign);
    this.#due = Math.min(this.#due, hint.due);
  }

  /** For when the system cannot say which name it was. `deep` takes in all subfolders too. */
  noteWhole(folder: Folder, deep: boolean): void {
    this.#wholeFolders.set(folder, deep || Boolean(this.#wholeFolders.get(folder)));
    this.#due = 0;
  }

  /** Plans a look for `due`, unless one is planned already. */
  postpone(folder: Folder, name: string, hint: Hint, due: number): void {
    const names = this.#namesIn(folder);
    const newer = names.get(name);
    if (newer) {
      newer.written ||= hint.written;
      newer.replaced ||= hint.replaced;
      newer.unlinked ||= hint.unlinked;
      return;
    }
    hint.due = due;
    names.set(name, hint);
    this.#due = Math.min(this.#due, due);
  }

  /** Removes and returns the hints that are due at `now`. */
  take(now: number): { names: Map<Folder, Map<string, Hint>>; wholeFolders: Map<Folder, boolean> } {
    const taken = this.#byFolder;
    const wholeFolders = this.#wholeFolders;
    this.#wholeFolders = new Map();
    this.#byFolder = new Map();
    this.#due = NEVER;
    for (const [folder, names] of taken) {
      for (const [name, hint] of names) {
        if (hint.due <= now) continue;
        names.delete(name);
        this.postpone(folder, name, hint, hint.due);
      }
      if (names.size === 0) taken.delete(folder);
    }
    return { names: taken, wholeFolders };
  }

  *waiting(): Iterable<{ folder: Folder; name: string; due: number }> {
    for (const [folder, names] of this.#byFolder) for (const [name, { due }] of names) yield { folder, name, due };
  }

  #namesIn(folder: Folder): Map<string, Hint> {
    let names = this.#byFolder.get(folder);
    if (!names) {
      names = new Map();
      this.#byFolder.set(folder, names);
    }
    return names;
  }
}
