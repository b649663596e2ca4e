import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { backend, disk, mirrored } from './support.js';

writeFileSync('/proc/sys/user/max_inotify_instances', '0');
disk.mkdir('w');
const { watcher, mirror, warnings } = await mirrored('w');
disk.write('w/a/f');
await mirror.becomesRight();
assert.equal(warnings.length, backend === 'poll' ? 0 : 1);
for (const { message } of warnings) assert.match(message, /Raise fs.inotify.max_user_instances/);
await watcher.close();
