import type { Layout } from '../folder/layout.js';
import type { Progress } from '../lifecycle/stage.js';
import type { ClaimedFile } from '../model/claimed-file.js';
import type { Reservation } from './archive.js';
import type { Attempt } from './attempt.js';

/** A claimed file while this worker holds it: from its claim or its wait, to its end or its next wait. */
export class Job {
  readonly file: ClaimedFile;
  progress: Progress;
  /** The slot that the file is in. A file that is kept in place has none. */
  readonly slot: string | undefined;
  /** Where the file is until it is archived. */
  readonly path: string;
  /** Until the slot is given back, after which another job may have it. */
  holdsSlot = true;
  /** No other file is handled while this one is. */
  isAlone = false;
  /** Only its archiving is left. */
  isHandled = false;
  /** An earlier job may have been cut short in the middle of a move. */
  isTakenFromLedger = false;
  /** The id under which the ledger has it, once it does. */
  recordedId: string | undefined;
  /** The folders at both ends of an action's renames. They are synced before its result counts. */
  unsynced: string[] = [];
  /** Why it last waited, so that `onFile` is told each reason once. */
  lastWaitReason: string | undefined;
  reservation: Reservation | undefined;
  /** What is in the slot beside the file, as listed before its move to the archive. */
  leftovers: string[] = [];
  attempt: Attempt | undefined;
  isInterrupted = false;

  constructor(layout: Layout, file: ClaimedFile, progress: Progress) {
    this.file = file;
    this.progress = progress;
    this.slot = file.slots?.at(-1);
    this.path = this.slot ? layout.pathInSlot(this.slot, file.name) : layout.pathOf(file.name);
  }

  /** Stops the handler, or keeps it from starting. The attempt does not count. */
  interrupt(reason: unknown): void {
    this.isInterrupted = true;
    this.attempt?.interrupt(reason);
  }
}
