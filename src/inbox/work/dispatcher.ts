import { codeOf, type WatchkeepError } from '../../common/errors.js';
import { yieldIfDue } from '../../common/slices.js';
import type { Wakeup } from '../../common/wakeup.js';
import type { Arrival } from '../intake/arrival.js';
import { type Entry, fileOf, progressOf } from '../ledger/entry.js';
import type { Event } from '../lifecycle/stage.js';
import { Claims, type Intake } from './claims.js';
import type { JobContext } from './context.js';
import { Job } from './job.js';
import { leaseEnding, takenOver } from './reasons.js';
import { type RunListener, Runner } from './runner.js';

const NEVER = Number.POSITIVE_INFINITY;

/** Why the whole inbox starts no file. An outage is the breaker's: single files go on, to probe the destination. */
export type Hold = 'paused' | 'away';

/** Decides which file goes next, and keeps as many in flight as `concurrency` allows. */
export class Dispatcher {
  readonly #context: JobContext;
  readonly #intake: Intake;
  readonly #claims: Claims;
  readonly #runner: Runner;
  readonly #wakeup: Wakeup;
  readonly #holds = new Set<Hold>();
  /** Not a `Set`, whose outgrown tables would keep each job alive until the next full garbage collection. */
  readonly #jobs: Job[] = [];
  /** How many jobs only have their archiving left. Up to twice `concurrency` of these come on top of the others. */
  #handled = 0;
  /** Files that were in flight in a crash. One of them may have caused it, so each is handled alone. */
  readonly #crashed: Entry[] = [];
  /** Files that the ledger gave us while an earlier job for them was still ending. They are taken again after it. */
  readonly #takenEarly = new Set<string>();
  /** The claims and jobs under way. */
  #busy = 0;
  #isCrashedRunning = false;
  /** Those of them that began during an outage. */
  #probes = 0;
  /** With `strictOrder`: the file that holds up the others. Nothing passes while the ledger has yet to say. */
  #firstInLine: Entry | 'unknown' | undefined;
  /** When the ledger has something to take. */
  #takeAt = 0;
  /** The ledger may have files under this worker's token that have no job. */
  #mayHaveUntracked = false;

  constructor(context: JobContext, intake: Intake, wakeup: Wakeup) {
    this.#context = context;
    this.#intake = intake;
    this.#claims = new Claims(context, intake, () => !this.isHeld);
    this.#runner = new Runner(context);
    this.#wakeup = wakeup;
    if (context.settings.strictOrder) this.#firstInLine = 'unknown';
  }

  /** Whether no file can be started, however long one waits. */
  get isHeld(): boolean {
    return this.#holds.size > 0 || this.#intake.closing.aborted;
  }

  /** Whether the files that wait need more than time: the inbox is held, its destination is down, or the line is blocked. */
  get isStalled(): boolean {
    const isLineBlocked = this.firstInLine?.isBlocked === true && this.#takeAt > performance.now();
    return this.isHeld || this.#context.breaker.isLasting || isLineBlocked;
  }

  get firstInLine(): Entry | undefined {
    return this.#firstInLine === 'unknown' ? undefined : this.#firstInLine;
  }

  isHeldBy(hold: Hold): boolean {
    return this.#holds.has(hold);
  }

  setHold(hold: Hold, isOn: boolean): void {
    if (isOn) this.#holds.add(hold);
    else if (this.#holds.delete(hold)) this.#wakeup.wake();
  }

  get inFlight(): number {
    return this.#jobs.length;
  }

  get isBusy(): boolean {
    return this.#busy > 0 || this.#context.breaker.owed.size > 0;
  }

  hasJobSeenBy(time: number): boolean {
    return this.#jobs.some(({ file }) => file.seenAt <= time);
  }

  /** Asks the ledger for its due files after that many milliseconds. */
  takeAfter(milliseconds: number): void {
    const at = performance.now() + milliseconds;
    if (at === NEVER) return;
    this.#takeAt = Math.min(at, this.#takeAt);
    this.#wakeup.wake();
  }

  interruptAll(reason: unknown): void {
    for (const job of this.#jobs) job.interrupt(reason);
  }

  /** Stops the work on files that another worker has taken, or soon may. */
  interruptLost(jobs: Iterable<Job> = this.#jobs): void {
    const { token, lease } = this.#context.ledger.worker;
    for (const job of jobs) {
      if (job.file.owner !== token) job.interrupt(takenOver(job.file.name));
      else if (lease?.problem) job.interrupt(leaseEnding(job.file.name));
    }
  }

  /** Resolves once the inbox is closing, and the files in flight have finished. */
  async run(): Promise<void> {
    const { closing } = this.#intake;
    const { breaker, settings } = this.#context;
    closing.addEventListener('abort', this.#wakeup.wake);
    while (!closing.aborted || this.isBusy) {
      await yieldIfDue();
      if (breaker.owed.size > 0) await this.#giveAttemptsBack();
      // The best probe is a file that has not failed yet.
      if (breaker.hold && !settings.strictOrder) this.#startNext();
      if (this.#canStart && performance.now() >= this.#takeAt) await this.#takeFromLedger();
      else this.#startNext();
      await this.#wakeup.wait(this.#dueIn);
    }
  }

  get #dueIn(): number {
    const { probeIn } = this.#context.breaker;
    if (probeIn > 0) return probeIn;
    if (!this.#canStart) return NEVER;
    return Math.min(this.#firstInLine ? NEVER : this.#intake.arrivals.dueIn, this.#takeAt - performance.now());
  }

  get #room(): number {
    const { settings, ledger, breaker } = this.#context;
    if (this.isHeld || this.#isCrashedRunning || ledger.worker.lease?.problem) return 0;
    if (settings.strictOrder && this.#isRetrying) return 0;
    const room = settings.concurrency - this.#busy + Math.min(this.#handled, 2 * settings.concurrency);
    if (!breaker.hold) return room;
    return breaker.probeIn > 0 ? 0 : Math.min(room, 1 - this.#probes);
  }

  get #isRetrying(): boolean {
    return this.#jobs.some((job) => job.isTakenFromLedger && !job.isHandled);
  }

  get #canStart(): boolean {
    return this.#room > 0 && this.#crashed.length === 0;
  }

  /** What the ledger holds is older than any arrival, and goes first. */
  async #takeFromLedger(): Promise<void> {
    const { ledger, retryWhileUnavailable, settings, breaker } = this.#context;
    const [room, { hold }] = [this.#room, breaker];
    this.#takeAt = NEVER;
    if (settings.strictOrder) this.#firstInLine = 'unknown';
    try {
      const entries = await retryWhileUnavailable(() => this.#take(room));
      if (hold && hold === breaker.hold && entries.length === 0) breaker.noteNoProbe();
      for (const entry of entries) {
        if (entry.step === 'handle') this.#crashed.push(entry);
        else this.#start(() => this.#resume(entry, this.#context.settings.concurrency === 1));
      }
      if (settings.strictOrder) await this.#lookAtLine();
      else this.takeAfter((await retryWhileUnavailable(() => ledger.worker.heartbeat())).dueIn);
    } catch {
      // The retries end only when the inbox closes.
    }
    this.#wakeup.wake();
  }

  async #lookAtLine(): Promise<void> {
    const { ledger, retryWhileUnavailable } = this.#context;
    const { first, dueIn } = await retryWhileUnavailable(() => ledger.jobs.line());
    this.#firstInLine = first;
    this.takeAfter(dueIn);
  }

  /** A file that still has a job is left for when that has ended. */
  async #giveAttemptsBack(): Promise<void> {
    const { ledger, retryWhileUnavailable, breaker, layout } = this.#context;
    const tracked = this.#trackedIds();
    const owed = new Map([...breaker.owed].filter(([id]) => !tracked.has(id)));
    if (owed.size === 0) return;
    const take = (): Promise<Entry[]> => ledger.jobs.takeWaiting([...owed.keys()]).catch(this.#doubtTake);
    for (const entry of await retryWhileUnavailable(take).catch(() => [])) {
      const job = Object.assign(new Job(layout, fileOf(entry), progressOf(entry)), { recordedId: entry.id });
      this.#start(() => this.#run(job, owed.get(entry.id) as Event));
    }
    for (const id of owed.keys()) breaker.owed.delete(id);
    this.#wakeup.wake();
  }

  /** Perhaps only the answer was lost. */
  readonly #doubtTake = (error: unknown): never => {
    this.#mayHaveUntracked = true;
    throw error;
  };

  async #take(room: number): Promise<Entry[]> {
    const tracked = this.#mayHaveUntracked ? [...this.#trackedIds()] : undefined;
    this.#mayHaveUntracked = false;
    const { ledger, settings } = this.#context;
    const entries = await ledger.jobs.take(room, tracked, settings.strictOrder).catch(this.#doubtTake);
    const running = this.#trackedIds();
    for (const { id } of entries) if (running.has(id)) this.#takenEarly.add(id);
    return entries.filter(({ id }) => !running.has(id));
  }

  #trackedIds(): Set<string> {
    return new Set(this.#jobs.flatMap(({ file, recordedId }) => [file.id, recordedId ?? file.id]));
  }

  #startNext(): void {
    const crashed = this.#room > 0 && this.#busy === 0 && this.#crashed.shift();
    if (crashed) {
      this.#isCrashedRunning = true;
      this.#start(() => this.#resume(crashed, true).finally(() => (this.#isCrashedRunning = false)));
    }
    while (this.#canStart && !this.#firstInLine) {
      const arrival = this.#intake.arrivals.next();
      if (!arrival) return;
      this.#start(() => this.#claim(arrival));
    }
  }

  async #claim(arrival: Arrival): Promise<void> {
    const claim = await this.#claims.claim(arrival);
    if (!claim) return;
    claim.job.isAlone = this.#context.settings.concurrency === 1;
    await this.#run(claim.job, claim.event, (isRecorded) => this.#claims.end(arrival, isRecorded));
  }

  #resume(entry: Entry, isAlone: boolean): Promise<void> {
    const { layout, slots } = this.#context;
    const file = fileOf(entry);
    // `keep` may have been turned on or off since the file was claimed.
    if (file.generation === undefined) file.slots = [...(file.slots ?? []), slots.lendName()];
    const job = new Job(layout, file, progressOf(entry));
    const lastWaitReason = entry.details.obstacle ?? entry.details.reason;
    return this.#run(Object.assign(job, { isAlone, isTakenFromLedger: true, recordedId: file.id, lastWaitReason }), {
      is: 'taken',
    });
  }

  async #run(job: Job, event: Event, onFirstRecord?: RunListener['onFirstRecord']): Promise<void> {
    const { settings, warn } = this.#context;
    const onHandled = (): void => {
      if (!job.isHandled) this.#handled++;
      job.isHandled = true;
      this.#wakeup.wake();
    };
    this.#jobs.push(job);
    if (settings.signal?.aborted) job.interrupt(settings.signal.reason);
    this.interruptLost([job]);
    try {
      await this.#runner.run(job, event, { onFirstRecord, onHandled });
      if (job.progress.stage.is === 'waiting') this.takeAfter(settings.strictOrder ? 0 : job.progress.stage.dueIn);
    } catch (error) {
      if (codeOf(error) === 'TAKEN_OVER') warn(error as WatchkeepError);
      else if (codeOf(error) !== 'LEDGER_UNAVAILABLE' && codeOf(error) !== 'CLOSED') throw error;
    } finally {
      this.#jobs.splice(this.#jobs.indexOf(job), 1);
      if (job.isHandled) this.#handled--;
    }
  }

  #start(work: () => Promise<unknown>): void {
    const isProbe = this.#context.breaker.hold !== undefined;
    this.#busy++;
    if (isProbe) this.#probes++;
    void work().finally(() => {
      this.#busy--;
      if (isProbe) this.#probes--;
      if (this.#takenEarly.size > 0) this.#retakeEarly();
      this.#wakeup.wake();
    });
  }

  #retakeEarly(): void {
    const tracked = this.#trackedIds();
    for (const id of [...this.#takenEarly].filter((id) => !tracked.has(id))) {
      this.#takenEarly.delete(id);
      this.#mayHaveUntracked = true;
      this.takeAfter(0);
    }
  }
}
