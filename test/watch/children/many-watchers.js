import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { inotifyInstances, times, watchCount } from '../../support/disk.js';
import { backend, disk, mirrored } from './support.js';

writeFileSync('/proc/sys/user/max_inotify_instances', '128');
let signals = 0;
process.on('SIGUSR2', () => signals++);
const pester = setInterval(() => process.kill(process.pid, 'SIGUSR2'), 1);

times(500, (n) => disk.mkdir(`w/${n}`));
const all = await Promise.all(times(500, (n) => mirrored(`w/${n}`, { pollInterval: 200 })));
assert.equal(inotifyInstances().length, backend === 'poll' ? 0 : 1);

times(500, (n) => disk.write(`w/${n}/sub/f`));
for (const { mirror } of all) await mirror.becomesRight();
assert.deepEqual(
  all.flatMap(({ warnings }) => warnings),
  [],
);
assert.ok(signals > 0);

clearInterval(pester);
await Promise.all(all.map(({ watcher }) => watcher.close()));
assert.equal(watchCount(), 0);
