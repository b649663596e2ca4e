import { execFileSync } from 'node:child_process';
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
