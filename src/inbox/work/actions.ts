import { dirname } from 'node:path';
import { readTree } from '../folder/tree.js';
import { statUnit } from '../folder/units.js';
import { entryOf } from '../ledger/entry.js';
import { CHANGED } from '../lifecycle/next.js';
import type { Action, Event, Stage } from '../lifecycle/stage.js';
import { PASSING_DISK_FAILURES } from '../model/delays.js';
import { archive, bringBack, findPlace } from './archiving.js';
import { Attempt } from './attempt.js';
import type { JobContext } from './context.js';
import type { Job } from './job.js';
import { isAway, locate, refuseIfAway } from './presence.js';
import { isUntouched } from './quick-steps.js';
import { gaveUp } from './reasons.js';
import { acceptEdits, acceptRemovals, isUnchanged, recheck } from './recheck.js';

export interface ActionContext extends JobContext {
  /** Commits the job with its new checkpoint. Rejects if its file has been taken over. */
  saveCheckpoint(job: Job): Promise<void>;
}

/** Each action does one thing, and reports what it found. None decides what comes next. */
export const ACTIONS: Record<Exclude<Action, 'release'>, (job: Job, context: ActionContext) => Promise<Event>> = {
  'take-over-slot': takeOverSlot,
  'bring-back': bringBack,
  locate: locateAfterCrash,
  inspect,
  'look-up-content': lookUpContent,
  handle,
  'ask-breaker': (job, { breaker }) =>
    breaker.decide(job, (job.progress.stage as Stage & { is: 'out-of-attempts' }).reason),
  'find-place': findPlace,
  archive,
};

/** The ledger cannot stop a worker that was only frozen from moving the file, but renaming its slot does. */
async function takeOverSlot(job: Job, context: JobContext): Promise<Event> {
  const { file, slot } = job;
  if (!slot) return { is: 'slot-taken' };
  const former = file.slots?.slice(0, -1) ?? [];
  let isFound = false;
  for (const old of former) isFound ||= await context.slots.takeOver(old, slot);
  if (former.length > 0 && !isFound && !(await isStillInFailedFolder(job, context))) {
    file.slots = former;
    await refuseIfAway(job, context);
  }
  file.slots = [slot];
  return { is: 'slot-taken' };
}

/** A retry records its slot before it makes it, so that slot may never have existed. */
async function isStillInFailedFolder({ progress: { stage } }: Job, { disk, layout }: JobContext): Promise<boolean> {
  if (stage.is !== 'returning' || !stage.place) return false;
  return (await disk.lstat(layout.pathOf(stage.place))) !== undefined;
}

async function locateAfterCrash(job: Job, context: JobContext): Promise<Event> {
  if (context.settings.handlerEdits) await acceptEdits(context, job.file, job.path);
  return locate(job, context);
}

async function inspect(job: Job, context: JobContext): Promise<Event> {
  const stats = await statUnit(context.disk, job.path, job.file);
  if (!stats) {
    const event = await locate(job, context);
    return event.is === 'gone' ? event : inspect(job, context);
  }
  const { id } = job.file;
  const wait = await recheck(context, job.file, job.path, stats);
  if (!wait) return { is: 'complete', hasNewId: job.file.id !== id };
  const { waitsFor, reason, againIn } = wait;
  const { giveUp = Number.POSITIVE_INFINITY } = context.settings.ready;
  if (waitsFor === 'repair') throw new Error(reason);
  if (waitsFor === 'time') return { is: 'incomplete', reason, againIn };
  // In its slot, nothing more can come for a file that nobody has open.
  if (waitsFor === 'change' && job.slot) return { is: 'unusable', reason };
  if (Date.now() - job.file.seenAt > giveUp) return { is: 'unusable', reason: gaveUp(reason, giveUp) };
  return { is: 'incomplete', reason };
}

async function lookUpContent({ file }: Job, { ledger, settings, retryWhileUnavailable }: JobContext): Promise<Event> {
  const digest = file.digest as string;
  file.isGuarding ||= await retryWhileUnavailable(() => ledger.contents.guard(file));
  const first = await retryWhileUnavailable(() => ledger.contents.firstDone(digest, settings.dedupeFor as number));
  if (first) {
    const when = new Date(first.finishedAt as number).toISOString().slice(0, 16).replace('T', ' at ');
    return { is: 'duplicate', reason: `it has the same content as ${first.name}, done on ${when} UTC` };
  }
  if (file.isGuarding) return { is: 'unique' };
  const twin = await retryWhileUnavailable(() => ledger.contents.guardOf(digest));
  const isStuck = (twin?.details.troubles ?? 0) >= PASSING_DISK_FAILURES;
  return { is: 'twin-unfinished', isBlocked: Boolean(twin?.isBlocked) || isStuck };
}

async function handle(job: Job, context: ActionContext): Promise<Event> {
  const { file, progress, path } = job;
  const stopped: Event = { is: 'stopped', reason: 'the inbox was stopped' };
  const before = file.isFolder && job.slot ? await readTree(context.disk, path) : undefined;
  if (job.isInterrupted) return stopped;
  job.lastWaitReason = undefined;
  context.report?.(entryOf(file, progress));
  job.attempt = new Attempt(file, progress, path, () => context.saveCheckpoint(job), context.warn);
  const { breaker } = context;
  const heldAtStart = breaker.hold;
  const failure = await job.attempt.run(context.handler, context.settings.timeout);
  if (context.settings.handlerEdits) await acceptEdits(context, file, path);
  else if (before) await acceptRemovals(context, file, before);
  if (failure && job.isInterrupted) return stopped;
  // If the inbox went away under the handler, that is not the file's fault.
  if (failure && (await isAway(job, context))) return { is: 'stopped', reason: 'the inbox is away' };
  if (failure)
    return { is: 'failed', failure, jitter: Math.random(), hold: breaker.noteFailure(job, failure, heldAtStart) };
  breaker.noteSuccess(job, heldAtStart);

  const stats = isUntouched(job, context.disk) ? undefined : await statUnit(context.disk, path, file);
  const isChanged = stats && !(await isUnchanged(context, file, path, stats));
  if (isChanged) job.attempt.noteFailure(CHANGED);
  else job.attempt.noteSuccess();
  return { is: isChanged ? 'changed' : 'succeeded' };
}

/** The last action of every job: frees the slot of a finished file, and tells `onFile`. */
export async function release(job: Job, { disk, slots, report }: JobContext): Promise<void> {
  const { file, progress, slot } = job;
  const { stage } = progress;
  if (stage.is === 'finished' && slot) {
    const hasSlot = stage.place !== undefined || (await disk.names(dirname(job.path)).catch(() => undefined));
    job.holdsSlot = !hasSlot;
    // A handler that was given up on may still write to the slot.
    if (hasSlot) await slots.giveBack(slot, dirname(job.path), !job.attempt?.wasInterrupted);
  }
  if (stage.is === 'finished') report?.({ ...entryOf(file, progress), finishedAt: Date.now() });
  if (stage.is === 'waiting' && stage.reason !== job.lastWaitReason) report?.(entryOf(file, progress));
}
