import * as fs from 'node:fs';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, test } from 'vitest';
import { BACKENDS, isWindows, tempDisk, watchIn } from '../support/fixtures.js';
import { Mirror } from '../support/mirror.js';

const seed = Number(process.env.SEED ?? 1);
const numRuns = Number(process.env.RUNS ?? 25);

// Few names, so that operations collide. `o` is outside the watched folder.
const inside = fc
  .array(fc.constantFrom('a', 'b', 'c'), { minLength: 1, maxLength: 3 })
  .map((names) => ['w', ...names].join('/'));
const path = fc.oneof({ arbitrary: inside, weight: 12 }, fc.constantFrom('w', 'o', 'o/a'));
const operation = (weight, name, ...args) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...args) });
const operations = fc.array(
  fc.oneof(
    operation(16, 'write', path, fc.integer({ min: 100, max: 999 }).map(String)),
    operation(6, 'append', path),
    operation(6, 'mkdir', path),
    operation(8, 'remove', path),
    operation(14, 'move', path, path),
    operation(isWindows ? 0 : 4, 'link', inside, fc.constantFrom('a', 'b/c', '..', '../b', '../o', '../../o')),
    operation(1, 'flood', fc.constant('w')),
    operation(14, 'turn'),
    operation(4, 'check'),
  ),
  { minLength: 20, maxLength: 80, size: 'max' },
);

describe.each(BACKENDS)('%s', (backend) => {
  test.each([false, true])(
    'random operations replay to the disk, with followSymlinks %s',
    { timeout: 5000 * numRuns },
    async (followSymlinks) => {
      const property = fc.asyncProperty(operations, async (steps) => {
        const disk = tempDisk();
        disk.write('w/a/b');
        const watcher = await watchIn(disk, 'w', { backend, followSymlinks, pollInterval: 1 });
        const [prompt, slow] = [0, 1].map(() => new Mirror(disk.at('w'), { followSymlinks }));
        watcher.subscribe(prompt.apply);
        try {
          for (const [name, ...args] of steps) {
            if (name === 'turn') await turn();
            else if (name === 'check') await watcher.sync().then(() => prompt.assertRight());
            else attempt(() => disk[name](...args));
          }
          await prompt.becomesRight();
          const merged = await watcher.changes();
          if (merged.length > 0) slow.apply(merged);
          slow.assertRight();
        } finally {
          await watcher.close();
          fs.rmSync(disk.at(), { recursive: true });
        }
      });
      await fc.assert(property, { seed, numRuns, endOnFailure: true });
    },
  );
});

/** Many random operations make no sense, such as writing to a folder. */
function attempt(action) {
  try {
    action();
  } catch (error) {
    if (!error.syscall) throw error;
  }
}
