import { basename } from 'node:path';
import { codeOf, isAbsence, reasonOf } from '../../common/errors.js';
import { isBeingWritten } from '../../files/being-written.js';
import { recentMounts } from '../../files/mount-table.js';
import { isSameVersion, type Stats, Volume } from '../../files/volume.js';
import { hasFineTimes } from '../../watch/reconcile/versions.js';
import { companionOf, companionsOf, type ReadyOptions } from './options.js';

/** A file closes, and a fault clears, without any change that a watcher would report. */
const LOOK_AGAIN_MS = 100;
/** How far a file's ctime can lie before its last write. */
const CLOCK_SLACK_MS = { fine: 20, coarse: 2000 };
const { disk } = Volume;

export type Assessment =
  | { isReady: true; stats: Stats }
  | {
      isReady: false;
      /** In words, for people. */
      reason: string;
      /** When to ask again, if no change comes first. */
      againIn: number;
    };

/** Decides whether one file is complete. Keep it for as long as the file waits: it remembers what it has seen. */
export class Readiness {
  readonly #path: string;
  readonly #options: ReadyOptions & { settle: number };
  #seen: { stats: Stats; at: number } | undefined;
  /** Reading a file through is costly, so the result stands until the file or its checksum file changes. */
  #inspected: { versions: Stats[]; fault: string | undefined } | undefined;

  constructor(path: string, options: ReadyOptions & { settle: number }) {
    this.#path = path;
    this.#options = options;
  }

  async assess(signal?: AbortSignal): Promise<Assessment> {
    try {
      return await this.#assess(signal);
    } catch (error) {
      signal?.throwIfAborted();
      if (isAbsence(error) || codeOf(error) === 'NOT_FOUND') return waiting('it does not exist');
      return waiting(`it cannot be read: ${reasonOf(error)}`, LOOK_AGAIN_MS);
    }
  }

  async #assess(signal?: AbortSignal): Promise<Assessment> {
    const stats = await disk.stat(this.#path);
    if (!this.#seen || !isSameVersion(this.#seen.stats, stats)) this.#seen = { stats, at: performance.now() };
    const companions = companionsOf(this.#path, this.#options);
    const versions = [stats];
    for (const companion of companions) {
      const found = await disk
        .stat(companion)
        .catch((error: unknown) => (isAbsence(error) ? undefined : Promise.reject(error)));
      if (!found) return waiting(`there is no ${basename(companion)} yet`);
      versions.push(found);
    }
    if (stats.kind !== 'file') return { isReady: true, stats };

    const unsettled = companions.length > 0 ? 0 : this.#options.settle - (await this.#quietFor(this.#seen));
    if (unsettled > 0) return waiting('it is still settling', unsettled);
    // Only now, because the probe can fail a writer's open.
    if (await isBeingWritten(this.#path)) return waiting('it is still open for writing', LOOK_AGAIN_MS);
    const fault = await this.#inspect(versions, signal);
    if (!isSameVersion(stats, await disk.stat(this.#path))) return waiting('it is still changing', 0);
    return fault ? waiting(fault) : { isReady: true, stats };
  }

  /** On a local disk the ctime tells, since no program can set it. A server's clock is not ours, so there we count. */
  async #quietFor({ stats, at }: { stats: Stats; at: number }): Promise<number> {
    const watched = performance.now() - at;
    const isLocal =
      process.platform !== 'win32' && !(await recentMounts()).remoteMountOf(await disk.realPath(this.#path));
    const slack = CLOCK_SLACK_MS[hasFineTimes({ changed: stats.ctimeMs }) ? 'fine' : 'coarse'];
    return isLocal ? Math.max(watched, Date.now() - Math.max(stats.ctimeMs, stats.mtimeMs) - slack) : watched;
  }

  async #inspect(versions: Stats[], signal?: AbortSignal): Promise<string | undefined> {
    const { checksum, verify } = this.#options;
    const before = this.#inspected;
    if (before?.versions.every((old, index) => isSameVersion(old, versions[index] as Stats))) return before.fault;
    // Loaded only when asked for: they bring in the zip and XML code.
    let fault: string | undefined;
    if (checksum)
      fault = await (await import('./checksum-file.js')).checksumFault(
        this.#path,
        companionOf(this.#path, checksum),
        signal,
      );
    if (verify) fault ??= await (await import('./structure.js')).structureFault(this.#path, signal);
    // A write within the same tick would leave the same stamp, so a fault in a fresh file is not taken as final.
    const isFresh = versions.some(({ ctimeMs }) => Math.abs(Date.now() - ctimeMs) < CLOCK_SLACK_MS.coarse);
    this.#inspected = fault && isFresh ? undefined : { versions, fault };
    return fault;
  }
}

function waiting(reason: string, againIn: number = Number.POSITIVE_INFINITY): Assessment {
  return { isReady: false, reason, againIn };
}
