import { codeOf } from '../../common/errors.js';
import { sleep } from '../../common/slices.js';

/** Windows reports some files that are in use with the same error as a lack of rights. */
export const IN_USE: readonly string[] = ['EBUSY', 'EPERM', 'EACCES'];
const RETRY_FOR_MS = 5000;
const LONGEST_PAUSE_MS = 100;

/** Virus scanners, indexers and readers hold a file for a moment, and meanwhile it cannot be renamed or deleted. */
export async function retryWhileInUse<Result>(call: () => Promise<Result>, codes = IN_USE): Promise<Result> {
  const deadline = performance.now() + RETRY_FOR_MS;
  for (let pause = 1; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    const isLastTry = performance.now() > deadline;
    try {
      return await call();
    } catch (error) {
      if (isLastTry || !codes.includes(codeOf(error) ?? '')) throw error;
    }
    await sleep(pause);
  }
}
