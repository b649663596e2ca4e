import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mountShare } from '../../support/bindfs.js';
import { until } from '../../support/until.js';
import { backend, disk, mirrored } from './support.js';

disk.write('server/sub/a');
disk.mkdir('w/share');
const daemon = await mountShare(disk.at('server'), disk.at('w/share'));
const { watcher, mirror, warnings, codes, unsubscribe } = await mirrored('w');
assert.deepEqual(codes(), backend === 'poll' ? [] : ['REMOTE_MOUNT']);
assert.equal(watcher.status().polledDirectories, backend === 'poll' ? 3 : 2);

// Changes from behind raise no event.
disk.append('server/sub/a');
disk.write('server/new/b');
await mirror.becomesRight();
disk.remove('server/new');
await watcher.sync();
mirror.assertRight();
mirror.log.length = 0;

// A mount that is made later is found by the audit.
disk.mkdir('later/share');
const audited = await mirrored('later', { auditInterval: 20 });
await mountShare(disk.at('server'), disk.at('later/share'));
await until(() => audited.watcher.status().polledDirectories >= 2);
await audited.watcher.close();

// A mount that hangs holds up neither the event loop nor, for long, the local files.
// The mirror reads a changed file synchronously, and a file whose digest times out counts as changed. So it must wait.
warnings.length = 0;
const held = [];
let onChanges = (changes) => held.push(changes);
unsubscribe();
watcher.subscribe((changes) => onChanges(changes));
daemon.kill('SIGSTOP');
await until(() => warnings.some(({ message }) => message.includes('does not answer')));
disk.write('w/local');
await until(() => held.flat().some(({ path }) => path === disk.at('w/local')));
daemon.kill('SIGCONT');
for (const changes of held) mirror.apply(changes);
onChanges = mirror.apply;
disk.append('server/sub/a');
await mirror.becomesRight();
await watcher.sync();

// A mount that answers with errors, and is then mounted anew.
warnings.length = 0;
daemon.kill('SIGKILL');
await until(() => codes().includes('UNREADABLE'));
await watcher.sync();
disk.append('server/sub/a');
execFileSync('mount', ['--bind', disk.at('server'), disk.at('w/share')]);
await mirror.becomesRight();
assert.deepEqual(
  mirror.log.filter(({ type }) => type === 'delete'),
  [],
);
await watcher.close();
