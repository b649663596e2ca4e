import { isUtf8 } from 'node:buffer';
import type { FileHandle } from 'node:fs/promises';
import { openToRead } from '../../files/base/chunks.js';
import { Volume } from '../../files/base/volume.js';
import { type Codec, codecFor, endOfLastLine, endOfLine, restOfLineEnd } from './codec.js';
import { startOfOpenFile } from './file-starts.js';
import type { FileSystemQuirks } from './file-system-quirks.js';
import type { FolderListings } from './folder-listings.js';
import { GzipReader, readAt } from './gzip-reader.js';
import { type Identity, type LogStats, logStats } from './identity.js';
import { fingerprintOf, type Position, SAMPLE_BYTES } from './position.js';

const WINDOW_BYTES = 120 * 1024;
const SPARE_BYTES = 2048;
/** A longer line is given in pieces of this size. */
const LONGEST_LINE_BYTES = 8 * 1024 * 1024;
const ZEROS = Buffer.alloc(WINDOW_BYTES);
const NO_LINE = { text: '', length: 0 };

export type TextProblem = 'hole' | 'long line' | 'not UTF-8';

type Match = 'same' | 'shorter' | 'different';

/** What a log's reader must know where it is one of many. */
export interface OtherLogs {
  readonly listings: FolderListings;
  /** Moves on past the lines that were read in this file under another name. */
  skipWhatWasRead(file: LogFile): Promise<void>;
  /** Whether another log has this file under its own name. */
  isReading(file: Identity): boolean;
}

export interface Reading {
  readonly codec: Codec | undefined;
  readonly quirks: FileSystemQuirks;
  readonly others?: OtherLogs;
  onTextProblem(problem: TextProblem): void;
}

export interface Batch {
  readonly lines: string[];
  /** The name that their file was opened by. */
  readonly path: string;
  /** Where that file ends, if the reader has moved on from it. */
  readonly end?: Position;
  /** The position once this many of the lines are taken. */
  after(count: number): Position;
}

/** For a gzip file. Its mtime may be that of its compression, so the caller gives a time before its last line. */
interface Gzipped {
  readonly since: number;
}

/** One open log, read in whole lines. It stays the same file when it is renamed or deleted. */
export class LogFile {
  readonly #file: FileHandle;
  readonly #reading: Reading;
  readonly #gzip: GzipReader | undefined;
  /** The name that it was opened by. */
  readonly path: string;
  /** As they were when it was opened, or last read to its end. */
  stats: LogStats;
  /** Where the file before this one was left. */
  previous: Position | undefined;
  #modified: number;
  /** The start of the first line that has not been given. An unfinished line is read again until it ends. */
  #offset = 0;
  #head: Buffer = Buffer.of();
  #before: Buffer = Buffer.of();
  #unfinished = NO_LINE;

  static async open(path: string, reading: Reading, gzipped?: Gzipped): Promise<LogFile> {
    const file = (await openToRead(Volume.disk, path)).file as FileHandle;
    try {
      return new LogFile(file, path, await statsOf(file, reading), reading, gzipped);
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  private constructor(file: FileHandle, path: string, stats: LogStats, reading: Reading, gzipped?: Gzipped) {
    this.#file = file;
    this.#reading = reading;
    this.#gzip = gzipped && new GzipReader(file);
    this.path = path;
    this.stats = stats;
    this.#modified = gzipped?.since ?? stats.modified;
  }

  get position(): Position {
    return this.#positionAt(this.#offset, this.#head, this.#before);
  }

  get offset(): number {
    return this.#offset;
  }

  /** The first kilobyte, as far as it has been read. */
  get head(): Buffer {
    return this.#head;
  }

  get isCompressed(): boolean {
    return this.#gzip !== undefined;
  }

  /** Why a compressed file could not be read to its end. */
  get damage(): string | undefined {
    return this.#gzip?.damage;
  }

  /** The first few kilobytes of its content as they are now, whatever name it has got meanwhile. */
  readStart(): Promise<Buffer> {
    return startOfOpenFile(this.#file, this.isCompressed);
  }

  /** Goes to a position if the bytes that lead up to it are the same here. */
  async resume({ offset, fingerprint, modified }: Position): Promise<Match> {
    const { head, before } = await this.#samplesAt(offset);
    if (before.length < Math.min(offset, SAMPLE_BYTES)) return 'shorter';
    if (fingerprintOf(head, before) !== fingerprint) return 'different';
    [this.#offset, this.#head, this.#before] = [offset, head, before];
    // At offset 0 nothing was compared, so the file may have been copied and truncated since that time.
    if (offset === 0) this.#modified = modified;
    return 'same';
  }

  /** The same, and closes the file if they are not. */
  async resumeOrClose(position: Position): Promise<Match> {
    let match: Match | undefined;
    try {
      match = await this.resume(position);
      return match;
    } finally {
      if (match !== 'same') await this.close();
    }
  }

  /** The position after all that was read, an unfinished line included. */
  async end(): Promise<Position> {
    if (this.#unfinished.length === 0 || this.#gzip) return this.position;
    const offset = this.#offset + this.#unfinished.length;
    const { head, before } = await this.#samplesAt(offset);
    return this.#positionAt(offset, head, before);
  }

  /** Goes to the start of the line that is being written. */
  async skipToEnd(): Promise<void> {
    const { size } = await this.#file.stat();
    const { codec } = codecFor(await this.#read(0, 4), this.#reading.codec);
    for (let length = WINDOW_BYTES; ; length *= 4) {
      const start = Math.floor(Math.max(0, size - length) / 2) * 2;
      const end = endOfLastLine(await this.#read(start, size - start), codec);
      if (end > 0 || start === 0 || length >= LONGEST_LINE_BYTES) return this.#seek(start + end);
    }
  }

  /** The next lines; `undefined` if there are none yet; `rewritten` if what was read before is no longer there. */
  async read(): Promise<Batch | 'rewritten' | undefined> {
    for (
      let length = this.#firstWindow();
      ;
      length = Math.min(Math.max(length * 4, WINDOW_BYTES), LONGEST_LINE_BYTES)
    ) {
      // One read takes the bytes before the position too, so no truncation can slip in between check and use.
      const overlap = this.#before.length;
      const window = await this.#read(this.#offset - overlap, overlap + length);
      if (!window.subarray(0, overlap).equals(this.#before)) return 'rewritten';
      const bytes = window.subarray(overlap);
      if (bytes.length === length && length < WINDOW_BYTES) continue;
      if (bytes.length < length && (await this.#isHeadRewritten(this.#offset + bytes.length))) return 'rewritten';

      const { codec, markLength } = codecFor(this.#offset < 4 ? window : this.#head, this.#reading.codec);
      // A line is given as soon as its CR is there, so its LF may come with a later read.
      const lateFeed = restOfLineEnd(window, codec, overlap);
      const skipped = Math.max(markLength - this.#offset, this.#holeIn(bytes, codec), lateFeed);
      if (skipped > 0) return this.#advance(window, skipped, [], codec);
      let end = endOfLastLine(bytes, codec);
      if (end === 0 && bytes.length === LONGEST_LINE_BYTES) {
        this.#reading.onTextProblem('long line');
        end = lastWholeCharacter(bytes, codec);
      }
      if (end > 0) return this.#advance(window, end, this.#linesOf(bytes.subarray(0, end), codec), codec);
      if (bytes.length === length) continue;
      this.#unfinished = bytes.length > 0 ? { text: codec.decode(bytes), length: bytes.length } : NO_LINE;
      return undefined;
    }
  }

  /** The last line of a log that has ended without a line feed. What a damaged file breaks off in is no line. */
  unfinishedLine(): string[] {
    return this.#unfinished.text === '' || this.damage ? [] : [this.#unfinished.text];
  }

  close(): Promise<void> {
    this.#gzip?.close();
    return this.#file.close();
  }

  /** A whole window for each look at each of 1,000 logs would be most of the process's memory. */
  #firstWindow(): number {
    const expected = Math.max(0, this.stats.size - this.#offset) + SPARE_BYTES;
    return this.#gzip ? WINDOW_BYTES : Math.min(expected, WINDOW_BYTES);
  }

  #linesOf(bytes: Buffer, codec: Codec): string[] {
    const text = codec.decode(bytes);
    if (codec.name === 'utf-8' && !isUtf8(bytes)) this.#reading.onTextProblem('not UTF-8');
    const lines = text.split(text.includes('\r') ? /\r\n?|\n/ : '\n');
    if (lines.at(-1) === '') lines.pop();
    return lines;
  }

  #advance(window: Buffer, length: number, lines: string[], codec: Codec): Batch {
    const [start, overlap, oldHead] = [this.#offset, this.#before.length, this.#head];
    const placeAfter = (bytes: number) => ({
      // Until the head is full, the window starts at the start of the file.
      head: oldHead.length < SAMPLE_BYTES ? window.subarray(0, Math.min(SAMPLE_BYTES, overlap + bytes)) : oldHead,
      before: window.subarray(Math.max(0, overlap + bytes - SAMPLE_BYTES), overlap + bytes),
    });
    this.#offset += length;
    ({ head: this.#head, before: this.#before } = placeAfter(length));
    this.#unfinished = NO_LINE;
    const after = (count: number): Position => {
      let bytes = count < lines.length ? 0 : length;
      const text = window.subarray(overlap);
      for (let line = 0; count < lines.length && line < count; line++) bytes = endOfLine(text, codec, bytes);
      const { head, before } = placeAfter(bytes);
      return this.#positionAt(start + bytes, head, before);
    };
    return { lines, path: this.path, after };
  }

  /** A log that was truncated while its writer kept its offset starts with zeros. */
  #holeIn(bytes: Buffer, { newline }: Codec): number {
    if (bytes[0] !== 0) return 0;
    const zeros = bytes.equals(ZEROS) ? bytes.length : bytes.findIndex((byte) => byte !== 0);
    const length = zeros < 0 ? bytes.length : zeros;
    const hole = length - (length % newline.length);
    if (hole > 0) this.#reading.onTextProblem('hole');
    return hole;
  }

  /** Also updates the stats, unless the file has shrunk below the `size` that was just read. */
  async #isHeadRewritten(size: number): Promise<boolean> {
    if (this.#gzip) return false;
    const stats = await statsOf(this.#file, this.#reading);
    if (!(await this.#read(0, this.#head.length)).equals(this.#head)) return true;
    // The time of a truncation is not kept, since the copy that was made before it is older.
    if (stats.size < size) return false;
    this.stats = { ...stats, born: this.stats.born };
    // Only its time tells the copy of an unread log, so that must not pass the time of lines that have just come.
    if (this.#offset > 0 || stats.size === size) this.#modified = stats.modified;
    return false;
  }

  async #seek(offset: number): Promise<void> {
    ({ head: this.#head, before: this.#before } = await this.#samplesAt(offset));
    this.#offset = offset;
  }

  async #samplesAt(offset: number): Promise<{ head: Buffer; before: Buffer }> {
    const length = Math.min(offset, SAMPLE_BYTES);
    return { head: await this.#read(0, length), before: await this.#read(offset - length, length) };
  }

  #read(position: number, length: number): Promise<Buffer> {
    return this.#gzip?.read(position, length) ?? readAt(this.#file, position, length);
  }

  #positionAt(offset: number, head: Buffer, before: Buffer): Position {
    const { inode, exactInode, born } = this.stats;
    return {
      offset,
      inode,
      exactInode,
      born,
      modified: this.#modified,
      fingerprint: fingerprintOf(head, before),
      compressed: this.isCompressed || undefined,
      previous: offset === 0 ? this.previous : undefined,
    };
  }
}

async function statsOf(file: FileHandle, { quirks }: Reading): Promise<LogStats> {
  return logStats(await file.stat({ bigint: true }), quirks.hasBirthTimes);
}

/** Where to cut a long line, so that no character is split. */
function lastWholeCharacter(bytes: Buffer, { name }: Codec): number {
  let end = bytes.length - 4;
  if (name === 'utf-8') while (end > bytes.length - 8 && (bytes.readUint8(end) & 0xc0) === 0x80) end--;
  if (name.startsWith('utf-16') && (bytes.readUint8(end + (name === 'utf-16le' ? 1 : 0)) & 0xfc) === 0xdc) end -= 2;
  return end;
}
