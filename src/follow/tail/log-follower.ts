import { ifPresent } from '../../files/failures.js';
import { Volume } from '../../files/volume.js';
import { type Batch, LogFile, type Reading } from './log-file.js';
import { NOWHERE, type Position } from './position.js';
import { findRotated, findSkipped, isSameFile } from './rotations.js';

const { disk } = Volume;

/** Reads a log by its name: to the end of each file that has had the name, and then the next. */
export class LogFollower {
  readonly #path: string;
  readonly #reading: Reading;
  #file: LogFile | undefined;
  /** The files read since the log itself was last reached, so that none is read twice. */
  readonly #known = new Set<number>();

  constructor(path: string, reading: Reading) {
    this.#path = path;
    this.#reading = reading;
  }

  get position(): Position {
    return this.#file?.position ?? NOWHERE;
  }

  /** Returns `false` if the file of a saved position is nowhere to be found. */
  async start(from: 'start' | 'end' | Position): Promise<boolean> {
    this.#file = await this.#open(this.#path);
    if (from === 'end') await this.#file?.skipToEnd();
    if (typeof from === 'string' || from.inode === 0) return true;
    const stats = await ifPresent(disk.stat(this.#path));
    if (stats && stats.ino === this.#file?.inode && isSameFile(from, stats) && (await this.#file.resume(from)))
      return true;
    const rotated = await findRotated(this.#path, from, this.#reading);
    if (rotated) await this.#switchTo(rotated);
    return rotated !== undefined || from.offset === 0;
  }

  /** The next lines, of which there may be none, or `undefined` if there is nothing to do until the log changes. */
  async read(): Promise<Batch | undefined> {
    this.#file ??= await this.#open(this.#path);
    const file = this.#file;
    if (!file) return undefined;
    let batch = await file.read();
    if (batch === undefined) {
      // Until the new log has content, its writer may still be at the old one.
      const named = await ifPresent(disk.stat(this.#path));
      if (!named || named.ino === file.inode || named.size === 0) return undefined;
      batch = await file.read();
    }
    if (typeof batch === 'object') return batch;

    const { position } = file;
    if (batch === 'rewritten') {
      // With `copytruncate`, what we had not read yet is in the copy.
      const copy = await findRotated(this.#path, position, this.#reading);
      return this.#moveOn(position, copy ? [] : file.lastWords(), copy ?? (await this.#open(this.#path)));
    }
    const skipped = await findSkipped(this.#path, position, this.#known.add(file.inode));
    if (!skipped) this.#known.clear();
    return this.#moveOn(position, file.lastWords(), await this.#open(skipped ?? this.#path));
  }

  async close(): Promise<void> {
    await this.#switchTo(undefined);
  }

  async #moveOn(left: Position, lines: string[], next: LogFile | undefined): Promise<Batch> {
    await this.#switchTo(next);
    const { position } = this;
    return { lines, after: (count) => (count < lines.length ? left : position) };
  }

  async #switchTo(next: LogFile | undefined): Promise<void> {
    const old = this.#file;
    this.#file = next;
    await old?.close();
  }

  #open(path: string): Promise<LogFile | undefined> {
    return ifPresent(LogFile.open(path, this.#reading));
  }
}
