import { setTimeout as sleep } from 'node:timers/promises';

/** Tries a check until it neither throws nor gives `false`, and returns what it gives. */
export async function until(check, timeout = 20_000) {
  const deadline = performance.now() + timeout;
  for (let pause = 1; ; pause = Math.min(2 * pause, 50)) {
    try {
      const result = await check();
      if (result !== false) return result;
      throw new Error(`This never came true: ${check}`);
    } catch (error) {
      if (performance.now() > deadline) throw error;
    }
    await sleep(pause);
  }
}
