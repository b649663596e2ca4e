import { codeOf, type Warn } from '../../common/errors.js';
import { ifPresent } from '../../files/base/failures.js';
import { FINE_TICK_MS } from '../../watch/tree/file-times.js';
import { haveSameStart, startOf } from './file-starts.js';
import { gaps } from './gaps.js';
import { isSameFile, statLog } from './identity.js';
import { type Batch, LogFile, type Reading } from './log-file.js';
import { LogFolder } from './log-folder.js';
import { type Position, positionWithoutLog } from './position.js';
import { Rotations, type Successor } from './rotations.js';

/** Reads a log by its name: to the end of each file that has had the name, and then the next. */
export class LogFollower {
  readonly #path: string;
  readonly #reading: Reading;
  readonly #warn: Warn;
  readonly #onFileGone: (position: Position) => void;
  readonly #folder: LogFolder;
  readonly #rotations: Rotations;
  #file: LogFile | undefined;
  /** The position while no file is open. At first, whatever is begun from now on is wanted. */
  #closedAt = positionWithoutLog(Date.now() - FINE_TICK_MS);

  /** `onFileGone` is called in place of the warning that the file of a position is gone or truncated. */
  constructor(path: string, reading: Reading, warn: Warn, onFileGone?: (position: Position) => void) {
    this.#path = path;
    this.#reading = reading;
    this.#warn = warn;
    this.#onFileGone = onFileGone ?? (() => warn(gaps.fileGone(path)));
    this.#folder = new LogFolder(path, reading.quirks, reading.others?.listings);
    this.#rotations = new Rotations(this.#folder, reading, warn);
  }

  get position(): Position {
    return this.#file?.position ?? this.#closedAt;
  }

  /** The name that the current file was opened by, if it is open. */
  get openPath(): string | undefined {
    return this.#file?.path;
  }

  async hasRotations(): Promise<boolean> {
    return (await this.#folder.list()).length > 0;
  }

  async start(from: 'start' | 'end' | Position): Promise<void> {
    await this.#folder.rememberTarget();
    if (typeof from === 'object') return this.#reopen(from);
    // A log can be read in a folder that cannot be listed.
    const previous = await this.#rotations.newest().catch(() => undefined);
    await this.#switchTo(await this.#openLog(), { ...this.#closedAt, previous });
    if (from === 'end') await this.#file?.skipToEnd();
  }

  /** The next lines, of which there may be none, or `undefined` if there is nothing to do until the log changes. */
  async read(): Promise<Batch | undefined> {
    const { cachesOpenNames } = this.#reading.quirks;
    try {
      if (!this.#file) await this.#reopen(this.#closedAt);
      const batch = this.#file && (await this.#readFrom(this.#file));
      if (!batch && cachesOpenNames) await this.close();
      return batch;
    } catch (error) {
      // A handle on a share is useless once another client has deleted the file. The next read looks for a copy.
      const isStale = this.#file !== undefined && codeOf(error) === 'ESTALE';
      if (isStale || cachesOpenNames) await this.close().catch(() => {});
      if (isStale) return undefined;
      throw error;
    }
  }

  /** Closes the file and keeps the position. */
  async close(): Promise<void> {
    const file = this.#file;
    this.#closedAt = this.position;
    this.#file = undefined;
    await file?.close();
  }

  async #readFrom(file: LogFile): Promise<Batch | undefined> {
    await this.#reading.others?.skipWhatWasRead(file);
    const start = file.offset === 0 && file.path === this.#path ? file.position : undefined;
    const batch = await file.read();
    if (batch === 'rewritten') {
      const left = file.position;
      const isFound = await this.#findElsewhere(left, file);
      return this.#lastBatch(file, isFound ? [] : file.unfinishedLine(), left);
    }
    const wasWrittenSinceStart = start && (batch || file.stats.modified !== start.modified);
    if (wasWrittenSinceStart && (await this.#switchToMissedCopy(file, start))) return this.#lastBatch(file, [], start);
    return batch ?? ((await this.#hasLogName(file)) ? undefined : this.#leaveIfEnded(file));
  }

  /** Moves on from a file that has been rotated, once its writer has. */
  async #leaveIfEnded(file: LogFile): Promise<Batch | undefined> {
    const { file: next, followsGap } = await this.#openAfter(file.position, file);
    try {
      // Until the new log has content, the writer may still be writing to the old one, whose lines must come first.
      if (!file.isCompressed && !next?.stats.size) return undefined;
      // Opening the file again makes the client fetch its final size.
      if (this.#reading.quirks.cachesSizes && !file.isCompressed) {
        const again = await this.#rotations.openAt(file.position);
        if (again && (await this.#takeIfLonger(again))) return this.#lastBatch(file, [], this.position);
      }
      const rest = await file.read();
      if (typeof rest === 'object') return rest;
      if (file.damage) this.#warn(gaps.damaged(file.path, file.damage));
      if (next && followsGap) this.#warn(gaps.rotationGone(this.#path, next.path));
      this.#rotations.markFinished(file);
      const end = await file.end();
      await this.#switchTo(next, file.position);
      return { ...this.#lastBatch(file, file.unfinishedLine(), file.position), end };
    } finally {
      if (next !== this.#file) await next?.close();
    }
  }

  /** Takes another handle or copy of the current file in its place, if that has further lines. Else closes it. */
  async #takeIfLonger(again: LogFile): Promise<boolean> {
    const { position } = again;
    try {
      if (typeof (await again.read()) !== 'object') return false;
      await again.resumeOrClose(position);
      await this.#switchTo(again, this.position);
      return true;
    } finally {
      if (again !== this.#file) await again.close();
    }
  }

  /**
   * An empty log may be filled, copied and truncated between two reads. No bytes that were read have changed then, so
   * only the copy shows it. If the search fails, the log is put back to `start`.
   */
  async #switchToMissedCopy(log: LogFile, start: Position): Promise<boolean> {
    let copy: LogFile | undefined;
    try {
      const successor = await this.#rotations.openAfter(start);
      copy = successor.file;
      if (!copy || !(await this.#hasLogName(log))) return false;
      // If the file before the log is unknown, a rotation from the same tick may be that file.
      if (!start.previous && copy.stats.modified <= start.modified) return false;
      if (successor.isNewest && (await isStillIn(log, copy))) return false;
      if (successor.followsGap) this.#warn(gaps.rotationGone(this.#path, copy.path));
      await this.#switchTo(copy, start);
      return true;
    } catch (error) {
      // A log can be read in a folder that cannot be listed.
      if (codeOf(error) === 'EACCES') return false;
      await this.close();
      this.#closedAt = start;
      throw error;
    } finally {
      if (copy !== this.#file) await copy?.close();
    }
  }

  /** Opens the file of a position, wherever it is now, or else the file that came after it. */
  async #reopen(position: Position): Promise<void> {
    this.#closedAt = position;
    const log = await this.#openLog();
    if (!log || !isSameFile(log.stats, position)) await log?.close();
    else if ((await log.resumeOrClose(position)) === 'same') return this.#switchTo(log, position);
    await this.#findElsewhere(position);
  }

  /** Goes on in the renamed file or its copy. If there is none, it goes on with the next file and returns `false`. */
  async #findElsewhere(position: Position, read?: LogFile): Promise<boolean> {
    const hadFile = position.inode !== 0;
    const moved = hadFile ? await this.#rotations.openAt(position) : undefined;
    if (moved) {
      await this.#switchTo(moved, position);
      return true;
    }
    const { file: next, followsGap } = await this.#openAfter(position, read);
    // A file of which nothing was read cannot be recognized once it is compressed. It is simply the next one.
    if (hadFile && !(position.offset === 0 && next?.isCompressed)) this.#onFileGone(position);
    else if (next && followsGap) this.#warn(gaps.rotationGone(this.#path, next.path));
    await this.#switchTo(next, position);
    return false;
  }

  /** The log is opened before the search, so that no rotation can slip in between. */
  async #openAfter(ended: Position, read: LogFile | undefined): Promise<Successor> {
    const log = await this.#openLog();
    let rotated: LogFile | undefined;
    let next: LogFile | undefined;
    try {
      const successor = await this.#rotations.openAfter(ended, read);
      rotated = successor.file;
      // A copy of a log that is not truncated yet has the same lines, so only the log is read.
      const mayBeCopy = successor.isNewest && !rotated?.isCompressed;
      const youngerCopy = mayBeCopy && log && rotated && rotated.stats.born > log.stats.born ? rotated : undefined;
      const isEarlyCopy = log && youngerCopy && (await isStillIn(log, youngerCopy));
      if (isEarlyCopy) await log.resumeOrClose({ ...log.position, modified: ended.modified });
      next = isEarlyCopy ? log : (rotated ?? log);
      return { ...successor, file: next };
    } finally {
      for (const file of [log, rotated]) if (file !== next) await file?.close();
    }
  }

  /** `left` is where reading has stopped: in the file before `next`, or in `next` itself. */
  async #switchTo(next: LogFile | undefined, left: Position): Promise<void> {
    const old = this.#file;
    const previous = left.offset === 0 ? left.previous : left;
    this.#file = next;
    if (next) next.previous = previous;
    else this.#closedAt = { ...positionWithoutLog(left.modified), previous };
    await old?.close();
    if (next?.path === this.#path) await this.#folder.rememberTarget();
  }

  /** The last lines of a file that was left at `left`. Once they are taken, the position is the current one. */
  #lastBatch({ path }: LogFile, lines: string[], left: Position): Batch {
    const { position } = this;
    return { lines, path, after: (count) => (count < lines.length ? left : position) };
  }

  async #hasLogName(file: LogFile): Promise<boolean> {
    const named = await ifPresent(statLog('stat', this.#path, this.#reading.quirks.hasBirthTimes));
    return named !== undefined && isSameFile(file.stats, named);
  }

  #openLog(): Promise<LogFile | undefined> {
    return ifPresent(LogFile.open(this.#path, this.#reading));
  }
}

/** Whether a log has been copied, and not truncated yet. */
async function isStillIn(log: LogFile, copy: LogFile): Promise<boolean> {
  const [original, copied] = [await startOf(log.path, false), await copy.readStart()];
  return original.length > 0 && copied.length > 0 && haveSameStart(original, copied);
}
