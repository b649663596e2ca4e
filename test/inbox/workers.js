import { fileURLToPath } from 'node:url';
import { start } from '../support/processes.js';

const SCRIPT = fileURLToPath(new URL('children/worker.js', import.meta.url));

/** Runs an inbox on the folder `in` in a process of its own. */
export function startWorker(disk, { folder = 'in', ...options } = {}, spawnOptions = {}) {
  const all = { ledger: disk.at('ledger'), done: disk.at('done'), failed: disk.at('failed'), ...options };
  return start([process.execPath, SCRIPT, disk.at(folder), disk.at('log'), JSON.stringify(all)], spawnOptions);
}

/** What the workers' handlers have logged. */
export function logOf(disk, event) {
  const lines = disk.exists('log') ? disk.read('log').split('\n').slice(0, -1) : [];
  return lines.map((line) => JSON.parse(line)).filter((line) => line.event === event);
}

/** A generator of numbers from 0 to 1 that gives the same ones for the same seed. */
export function seeded(seed = Number(process.env.SEED ?? 1)) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}
