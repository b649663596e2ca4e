import { dirname } from 'node:path';
import { isAbsence } from '../../common/errors.js';
import { mapParallel } from '../../common/parallel.js';
import type { InboxDisk } from '../folder/inbox-disk.js';
import type { Layout } from '../folder/layout.js';
import type { Moves } from '../folder/moves.js';

const PARALLEL_REMOVALS = 4;

export function workerOf(slot: string): string {
  return slot.slice(0, slot.indexOf('-'));
}

interface FreeSlot {
  slot: string;
  /** The deepest folder that was made in it. */
  folder: string;
}

/**
 * The folders in `.work`, each for one claimed file at a time. A slot's name starts with its worker's token. They are
 * reused, since making one costs more than all else that is done for a file.
 */
export class Slots {
  readonly #layout: Layout;
  readonly #disk: InboxDisk;
  readonly #worker: { readonly token: string };
  readonly #moves: Moves;
  readonly #most: number;
  readonly #free: FreeSlot[] = [];
  readonly #lent = new Set<string>();
  #made = 0;

  constructor(layout: Layout, disk: InboxDisk, moves: Moves, worker: { readonly token: string }, most: number) {
    this.#layout = layout;
    this.#disk = disk;
    this.#moves = moves;
    this.#worker = worker;
    this.#most = most;
  }

  /** An empty slot, ready for a file of this name. */
  async lend(name: string): Promise<string> {
    for (let free = this.#free.pop(); free; free = this.#free.pop()) {
      const { slot, folder } = free;
      if (workerOf(slot) !== this.#worker.token) continue;
      this.#lent.add(slot);
      if (this.#fits(free, name)) return slot;
      if (await this.#disk.prune(this.#layout.slotPath(slot), folder)) return this.prepare(slot, name);
      this.#lent.delete(slot);
    }
    return this.prepare(this.lendName(), name);
  }

  /** Like `lend`, if a slot is ready as it is. */
  lendNow(name: string): string | undefined {
    const free = this.#free.at(-1);
    if (!free || workerOf(free.slot) !== this.#worker.token || !this.#fits(free, name)) return undefined;
    this.#free.pop();
    this.#lent.add(free.slot);
    return free.slot;
  }

  /** The name for a slot that does not exist yet. */
  lendName(): string {
    const slot = `${this.#worker.token}-${++this.#made}`;
    this.#lent.add(slot);
    return slot;
  }

  async prepare(slot: string, name: string): Promise<string> {
    const { root, work } = this.#layout;
    try {
      for (const made of await this.#disk.makeFolders(root, dirname(this.#layout.pathInSlot(slot, name)))) {
        if ([root, work].includes(dirname(made))) await this.#disk.sync(dirname(made));
      }
      return slot;
    } catch (error) {
      this.#lent.delete(slot);
      throw error;
    }
  }

  /** Renames a slot with all that is in it, which puts that out of reach of its former worker. `false` if it is not there. */
  async takeOver(former: string, slot: string): Promise<boolean> {
    try {
      await this.#moves.intoSlot(this.#layout.slotPath(former), this.#layout.slotPath(slot));
    } catch (error) {
      if (isAbsence(error)) return false;
      throw error;
    }
    await this.#disk.sync(this.#layout.work);
    return true;
  }

  /** For a slot that is empty again, and that no entry names any more. `folder` is the deepest one in it. */
  async giveBack(slot: string, folder: string, mayReuse = true): Promise<void> {
    if (mayReuse && this.#free.length < this.#most) this.#free.push({ slot, folder });
    else await this.#disk.prune(this.#layout.work, folder);
    this.#lent.delete(slot);
  }

  /** Ends the loan of a slot that now belongs to its entry, or to another worker. */
  forget(slot: string): void {
    this.#lent.delete(slot);
  }

  known(): Set<string> {
    return new Set([...this.#lent, ...this.#free.map(({ slot }) => slot)]);
  }

  async removeFree(): Promise<void> {
    await mapParallel(this.#free.splice(0), PARALLEL_REMOVALS, ({ folder }) =>
      this.#disk.prune(this.#layout.work, folder),
    );
  }

  #fits({ slot, folder }: FreeSlot, name: string): boolean {
    return folder === dirname(this.#layout.pathInSlot(slot, name));
  }
}
