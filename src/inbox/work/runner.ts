import { codeOf, reasonOf } from '../../common/errors.js';
import { RenameSyncs } from '../folder/rename-syncs.js';
import { entryOf } from '../ledger/entry.js';
import { next, type Rules, type Transition } from '../lifecycle/next.js';
import type { Action, Event } from '../lifecycle/stage.js';
import { PASSING_DISK_FAILURES } from '../model/delays.js';
import { ACTIONS, type ActionContext, release } from './actions.js';
import type { JobContext } from './context.js';
import type { Job } from './job.js';
import { actQuickly } from './quick-steps.js';
import { stuck, takenOver } from './reasons.js';
import { Rounds, type RoundWork } from './rounds.js';

export interface RunListener {
  /** The ledger has the file now, or has refused it. */
  onFirstRecord?(isRecorded: boolean): void;
  /** Its outcome is on its way to the ledger, so the next file may be claimed. */
  onHandled(): void;
}

/** Without an event, the job is recorded as it is. */
interface Step {
  job: Job;
  event?: Event;
}

/**
 * Takes jobs through their stages: `next` decides, and this does. Whatever must be durable waits for a round, which
 * serves all the jobs that are due: one sync of the folders that they have changed, and then one commit.
 */
export class Runner {
  readonly #context: ActionContext;
  readonly #syncs: RenameSyncs;
  readonly #rules: Record<'alone' | 'together', Rules>;
  readonly #rounds: Rounds<Step, Action | 'lost'>;

  constructor(context: JobContext) {
    const { attempts, backoff, dedupeFor } = context.settings;
    const rules = { attempts, backoff, dedupes: dedupeFor !== undefined };
    this.#rules = { alone: { ...rules, isAlone: true }, together: { ...rules, isAlone: false } };
    this.#syncs = new RenameSyncs(context.layout.work, context.disk);
    this.#rounds = new Rounds((steps) => this.#sync(steps), context.settings.concurrency);
    this.#context = { ...context, saveCheckpoint: (job) => this.#saveCheckpoint(job) };
  }

  /** Resolves once the file is finished or waits. Rejects if it was taken over, or the ledger is down at the close. */
  async run(job: Job, first: Event, listener: RunListener): Promise<void> {
    try {
      for (let event = first; ; ) {
        const isNew = job.recordedId === undefined;
        if (letsNextFileStart(job)) listener.onHandled();
        const action = this.#advanceInMemory(job, event) ?? (await this.#rounds.join({ job, event }, isNew));
        if (isNew) listener.onFirstRecord?.(action !== 'lost');
        if (action === 'lost' && isNew) return;
        if (action === 'lost') throw interruptAsLost(job);
        if (action === 'release') return await release(job, this.#context);

        if (action === 'handle') this.#rounds.countHandlers(1);
        try {
          event = actQuickly(action, job, this.#context) ?? (await ACTIONS[action](job, this.#context));
        } catch (error) {
          event = asRefusal(error);
        } finally {
          if (action === 'handle') this.#rounds.countHandlers(-1);
        }
      }
    } finally {
      job.reservation?.release();
      if (job.slot && job.holdsSlot) this.#context.slots.forget(job.slot);
    }
  }

  #next(job: Job, event: Event): Transition {
    return next(job.progress, event, this.#rules[job.isAlone ? 'alone' : 'together']);
  }

  /** `undefined` if the step needs a round. */
  #advanceInMemory(job: Job, event: Event): Action | undefined {
    if (job.recordedId === undefined || job.unsynced.length > 0) return undefined;
    const { progress, record, action } = this.#next(job, event);
    if (record) return undefined;
    job.progress = progress;
    return action;
  }

  async #sync(steps: Step[]): ReturnType<RoundWork<Step, Action | 'lost'>> {
    const failures = await this.#syncs.sync(steps.flatMap(({ job }) => job.unsynced));
    return () => this.#commit(steps, failures);
  }

  /** Gives each job's next action, or `lost` if its file is no longer this worker's. */
  async #commit(steps: Step[], failures: ReadonlyMap<string, unknown>): Promise<(Action | 'lost')[]> {
    const { ledger, retryWhileUnavailable } = this.#context;
    const actions = steps.map(({ job, event }) => {
      const unsynced = job.unsynced.splice(0).find((folder) => failures.has(folder));
      if (!event) return 'handle';
      // A file that was given up on stays so, though its claim is not durable yet.
      if (unsynced !== undefined && event.is === 'unusable') this.#advance(job, event);
      return this.#advance(job, unsynced === undefined ? event : asRefusal(failures.get(unsynced)));
    });
    const changes = steps.map(({ job }) => ({ entry: entryOf(job.file, job.progress), formerId: job.recordedId }));
    const saved = await retryWhileUnavailable(() => ledger.jobs.save(changes));
    for (const [index, { job }] of steps.entries()) {
      if (saved[index]) job.recordedId = job.file.id;
      // An attempt may have failed while its checkpoint was being saved.
      if (job.file.failedAttempts === changes[index]?.entry.failedAttempts) job.file.failedAttempts = undefined;
    }
    return actions.map((action, index) => (saved[index] ? action : 'lost'));
  }

  #advance(job: Job, event: Event): Action {
    const { progress, action } = this.#next(job, event);
    job.progress = progress;
    if (event.is !== 'refused') return action;
    this.#context.archive.forgetFolders();
    if (progress.stage.is === 'waiting' && progress.diskFailures === PASSING_DISK_FAILURES)
      this.#context.warn(stuck(job.file.name, progress.stage.reason, job.path, event.cause));
    return action;
  }

  async #saveCheckpoint(job: Job): Promise<void> {
    this.#rounds.countHandlers(-1);
    const result = await this.#rounds.join({ job }, false).finally(() => this.#rounds.countHandlers(1));
    if (result === 'lost') throw interruptAsLost(job);
  }
}

function interruptAsLost(job: Job): Error {
  const lost = takenOver(job.file.name);
  job.interrupt(lost);
  return lost;
}

/** Only a failure of the disk is the file's to wait out. */
function asRefusal(cause: unknown): Event {
  if (['TAKEN_OVER', 'LEDGER_UNAVAILABLE', 'CLOSED'].includes(codeOf(cause) ?? '')) throw cause;
  return { is: 'refused', reason: reasonOf(cause), cause };
}

/**
 * Rounds keep their order, so an outcome that joins one now is durable before the next file's handler starts.
 * With `dedupe`, though, the next file may have the same content, and would only have to wait.
 */
function letsNextFileStart({ file, progress }: Job): boolean {
  return progress.stage.is === 'archiving' && !file.isGuarding;
}
