import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { disk, mirrored } from './support.js';

// ext4 with small inodes keeps whole seconds.
disk.mkdir('mount');
execFileSync('mkfs.ext4', ['-q', '-I', '128', disk.at('image'), '8M'], { stdio: 'ignore' });
execFileSync('mount', ['-o', 'loop', disk.at('image'), disk.at('mount')]);
disk.write('mount/w/a', '1000');
disk.write('mount/w/untouched');
assert.equal(statSync(disk.at('mount/w/a')).ctimeMs % 1000, 0);
const { watcher, mirror } = await mirrored('mount/w');

for (let version = 1001; version < 1020; version++) {
  if (version % 5 === 0) disk.flood('mount/w');
  disk.write('mount/w/a', String(version));
  await watcher.sync();
  mirror.assertRight();
}
assert.deepEqual([...new Set(mirror.log.map(({ path }) => path))], [disk.at('mount/w/a')]);
await watcher.close();
