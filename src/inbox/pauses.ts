// How long the inbox waits before it tries again. A trouble is a step that the disk has refused, which costs no attempt.

const HOUR_MS = 3_600_000;
const TROUBLE_PAUSE_MS = { first: 100, longest: 30_000 };

/** A fault is often gone a moment later. So the first few tries again count as a matter of time. */
export const PASSING_TROUBLES = 3;
export const TROUBLES_OF_AN_HOUR = HOUR_MS / TROUBLE_PAUSE_MS.longest + 8;

export function pauseAfter(troubles: number): number {
  return Math.min(TROUBLE_PAUSE_MS.first * 2 ** (troubles - 1), TROUBLE_PAUSE_MS.longest);
}

/** `asked` is what the handler's error has asked for. */
export function backoffAfter(attempts: number, backoff: number, asked: number): number {
  const doubled = Math.min(backoff * 2 ** Math.min(attempts - 1, 40), Math.max(backoff, HOUR_MS));
  return Math.max(doubled * (1 + Math.random() / 4), Math.min(asked, 24 * HOUR_MS));
}
