export const EXIT = { success: 0, failure: 1, wrongUse: 2 } as const;

const STOPPING = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const controller = new AbortController();
let isListening = false;

export function wasInterrupted(): boolean {
  return controller.signal.aborted;
}

/** Asks the command to tidy up and stop. Returns `false` if it is not one that does. */
export function interrupt(): boolean {
  for (const name of STOPPING) process.off(name, interrupt);
  controller.abort();
  return isListening;
}

/** Runs a command that goes on until Ctrl-C, SIGTERM or a hang-up. A second one ends the process in the usual way. */
export async function untilInterrupted(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
  isListening = true;
  for (const name of STOPPING) process.on(name, interrupt);
  try {
    await work(controller.signal);
  } catch (error) {
    if (error !== controller.signal.reason) throw error;
  }
}
