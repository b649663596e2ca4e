import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

/** Each imports its library, watches with default options, and calls `onPath` for each new file. */
export const subjects = {
  async watchkeep(folder, onPath) {
    const { watch } = await import('watchkeep');
    (await watch(folder)).subscribe((changes) => {
      for (const { path } of changes) onPath(path);
    });
  },
  async parcel(folder, onPath) {
    const { default: parcel } = await import('@parcel/watcher');
    const listener = (_, events) => {
      for (const { path } of events) onPath(path);
    };
    await parcel.subscribe(folder, listener, process.platform === 'linux' ? { backend: 'inotify' } : {});
  },
  async chokidar(folder, onPath) {
    const { watch } = await import('chokidar');
    const watcher = watch(folder);
    await once(watcher, 'ready');
    watcher.on('add', onPath);
  },
  'chokidar, ignoreInitial': (folder) => readyIn('chokidar', folder),
  'watchkeep/chokidar': (folder) => readyIn('watchkeep/chokidar', folder),
};

async function readyIn(library, folder) {
  await once((await import(library)).watch(folder, { ignoreInitial: true }), 'ready');
}

/** Processor time so far, of all threads, in milliseconds. */
export function cpu() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Waits until the process has next to nothing to do. */
export async function atRest() {
  for (let before = Number.NEGATIVE_INFINITY; cpu() - before > 15; ) {
    before = cpu();
    await sleep(200);
  }
}

export function report(figures) {
  process.stdout.write(JSON.stringify(figures), () => process.exit());
}
