// Runs one scenario of the tests on one watcher, and judges it kindly: any event for a path counts as the right one,
// an event for a folder counts for all that is in it, and there is time to spare.
import { once } from 'node:events';
import { realpathSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { diskAt } from '../../test/support/disk.js';
import { Mirror } from '../../test/support/mirror.js';
import { until } from '../../test/support/until.js';
import { scenarios } from '../../test/watch/scenarios.js';
import { report } from './subjects.js';

const [subject, name, base] = process.argv.slice(2);
const { root = 'w', setup, steps, options, needsAudit, overflows } = scenarios[name];
const disk = diskAt(base);
const roots = [root].flat().map(disk.at);
const isWithin = (path, folder) => path === folder || path.startsWith(`${folder}/`);

const subjects = {
  async watchkeep(onPath) {
    const { watch } = await import('watchkeep');
    (await watch(roots, options)).subscribe((changes) => changes.map(({ path }) => onPath(path)));
  },
  async chokidar(onPath) {
    const watcher = (await import('chokidar')).watch(roots).on('error', () => {});
    await once(watcher, 'ready');
    watcher.on('all', (_, path) => onPath(path));
  },
  // It takes only a folder that exists, and reports real paths. So it gets the nearest, and its paths are spelled back.
  async parcel(onPath) {
    const { default: parcel } = await import('@parcel/watcher');
    for (let folder of roots) {
      while (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) folder = dirname(folder);
      const real = realpathSync(folder);
      await parcel.subscribe(
        real,
        (_, events = []) => events.map(({ path }) => onPath(folder + path.slice(real.length))),
        { backend: 'inotify' },
      );
    }
  },
};

disk.mkdir('w');
setup?.(disk);
// Each is held to its own rule on links.
const mirror = new Mirror(roots, {
  followSymlinks: subject === 'chokidar' || (subject === 'watchkeep' && options?.followSymlinks),
});
const named = new Set();
await subjects[subject]((path) => named.add(path));

function isRight() {
  const now = mirror.disk();
  const wasNamed = (path) => named.has(path) || (dirname(path) !== path && wasNamed(dirname(path)));
  const differs = (path) => now.get(path) !== mirror.copy.get(path) && !now.get(path)?.startsWith('symlink');
  return [...now.keys(), ...mirror.copy.keys()].every(
    (path) => !differs(path) || wasNamed(path) || [...named].some((other) => isWithin(other, path)),
  );
}

for (const [index, step] of steps.entries()) {
  await sleep(250);
  [mirror.copy] = [mirror.disk(), named.clear()];
  await [step].flat()[0](disk);
  const right = await until(isRight, needsAudit || overflows ? 8000 : 1500).catch(() => false);
  if (!right) await new Promise(() => report({ right, step: index + 1 }));
}
report({ right: true });
