import { aFunction, check, listOf, rule } from '../../common/options.js';
import type { Handler } from '../types.js';

interface Progress {
  /** How many steps are finished. */
  step: number;
  of: number;
  /** That of the step that comes next. */
  checkpoint?: unknown;
}

const someHandlers = rule(
  'one function or more',
  (value) => listOf(aFunction).accepts(value) && (value as unknown[]).length > 0,
);

/**
 * Runs handlers one after the other. A retry goes on at the one that failed, and each has a checkpoint of its own.
 *
 * @example
 * await openInbox('incoming', steps(runCommand(['clamscan', '{}']), postFile(url), copyTo('backup')));
 */
export function steps(...handlers: Handler[]): Handler {
  check('The arguments of steps()', handlers, someHandlers);
  const of = handlers.length;
  return async (file) => {
    const saved = file.checkpoint as Progress | undefined;
    // If the list of steps is another now, its numbers mean nothing.
    const from: Progress = saved?.of === of ? saved : { step: 0, of };
    for (const [step, handler] of [...handlers.entries()].slice(from.step)) {
      let isRunning = true;
      file.signal.throwIfAborted();
      await handler({
        ...file,
        checkpoint: step === from.step ? from.checkpoint : undefined,
        saveCheckpoint: async (checkpoint) => (isRunning ? file.saveCheckpoint({ step, of, checkpoint }) : undefined),
      });
      isRunning = false;
      await file.saveCheckpoint({ step: step + 1, of });
    }
  };
}
