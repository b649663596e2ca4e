export const EXIT = { success: 0, failure: 1, wrongUse: 2 } as const;

const controller = new AbortController();

export function wasInterrupted(): boolean {
  return controller.signal.aborted;
}

/** Aborted by the first Ctrl-C or SIGTERM. A second one ends the process in the usual way. */
export function interruption(): AbortSignal {
  const interrupt = (signal: NodeJS.Signals): void => {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    controller.abort(signal);
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  return controller.signal;
}
