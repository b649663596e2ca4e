import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { times } from '../../support/disk.js';
import { until } from '../../support/until.js';
import { backend, disk, mirrored } from './support.js';

const allow = (watches) => writeFileSync('/proc/sys/user/max_inotify_watches', String(watches));

allow(20);
times(60, (n) => disk.write(`w/${n}/f`));
const { watcher, mirror, warnings, codes } = await mirrored('w');
assert.ok(watcher.status().polledDirectories > 40);

times(60, (n) => [disk.append(`w/${n}/f`), disk.write(`w/${n}/new/f`)]);
await mirror.becomesRight();
times(60, (n) => disk.append(`w/${n}/new/f`));
await watcher.sync();
mirror.assertRight();

if (backend === 'poll') {
  assert.deepEqual(codes(), []);
} else {
  assert.deepEqual(codes(), ['WATCH_LIMIT']);
  assert.match(
    warnings[0].message,
    /^Out of inotify watches at .*; polling \d+ folders instead. Raise fs.inotify.max_user_watches.$/,
  );
  allow(1000);
  await until(() => watcher.status().polledDirectories === 0);
  times(60, (n) => disk.append(`w/${n}/f`));
  await mirror.becomesRight();
}
await watcher.close();
