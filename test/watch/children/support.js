import { watch } from 'watchkeep';
import { diskAt } from '../../support/disk.js';
import { Mirror } from '../../support/mirror.js';

export const [base, backend] = process.argv.slice(2);
export const disk = diskAt(base);

/** Watches a path with the audit off, and keeps a mirror of it. */
export async function mirrored(path, options) {
  const warnings = [];
  const onWarning = (warning) => warnings.push(warning);
  const watcher = await watch(disk.at(path), {
    backend,
    auditInterval: false,
    pollInterval: 10,
    onWarning,
    ...options,
  });
  const mirror = new Mirror(disk.at(path));
  const unsubscribe = watcher.subscribe(mirror.apply);
  return { watcher, mirror, warnings, unsubscribe, codes: () => warnings.map(({ code }) => code) };
}
