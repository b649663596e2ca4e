import { mkdirSync } from 'node:fs';
import { readFile, rename } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { report } from './subjects.js';

const [subject, folder, ledger, files, mode] = process.argv.slice(2);
const CONCURRENCY = 64;
let handled = 0;
let first;

const subjects = {
  async watchkeep() {
    const { openInbox } = await import('watchkeep/inbox');
    const handler = async ({ path }) => {
      first ??= performance.now() - start;
      await readFile(path);
      handled++;
    };
    // The files are at rest, but were written less than five seconds ago.
    const options = { ledger, concurrency: CONCURRENCY, ready: { settle: 100 }, dedupe: mode === 'dedupe' };
    const inbox = await openInbox(folder, handler, options);
    await inbox.idle();
    await inbox.close();
  },
  // What people write by hand: no ledger, no sync, no check that a file is complete.
  async chokidar() {
    const { watch } = await import('chokidar');
    const done = `${folder}-done`;
    mkdirSync(done);
    const queue = [];
    let running = 0;
    await new Promise((resolve) => {
      const work = async () => {
        running++;
        while (queue.length > 0) {
          const path = queue.pop();
          first ??= performance.now() - start;
          await readFile(path);
          await rename(path, join(done, basename(path)));
          if (++handled === Number(files)) resolve();
        }
        running--;
      };
      watch(folder).on('add', (path) => {
        queue.push(path);
        if (running < CONCURRENCY) work();
      });
    });
  },
};

const start = performance.now();
await subjects[subject]();
if (handled !== Number(files)) throw new Error(`${subject} handled ${handled} of ${files} files.`);
report({ time: performance.now() - start, first, memory: process.resourceUsage().maxRSS / 1000 });
