import { nextTurn } from './slices.js';

/**
 * Lets many callers share one run of costly work, such as a commit or a sync. Each call gets a run that starts after
 * it, and runs never overlap. `gather` is the wait before a run, in which more callers may join it.
 */
export function sharedRun<Result>(
  work: () => Promise<Result>,
  gather: () => Promise<void> = nextTurn,
): () => Promise<Result> {
  let latest: Promise<unknown> = Promise.resolve();
  let next: Promise<Result> | undefined;
  return () => {
    next ??= latest.then(gather, gather).then(() => {
      next = undefined;
      return work();
    });
    latest = next;
    return next;
  };
}
