import { reasonOf, type Warn, WatchkeepError } from '../../common/errors.js';
import type { InboxDisk } from './inbox-disk.js';
import { type LockMode, lockFolder, type Unlock } from './lock.js';

/** Holds the inbox's folder, and takes hold again when it has vanished or been replaced. */
export class Home {
  /** Why no work can be done now. */
  problem: WatchkeepError | undefined;
  readonly #root: string;
  readonly #disk: InboxDisk;
  readonly #mode: LockMode;
  readonly #warn: Warn;
  #held: { inode: number; unlock: Unlock } | undefined;

  constructor(root: string, disk: InboxDisk, mode: LockMode, warn: Warn) {
    this.#root = root;
    this.#disk = disk;
    this.#mode = mode;
    this.#warn = warn;
  }

  /** Returns whether it has taken hold just now. */
  async hold(): Promise<boolean> {
    const path = this.#root;
    const stats = await this.#disk.lstat(path);
    if (stats?.kind === 'directory' && stats.ino === this.#held?.inode) return false;
    await this.release();
    if (stats?.kind !== 'directory') {
      throw new WatchkeepError('NOT_FOUND', `The inbox ${path} is gone. Work goes on when it is back.`, { path });
    }
    const unlock = await lockFolder(path, this.#mode);
    if (!unlock) {
      const cure = 'Stop that one, or give both the same PostgreSQL ledger and name.';
      throw new WatchkeepError('LOCKED', `The inbox ${path} is already open, in this process or another. ${cure}`, {
        path,
      });
    }
    this.#held = { inode: stats.ino, unlock };
    return true;
  }

  /** Like `hold`, but a failure becomes the `problem`, with one warning. Returns whether the folder has come back. */
  async check(): Promise<boolean> {
    const before = this.problem;
    try {
      const isNew = await this.hold();
      this.problem = undefined;
      return isNew || before !== undefined;
    } catch (cause) {
      const message = `The inbox ${this.#root} cannot be read: ${reasonOf(cause)}. Work goes on when it can.`;
      this.problem =
        cause instanceof WatchkeepError
          ? cause
          : new WatchkeepError('UNREADABLE', message, { path: this.#root, cause });
      if (this.problem.code !== before?.code) this.#warn(this.problem);
      return false;
    }
  }

  async release(): Promise<void> {
    const held = this.#held;
    this.#held = undefined;
    await held?.unlock().catch(() => {});
  }
}
