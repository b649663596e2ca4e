import { basename, dirname } from 'node:path';
import type { Warn } from '../../../common/errors.js';
import { childPath } from '../../../common/paths.js';
import { FINE_TICK_MS } from '../../../watch/tree/file-times.js';
import type { Codec } from '../codec.js';
import { type FileSystemQuirks, quirksAt } from '../file-system-quirks.js';
import { FolderListings } from '../folder-listings.js';
import { gaps } from '../gaps.js';
import { type Identity, isSameFile } from '../identity.js';
import type { OtherLogs } from '../log-file.js';
import { targetOf } from '../log-folder.js';
import { NO_EARLIER_FILE, type Position, positionWithoutLog } from '../position.js';
import { logNameOfCompressed, logNamesFor } from '../rotation-names.js';
import type { LogPosition, LogSetState } from '../state-file.js';
import { FollowedLog } from './followed-log.js';
import type { LogGlobs } from './log-globs.js';
import { Marks } from './marks.js';
import { inspect, positionBefore } from './rotated-files.js';

const MOST_FOLDERS_REMEMBERED = 1000;

/** Knows which of the matching files are logs, which are their rotations, and how far each was read. */
export class LogRegistry {
  readonly logs: Map<string, FollowedLog> = new Map();
  readonly marks: Marks = new Marks();
  /** When the first run began. A log that is found later may have been rotated since, and those lines are wanted too. */
  startedAt: number = Date.now() - FINE_TICK_MS;
  readonly #globs: LogGlobs;
  readonly #codec: Codec | undefined;
  readonly #warn: Warn;
  readonly #listings = new FolderListings();
  readonly #quirks = new Map<string, FileSystemQuirks>();
  /** Saved for logs that the globs no longer match. They are kept, in case the globs are changed back. */
  readonly #unmatched: LogPosition[] = [];

  constructor(globs: LogGlobs, codec: Codec | undefined, warn: Warn) {
    this.#globs = globs;
    this.#codec = codec;
    this.#warn = warn;
  }

  async restore({ startedAt, logs, marks }: LogSetState): Promise<void> {
    this.startedAt = startedAt;
    for (const mark of marks) this.marks.put(mark);
    for (const { log, ...position } of logs) {
      if (this.#globs.matches(log)) await this.add(log, position);
      else this.#unmatched.push({ log, ...position });
    }
  }

  /** Sets where the files begin that exist before the first run. */
  async startAt(from: 'start' | 'end', restored: ReadonlySet<FollowedLog>): Promise<void> {
    for (const log of this.logs.values()) {
      if (restored.has(log) || from === 'end') await this.#skipRotations(log, restored.has(log));
      if (restored.has(log)) continue;
      if (from === 'start' && log.changedRotations.size > 0) log.position = await positionBefore(log.changedRotations);
      else await log.startAt(from);
    }
  }

  /** The logs to read because these paths have changed, the new ones first. */
  async route(paths: readonly string[]): Promise<Set<FollowedLog>> {
    const [added, known] = [new Set<FollowedLog>(), new Set<FollowedLog>()];
    // A log's name is shorter than those of its rotations.
    for (const path of paths.toSorted((one, other) => one.length - other.length)) {
      const [log, owner] = [this.logs.get(path), this.ownerOf(path)];
      if (!log) owner?.changedRotations.add(path);
      for (const one of [owner, log]) if (one) known.add(one);
      const newLog = log || owner ? undefined : await this.#addFor(path);
      if (newLog) added.add(newLog);
    }
    return new Set([...added, ...known]);
  }

  /** The log that this file is named like a rotation of. */
  ownerOf(path: string): FollowedLog | undefined {
    const logs = logNamesFor(basename(path)).map((name) => this.logs.get(childPath(dirname(path), name)));
    return logs.find(Boolean);
  }

  async add(path: string, position: Position): Promise<FollowedLog> {
    const others: OtherLogs = {
      listings: this.#listings,
      skipWhatWasRead: (file) => this.marks.skipWhatWasRead(file, path),
      isReading: (file) => this.#isReadByAnother(file, path),
    };
    const log = new FollowedLog(
      path,
      position,
      { codec: this.#codec, quirks: await this.#quirksOf(path), others },
      this.#warn,
    );
    this.logs.set(path, log);
    this.marks.advance(position, path);
    return log;
  }

  /** `partly` is a log of whose lines only some are taken, with the position after those. */
  state(partly?: { log: FollowedLog; position: Position }): LogSetState {
    const positionOf = (log: FollowedLog): Position => (log === partly?.log ? partly.position : log.position);
    const lasting = [...this.logs.values()].filter(({ isTemporary }) => !isTemporary);
    const marks = this.marks.all().flatMap((mark) => {
      const isPartlyTaken = partly?.log.isTemporary && isSameFile(mark, partly.position);
      if (isPartlyTaken) return { ...partly.position, log: mark.log };
      const position = this.logs.get(mark.log)?.position;
      return position && isSameFile(position, mark) && position.offset === mark.offset ? [] : mark;
    });
    const logs = [...lasting.map((log) => ({ ...positionOf(log), log: log.path })), ...this.#unmatched];
    return { startedAt: this.startedAt, logs, marks };
  }

  /** A compressed file is read as a rotation, of a log that may not exist. */
  async #addFor(path: string): Promise<FollowedLog | undefined> {
    const logName = logNameOfCompressed(basename(path));
    if (logName === undefined)
      return this.add(path, { ...positionWithoutLog(this.startedAt), previous: NO_EARLIER_FILE });
    const logPath = childPath(dirname(path), logName);
    if (!this.#globs.matches(logPath)) return void this.#warn(gaps.withoutLog(path, logPath));
    const log = this.logs.get(logPath) ?? (await this.add(logPath, await positionBefore([path])));
    log.changedRotations.add(path);
    return log;
  }

  /** A log that has a saved position still wants the rotations that were written since. */
  async #skipRotations(log: FollowedLog, isRestored: boolean): Promise<void> {
    for (const path of log.changedRotations) {
      const end = (await inspect(path, log))?.end;
      const isWanted = end && isRestored && (isSameFile(end, log.position) || end.modified >= log.position.modified);
      if (end && !isWanted) this.marks.advance(end, path);
    }
  }

  #isReadByAnother(file: Identity, path: string): boolean {
    for (const log of this.logs.values())
      if (log.path !== path && isSameFile(log.position, file) && !log.isRenamed) return true;
    return false;
  }

  async #quirksOf(path: string): Promise<FileSystemQuirks> {
    const target = await targetOf(path).catch(() => path);
    const quirks = this.#quirks.get(dirname(target)) ?? (await quirksAt(target));
    if (this.#quirks.size >= MOST_FOLDERS_REMEMBERED) this.#quirks.clear();
    this.#quirks.set(dirname(target), quirks);
    return quirks;
  }
}
