import type { Folder } from '../tree/folder.js';

/** About 25,000 files. For fewer, a thread takes longer to start than it saves. */
const LEAST_BYTES = 1024 * 1024;

export interface Task {
  readonly file: string;
  readonly snapshot: Uint8Array;
  /** By the number of a folder record: 1 once all its files have been found as saved. At 0: 1 to stop. */
  readonly verified: Uint8Array;
}

/**
 * Most of the time for a large snapshot is the kernel's, in a stat of every file. So a second thread works through the
 * snapshot from its end, while the reconciler comes from the start. It only spares the reconciler stats that it has
 * made itself: if it fails or falls behind, nothing is lost.
 */
export class SecondThread {
  readonly #verified: Uint8Array;
  readonly #records = new Map<Folder, number>();
  readonly stop: () => Promise<unknown>;

  static startIfWorthwhile(file: string, snapshot: Buffer): SecondThread | undefined {
    if (snapshot.length < LEAST_BYTES || process.getBuiltinModule('node:os').availableParallelism() < 2)
      return undefined;
    try {
      return new SecondThread(file, snapshot);
    } catch {
      return undefined;
    }
  }

  private constructor(file: string, snapshot: Buffer) {
    // A folder's record takes at least five bytes, and the first byte asks the thread to stop.
    this.#verified = new Uint8Array(new SharedArrayBuffer(1 + Math.ceil(snapshot.length / 5)));
    const { Worker } = process.getBuiltinModule('node:worker_threads');
    const workerData: Task = { file, snapshot, verified: this.#verified };
    // The build puts the thread's code beside this chunk.
    const worker = new Worker(new URL('verify-thread.js', import.meta.url), { workerData, execArgv: [] });
    const ended = new Promise((resolve) => worker.on('error', () => {}).once('exit', resolve));
    this.stop = () => {
      Atomics.store(this.#verified, 0, 1);
      return ended;
    };
  }

  /** `record` counts the snapshot's folder records from 1. */
  assign(folder: Folder, record: number): void {
    // A second record holds changes that were not handed on.
    this.#records.set(folder, this.#records.has(folder) ? -1 : record);
  }

  /** Whether every file that the snapshot has in this folder is as it was saved. */
  hasVerified(folder: Folder): boolean {
    const record = this.#records.get(folder) ?? -1;
    return record > 0 && Atomics.load(this.#verified, record) === 1;
  }
}
