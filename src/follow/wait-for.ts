import { absolutePath, type Path } from '../common/paths.js';
import type { WaitOptions } from './wait-until-ready.js';

export type { WaitOptions };

/**
 * Resolves once a path exists and is complete.
 *
 * @example
 * await writeAtomic('jobs/42.request', job);
 * await waitFor('jobs/42.out', { timeout: 60_000 });
 */
export async function waitFor(path: Path, options: WaitOptions = {}): Promise<void> {
  const file = absolutePath(path);
  // Loaded only now, so that programs that only watch start sooner.
  return (await import('./wait-until-ready.js')).waitUntilReady(file, options);
}
