import { setImmediate, setTimeout } from 'node:timers';

// Long synchronous work is cut into slices, so that the event loop keeps turning. All work of a thread shares one
// slice: a hundred watchers that scan at once hold up the loop no longer than one does.

const SLICE_MS = 8;

let sliceEnd = 0;
let nextSlice: Promise<void> | undefined;

/** Await this between steps of long work. It lets the event loop turn once the slice is used up. */
export function yieldIfDue(): Promise<void> | undefined {
  if (performance.now() < sliceEnd) return undefined;
  nextSlice ??= nextTurn().then(() => {
    nextSlice = undefined;
    sliceEnd = performance.now() + SLICE_MS;
  });
  return nextSlice;
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** For the watcher. It takes the timer that was there at its import, so fake timers that come later do not stop it. */
export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
