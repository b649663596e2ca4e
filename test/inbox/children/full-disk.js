import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { openInbox } from 'watchkeep/inbox';
import { diskAt } from '../../support/disk.js';
import { until } from '../../support/until.js';

const disk = diskAt(process.argv[2]);
const fill = (folder) => assert.throws(() => disk.write(`${folder}/ballast`, Buffer.alloc(2e6)), { code: 'ENOSPC' });
for (const folder of ['in', 'archive', 'state']) disk.mkdir(folder);
for (const folder of ['archive', 'state'])
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=1m', 'none', disk.at(folder)]);

const [handled, warnings] = [[], []];
const inbox = await openInbox(disk.at('in'), ({ name }) => handled.push(name), {
  ready: { settle: 0 },
  done: disk.at('archive'),
  ledger: disk.at('state/ledger'),
  onWarning: ({ code }) => warnings.push(code),
});

fill('archive');
disk.write('in/a', 'precious');
await inbox.idle();
const [stuck] = await inbox.files();
assert.match(stuck.reason, /cannot be moved to the done folder: no space left/);
assert.deepEqual([disk.read(stuck.path), disk.list('archive')], ['precious', ['ballast']]);
disk.remove('archive/ballast');
await until(() => disk.read('archive/a') === 'precious');
await inbox.idle();

fill('state');
disk.write('in/b', 'precious');
await until(() => warnings.includes('LEDGER_UNAVAILABLE'));
disk.remove('state/ballast');
await inbox.idle();
assert.deepEqual(
  [handled, disk.list('archive'), [...new Set(warnings)]],
  [
    ['a', 'b'],
    ['a', 'b'],
    ['NO_SPACE', 'LEDGER_UNAVAILABLE'],
  ],
);
await inbox.close();
console.log('ok');
