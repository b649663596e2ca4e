import { WatchkeepError } from '../common/errors.js';
import { anObject, checkOptions, milliseconds, only } from '../common/options.js';
import { Wakeup } from '../common/wakeup.js';
import { type WatchOptions, watchRules } from '../watch/options.js';
import { watch } from '../watch/watch.js';
import { companionsOf, type ReadyOptions, readyRules } from './readiness/options.js';
import { Readiness } from './readiness/readiness.js';

/** The options of `waitFor`. */
export interface WaitOptions extends Pick<WatchOptions, 'backend' | 'pollInterval' | 'onWarning' | 'signal'> {
  /** Fail with `TIMEOUT` after this many milliseconds. By default it waits for ever. */
  timeout?: number;
  /** When the file counts as complete. Default: unchanged for 200 ms, and not open for writing. */
  ready?: ReadyOptions;
}

const waitRules = {
  ...only(watchRules, ['backend', 'pollInterval', 'onWarning', 'signal']),
  timeout: milliseconds(0),
  ready: anObject,
};

export async function waitUntilReady(file: string, options: WaitOptions): Promise<void> {
  checkOptions('waitFor()', options, waitRules);
  const { timeout = Number.POSITIVE_INFINITY, ready = {}, ...watchOptions } = options;
  checkOptions('"ready" in waitFor()', ready, readyRules);
  const { signal } = options;
  const deadline = performance.now() + timeout;

  const readiness = new Readiness(file, { ...ready, settle: ready.settle ?? 200 });
  const wakeup = new Wakeup();
  const watcher = await watch([file, ...companionsOf(file, ready)], { ...watchOptions, depth: 0 });
  watcher.subscribe(wakeup.wake);
  signal?.addEventListener('abort', wakeup.wake);
  try {
    for (;;) {
      signal?.throwIfAborted();
      const assessment = await readiness.assess({ signal });
      if (assessment.isReady) return;
      const left = deadline - performance.now();
      if (left <= 0) {
        throw new WatchkeepError('TIMEOUT', `Gave up waiting for ${file} after ${timeout} ms: ${assessment.reason}.`, {
          path: file,
        });
      }
      await wakeup.wait(Math.min(left, assessment.againIn));
    }
  } finally {
    signal?.removeEventListener('abort', wakeup.wake);
    await watcher.close();
  }
}
