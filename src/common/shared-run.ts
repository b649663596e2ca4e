import { nextTurn } from './slices.js';

/**
 * Lets many callers share one run of costly work, such as a commit or a sync. Each call gets a run that starts after
 * it, and runs never overlap.
 */
export function sharedRun<Result>(work: () => Promise<Result>): () => Promise<Result> {
  let latest: Promise<unknown> = Promise.resolve();
  let next: Promise<Result> | undefined;
  return () => {
    next ??= latest.then(nextTurn, nextTurn).then(() => {
      next = undefined;
      return work();
    });
    latest = next;
    return next;
  };
}
