import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { openInbox } from 'watchkeep/inbox';
import { mountShare } from '../../support/bindfs.js';
import { diskAt } from '../../support/disk.js';
import { until } from '../../support/until.js';

const disk = diskAt(process.argv[2]);
for (const folder of ['server/in', 'share']) disk.mkdir(folder);
await mountShare(disk.at('server'), disk.at('share'));
const handled = [];
const handler = ({ path }) => handled.push(readFileSync(path, 'utf8'));
const options = { ready: { settle: 1000 }, pollInterval: 20, done: disk.at('share/done'), onWarning() {} };

await assert.rejects(openInbox(disk.at('share/in'), handler, { ...options, ledger: disk.at('share/ledger') }), {
  code: 'REMOTE_MOUNT',
  message: /Put it on a local disk/,
});

const inbox = await openInbox(disk.at('share/in'), handler, { ...options, ledger: disk.at('ledger') });
disk.write('server/in/sub/a', '1');
await until(async () => /settling/.test((await inbox.files())[0].reason));
disk.append('server/in/sub/a', '2');
await inbox.idle();
assert.deepEqual([handled, disk.read('server/done/sub/a')], [['12'], '12']);
await inbox.close();
console.log('ok');
