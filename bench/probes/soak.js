// A watcher and an inbox under steady churn. At the end of each tenth of the time, it notes what they hold.
import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { watch } from 'watchkeep';
import { openInbox } from 'watchkeep/inbox';
import { diskAt, times, watchCount } from '../../test/support/disk.js';
import { report } from './subjects.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');
const [disk, seconds] = [diskAt(process.argv[2]), Number(process.argv[3])];
for (const folder of ['tree', 'in/sub']) disk.mkdir(folder);

let changes = 0;
const watcher = await watch(disk.at('tree'));
watcher.subscribe((batch) => (changes += batch.length));
const handler = ({ name, path, attempt }) =>
  name.includes('-0.') && attempt === 1 ? Promise.reject(new Error('no')) : readFile(path);
const options = {
  ledger: disk.at('ledger'),
  concurrency: 8,
  ready: { settle: 50 },
  backoff: 10,
  dedupe: true,
  retention: 5000,
};
const inbox = await openInbox(disk.at('in'), handler, options);

/** Every name is new, so that whatever is kept by name would show. */
async function churn(round) {
  times(20, (n) => disk.write(`tree/new-${round}/${n % 4}/file-${round}-${n}`));
  times(6, (n) => disk.write(`in/${n % 2 ? 'sub/' : ''}${round}-${n}.part`));
  await sleep(50);
  disk.move(`tree/new-${round}`, `tree/old-${round}`);
  disk.remove(`tree/old-${round - 10}`);
  for (const name of times(6, (n) => `in/${n % 2 ? 'sub/' : ''}${round}-${n}`))
    disk.move(`${name}.part`, `${name}.csv`);
  await sleep(50);
}

const samples = [];
let round = 0;
while (samples.length < 10) {
  for (const end = performance.now() + seconds * 100; performance.now() < end; ) await churn(round++);
  await Promise.all([watcher.sync(), inbox.idle()]);
  collectGarbage();
  const { heapUsed, rss } = process.memoryUsage();
  const { done } = await inbox.status();
  if (done !== round * 6) throw new Error(`${done} of ${round * 6} files are done.`);
  samples.push({
    changes,
    done,
    heap: heapUsed / 1e6,
    resident: rss / 1e6,
    descriptors: readdirSync('/proc/self/fd').length,
    watches: watchCount(),
  });
}
report(samples);
