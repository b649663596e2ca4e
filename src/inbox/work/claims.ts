import { basename, dirname } from 'node:path';
import { codeOf, isAbsence } from '../../common/errors.js';
import { childPath } from '../../common/paths.js';
import { isSameVersion, type Version } from '../../files/base/volume.js';
import { companionsOf, fullPattern } from '../../follow/readiness/options.js';
import { CHANGING, type Wait, waiting } from '../../follow/readiness/readiness.js';
import { isSmall } from '../folder/inbox-disk.js';
import { digestOfUnit, isSameUnit, statUnit, versionOfUnit } from '../folder/units.js';
import type { Arrival } from '../intake/arrival.js';
import type { Arrivals } from '../intake/arrivals.js';
import type { ReadinessCheck } from '../intake/readiness-check.js';
import { lastDigestOf } from '../ledger/entry.js';
import { type Event, JUST_CLAIMED } from '../lifecycle/stage.js';
import { PASSING_DISK_FAILURES } from '../model/delays.js';
import { idOf } from '../model/ids.js';
import { confirmClaim } from './confirm-claim.js';
import type { JobContext } from './context.js';
import { Job } from './job.js';
import { claimQuickly } from './quick-steps.js';
import { gaveUp, stuck } from './reasons.js';
import { trustedVersion } from './recheck.js';
import { workerOf } from './slots.js';

const LOOK_AGAIN_MS = 250;
const COMPLETE = { is: 'complete' } as const;
const EARLIER_UNFINISHED = 'an earlier file of this name is not finished';

/** What a claim needs of the files that wait. */
export interface Intake {
  readonly arrivals: Arrivals;
  readonly readiness: ReadinessCheck;
  /** Resolves once all that is in the folder has become an arrival. */
  catchUp(): Promise<void>;
  /** Aborted when the inbox closes. */
  readonly closing: AbortSignal;
}

/** A file that is ours now, and the event with which its life begins. The ledger does not know it yet. */
export interface Claim {
  job: Job;
  event: Event;
}

/** A file that is complete, or has been incomplete for too long. */
interface Candidate {
  arrival: Arrival;
  path: string;
  stats: Version;
  readAt: number;
  digest: string | undefined;
  event: Event & { is: 'complete' | 'unusable' };
}

/** Why there is no claim: the file must wait, is not there, or is kept in place and has been handled. */
type NoClaim = 'waits' | 'gone' | 'known';

/**
 * Takes a complete file out of everyone's reach, before it is recorded. A crash in between leaves a file in `.work`
 * that no handler has seen, which the next start adopts.
 */
export class Claims {
  readonly #context: JobContext;
  readonly #intake: Intake;
  readonly #mayStart: () => boolean;
  readonly #unit: { isFolder?: true };

  constructor(context: JobContext, intake: Intake, mayStart: () => boolean) {
    this.#context = context;
    this.#intake = intake;
    this.#mayStart = mayStart;
    this.#unit = context.settings.unit === 'folder' ? { isFolder: true } : {};
  }

  /** After a claim, the arrival is still listed until `end` is called. Otherwise it has been postponed or dropped. */
  async claim(arrival: Arrival): Promise<Claim | undefined> {
    const { arrivals, readiness, closing } = this.#intake;
    let result: Claim | NoClaim = 'waits';
    try {
      result = await (this.#claimIfRested(arrival) ?? this.#claimIfComplete(arrival));
    } catch (error) {
      if (!closing.aborted) result = await this.#afterFailure(arrival, error);
    }
    if (typeof result !== 'string') return result;
    if (result === 'waits') arrivals.postpone(arrival, readiness.againIn(arrival));
    else arrivals.drop(arrival, result === 'gone');
    return undefined;
  }

  /** Call when the ledger has recorded the claim, or refused it. */
  end(arrival: Arrival, isRecorded: boolean): void {
    const { arrivals, readiness } = this.#intake;
    const { keep } = this.#context.settings;
    if (isRecorded || !keep) {
      arrivals.drop(arrival, !keep);
      return;
    }
    // Another worker was quicker.
    readiness.hold(arrival, waiting('time', EARLIER_UNFINISHED, LOOK_AGAIN_MS));
    arrivals.postpone(arrival, readiness.againIn(arrival));
  }

  /** The usual file of a backlog needs only a few synchronous calls. Any other is left to `#claimIfComplete`. */
  #claimIfRested(arrival: Arrival): Claim | Promise<Claim | NoClaim> | undefined {
    const { layout, disk, slots, settings } = this.#context;
    const path = layout.pathOf(arrival.name);
    const stats = !settings.keep && disk.hasSyncCalls(path) ? disk.lstatNow(path) : undefined;
    if (!stats || !isSmall(stats.size) || !this.#intake.readiness.hasRested(arrival, stats)) return undefined;
    const slot = slots.lendNow(arrival.name);
    if (slot) return this.#claimRested(arrival, path, stats, slot);
    return slots.lend(arrival.name).then((made) => this.#claimRested(arrival, path, stats, made));
  }

  #claimRested(arrival: Arrival, path: string, stats: Version, slot: string): Claim | Promise<Claim | NoClaim> {
    const { disk, slots } = this.#context;
    const job = this.#jobFor(arrival, stats, slot);
    const quick = this.#mayStart() ? claimQuickly(disk, path, stats, job.path) : undefined;
    if (!quick) return slots.giveBack(slot, dirname(job.path)).then(() => this.#claimIfComplete(arrival));
    job.file.digest = quick.digest;
    if (!quick.confirmed) return this.#afterMove(arrival, job, COMPLETE, undefined);
    job.file.version = versionOfUnit(quick.confirmed);
    job.unsynced.push(dirname(path), dirname(job.path));
    return { job, event: COMPLETE };
  }

  async #claimIfComplete(arrival: Arrival): Promise<Claim | NoClaim> {
    const candidate = await this.#examine(arrival);
    if (typeof candidate === 'string') return candidate;
    return this.#context.settings.keep ? this.#claimInPlace(candidate) : this.#claimByMove(candidate);
  }

  async #examine(arrival: Arrival): Promise<Candidate | NoClaim> {
    const { layout, disk, settings } = this.#context;
    const { readiness, closing } = this.#intake;
    const path = layout.pathOf(arrival.name);
    const assessment = await readiness.assess(arrival, path, closing);
    const readAt = Date.now();
    if (assessment.isReady) {
      const { stats } = assessment;
      return {
        arrival,
        path,
        stats,
        readAt,
        digest: await digestOfUnit(disk, path, stats, closing),
        event: COMPLETE,
      };
    }
    if (assessment.waitsFor === 'existence') return 'gone';
    if (!readiness.isOverdue(arrival)) return this.#warnIfStuck(arrival);
    const stats = await statUnit(disk, path, this.#unit);
    const reason = gaveUp(assessment.reason, settings.ready.giveUp);
    return stats ? { arrival, path, stats, readAt, digest: undefined, event: { is: 'unusable', reason } } : 'gone';
  }

  /** Reading a large file takes a while. */
  async #isStillWanted({ path, stats, event }: Candidate): Promise<boolean> {
    const now = await statUnit(this.#context.disk, path, this.#unit);
    return now !== undefined && (event.is === 'unusable' || isSameUnit(stats, now)) && this.#mayStart();
  }

  async #claimByMove(candidate: Candidate): Promise<Claim | NoClaim> {
    const { disk, slots } = this.#context;
    const { arrival, stats, digest, event } = candidate;
    const slot = await slots.lend(arrival.name);
    const job = this.#jobFor(arrival, stats, slot);
    job.file.digest = digest;
    const how = await this.#moveIntoSlot(candidate, slot, job.path);
    if (!how) return this.#hold(arrival, CHANGING);
    const confirming = how === 'copied' ? disk.lstat(job.path) : confirmClaim(this.#context, job.path, stats);
    return this.#afterMove(arrival, job, event, await confirming.catch(() => undefined));
  }

  #jobFor({ name, seenAt, serial }: Arrival, { size }: Version, slot: string): Job {
    const file = { id: idOf(seenAt, serial), name, seenAt, owner: workerOf(slot), size, slots: [slot], ...this.#unit };
    return new Job(this.#context.layout, file, JUST_CLAIMED);
  }

  /** The file is ours now. Whatever fails, it must be put back or recorded. */
  async #afterMove(
    arrival: Arrival,
    job: Job,
    event: Candidate['event'],
    confirmed: Version | undefined,
  ): Promise<Claim | NoClaim> {
    const { layout, slots, settings } = this.#context;
    if (!confirmed && event.is === 'complete' && (await this.#putBack(arrival, job.path))) {
      await slots.giveBack(job.slot as string, dirname(job.path));
      return this.#hold(arrival, CHANGING);
    }
    const needsCompanions = settings.ready.marker !== undefined || settings.ready.checksum !== undefined;
    const isWhole =
      !needsCompanions ||
      (await this.#takeCompanions(arrival.name, job.path).then(
        () => true,
        () => false,
      ));
    job.file.version = confirmed && versionOfUnit(confirmed);
    job.unsynced.push(dirname(layout.pathOf(arrival.name)), dirname(job.path));
    if (event.is === 'unusable' || (confirmed && isWhole)) return { job, event };
    job.file.digest = undefined;
    return { job, event: { is: 'incomplete', reason: CHANGING.reason, againIn: 0 } };
  }

  /** Gives `undefined` if the file is to be looked at again. Unless it has been moved, the slot is no longer on loan. */
  async #moveIntoSlot(candidate: Candidate, slot: string, target: string): Promise<'renamed' | 'copied' | undefined> {
    const { disk, moves, slots, probe } = this.#context;
    const { path, stats, event } = candidate;
    const mayDelete = async (original: Version, at: string): Promise<boolean> =>
      (event.is === 'unusable' || isSameVersion(stats, original)) && !(await probe.hasWriter(at));
    try {
      if (await this.#isStillWanted(candidate)) return await moves.intoSlot(path, target, mayDelete);
      await slots.giveBack(slot, dirname(target));
    } catch (error) {
      // A share can report a failure of a rename that it has made.
      if (await disk.lstat(target).catch(() => undefined)) return 'renamed';
      if (await disk.lstat(dirname(target)).catch(() => true)) {
        await slots.giveBack(slot, dirname(target));
        throw error;
      }
      // Someone has removed `.work`. The next try makes a new slot.
      slots.forget(slot);
      await slots.removeFree();
    }
    return undefined;
  }

  #putBack(arrival: Arrival, claimed: string): Promise<boolean> {
    const { moves, layout } = this.#context;
    arrival.placed = false;
    // An empty file could be taken for an upload, but an empty folder is none.
    return moves.outOfSlot(claimed, layout.pathOf(arrival.name), { withoutPlaceholder: !this.#unit.isFolder }).then(
      () => true,
      () => false,
    );
  }

  /** A marker that several files share goes with the last of them. */
  async #takeCompanions(name: string, claimed: string): Promise<void> {
    const { layout, moves, probe, settings } = this.#context;
    const patterns = [settings.ready.marker, settings.ready.checksum].filter((pattern) => pattern !== undefined);
    const { companions } = this.#intake.arrivals;
    const targets = companionsOf(claimed, settings.ready);
    companions.removeUser(name);
    const mayBeShared = patterns.some((pattern) => !fullPattern(pattern).includes('{name}'));
    if (mayBeShared) await this.#intake.catchUp();
    for (const [index, companion] of companions.of(name).entries()) {
      if (companions.usersOf(companion).some((user) => user !== name)) continue;
      const target = childPath(dirname(claimed), basename(targets[index] ?? companion));
      try {
        await moves.intoSlot(layout.pathOf(companion), target, async (_, at) => !(await probe.hasWriter(at)));
      } catch (error) {
        if (!isAbsence(error) && codeOf(error) !== 'ENAMETOOLONG') throw error;
      }
    }
  }

  async #claimInPlace(candidate: Candidate): Promise<Claim | NoClaim> {
    const { layout, disk, ledger, settings, retryWhileUnavailable } = this.#context;
    const { arrival, path, stats, readAt, digest, event } = candidate;
    const { name, seenAt, serial } = arrival;
    const [latest] = await retryWhileUnavailable(() => ledger.kept.latest([name]));
    if (latest && latest.finishedAt === undefined)
      return this.#hold(arrival, waiting(latest.isBlocked ? 'change' : 'time', EARLIER_UNFINISHED, LOOK_AGAIN_MS));
    // `at` refuses a folder on the way that has become a link.
    if (!(await disk.at(path, () => this.#isStillWanted(candidate)))) return this.#hold(arrival, CHANGING);

    const version = trustedVersion(settings, stats, readAt);
    if (latest && digest !== undefined && lastDigestOf(latest) === digest) {
      if (latest.version !== version) await retryWhileUnavailable(() => ledger.kept.setVersion(latest.id, version));
      return 'known';
    }
    const [owner, generation] = [ledger.worker.token, (latest?.generation ?? 0) + 1];
    const file = {
      id: idOf(seenAt, serial),
      name,
      seenAt,
      owner,
      size: stats.size,
      digest,
      version,
      generation,
      ...this.#unit,
    };
    return { job: new Job(layout, file, JUST_CLAIMED), event };
  }

  #hold(arrival: Arrival, wait: Wait): 'waits' {
    this.#intake.readiness.hold(arrival, wait);
    return 'waits';
  }

  async #afterFailure(arrival: Arrival, error: unknown): Promise<NoClaim> {
    const { layout, disk } = this.#context;
    const path = layout.pathOf(arrival.name);
    if (isAbsence(error) && !(await disk.lstat(path).catch(() => true))) return 'gone';
    this.#intake.readiness.holdAfter(arrival, error);
    return this.#warnIfStuck(arrival, error);
  }

  #warnIfStuck({ name, waiting }: Arrival, cause?: unknown): 'waits' {
    const { layout, warn } = this.#context;
    if (waiting?.diskFailures === PASSING_DISK_FAILURES)
      warn(stuck(name, waiting.wait.reason, layout.pathOf(name), cause));
    return 'waits';
  }
}
