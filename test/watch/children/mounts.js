import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { linkSync } from 'node:fs';
import { disk, mirrored } from './support.js';

disk.write('w/point/below');
disk.write('w/original/f');
disk.mkdir('w/bound');
execFileSync('mount', ['--bind', disk.at('w/original'), disk.at('w/bound')]);
const { watcher, mirror } = await mirrored('w', { auditInterval: 20 });

disk.append('w/bound/f');
await watcher.sync();
mirror.assertRight();

execFileSync('mount', ['-t', 'tmpfs', 'none', disk.at('w/point')]);
disk.write('w/point/above');
await mirror.becomesRight();
execFileSync('umount', ['--lazy', disk.at('w/point')]);
await mirror.becomesRight();
await watcher.close();

// Two devices give their files the same inode numbers.
for (const name of ['p', 'q']) {
  disk.mkdir(`twins/${name}`);
  execFileSync('mount', ['-t', 'tmpfs', 'none', disk.at(`twins/${name}`)]);
  disk.write(`twins/${name}/a`);
}
linkSync(disk.at('twins/p/a'), disk.at('twins/p/b'));
const twins = await mirrored('twins');
disk.append('twins/p/a');
assert.deepEqual(
  (await twins.watcher.changes()).map(({ path }) => path).sort(),
  ['twins/p/a', 'twins/p/b'].map(disk.at),
);
await twins.watcher.close();
