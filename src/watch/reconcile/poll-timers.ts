import { setTimeout as setRealTimeout } from 'node:timers';
import { takeDeferredStamps } from '../fast-paths/deferred-stamps.js';
import type { WatchContext } from '../tracking/context.js';
import type { Scheduler } from './scheduler.js';

type Context = Pick<
  WatchContext,
  'tree' | 'scope' | 'disks' | 'watches' | 'versions' | 'hints' | 'openFiles' | 'startedAt' | 'signal'
>;

const DEFAULT_AUDIT_INTERVAL_MS = 5000;
/** By default, the pause between audits is sized so that they take about this share of a core. */
const AUDIT_SHARE = 0.004;
/** About twice what an audit takes on a small server. */
const MOST_MS_PER_ENTRY = { native: 0.01, portable: 0.08 };
/** For a tree this small, the stamps take a few milliseconds. */
const MOST_NEVER_POSTPONED = 2000;

export interface Intervals {
  readonly pollInterval: number;
  readonly auditInterval: number | false | undefined;
  readonly isInBackground: boolean;
  readonly postponesStamps: boolean;
}

/** Runs the work that no event triggers: polling, the audit, and taking the stamps that the first scan left out. */
export class PollTimers {
  readonly #context: Context;
  readonly #scheduler: Scheduler;
  readonly #intervals: Intervals;
  #pollTimer: NodeJS.Timeout | undefined;
  #auditTimer: NodeJS.Timeout | undefined;

  constructor(context: Context, scheduler: Scheduler, intervals: Intervals) {
    this.#context = context;
    this.#scheduler = scheduler;
    this.#intervals = intervals;
  }

  /** `scanCost` is the processor time of the first scan, in milliseconds. */
  start(scanCost: number): void {
    const stamp = async (): Promise<void> =>
      this.#planAudit(Math.max(scanCost, await cpuTimeOf(() => takeDeferredStamps(this.#context))));
    this.#planPoll();
    const isLarge = this.#context.tree.shownFiles > MOST_NEVER_POSTPONED;
    if (this.#intervals.postponesStamps && isLarge) this.#planAudit(scanCost);
    // A test's fake timers must not hold the stamps back.
    else this.#auditTimer = this.#later(0, stamp, setRealTimeout);
  }

  stop(): void {
    clearTimeout(this.#pollTimer);
    clearTimeout(this.#auditTimer);
  }

  // This timer runs even with nothing to poll, and it alone keeps the process alive while the watcher is open.
  #planPoll(): void {
    this.#pollTimer = this.#later(this.#intervals.pollInterval, async () => {
      this.#context.openFiles?.poll(this.#context.hints);
      await this.#scheduler.scanInBackground([
        ...this.#context.watches.polled,
        ...(await this.#context.scope.outdatedByGit()),
      ]);
      this.#planPoll();
    });
  }

  #planAudit(lastCost: number): void {
    const { tree, disks } = this.#context;
    // The measured cost includes whatever else the process did meanwhile.
    const cost = Math.min(lastCost, tree.entries.peakSize * MOST_MS_PER_ENTRY[disks.isNative ? 'native' : 'portable']);
    const { auditInterval = Math.max(DEFAULT_AUDIT_INTERVAL_MS, cost / AUDIT_SHARE) } = this.#intervals;
    if (auditInterval === false) return;
    this.#auditTimer = this.#later(auditInterval, async () => this.#planAudit(await cpuTimeOf(() => this.#audit())));
  }

  async #audit(): Promise<void> {
    const { tree, disks, watches } = this.#context;
    await disks.refreshMounts();
    await this.#scheduler.scanInBackground(tree.folders().filter((folder) => !watches.polled.has(folder)));
  }

  #later(delay: number, work: () => Promise<void>, setTimer = setTimeout): NodeJS.Timeout | undefined {
    const { signal } = this.#context;
    if (signal.aborted) return undefined;
    const timer = setTimer(async () => {
      try {
        await work();
      } catch (error) {
        if (!signal.aborted) throw error;
      }
    }, delay);
    return this.#intervals.isInBackground ? timer.unref() : timer;
  }
}

/** The processor time, in milliseconds, that the process used while the work ran. */
export async function cpuTimeOf(work: () => Promise<void>): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}
