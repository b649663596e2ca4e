import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { openInbox } from 'watchkeep/inbox';
import { diskAt } from '../../support/disk.js';
import { until } from '../../support/until.js';

const disk = diskAt(process.argv[2]);
for (const folder of ['.', 'in', 'locked']) disk.mkdir(folder);
for (const folder of ['.', 'in']) chmodSync(disk.at(folder), 0o777);
// It stays root, so that we can neither lease its files nor see it in /proc.
const writer = spawn('sh', { cwd: disk.at('in'), stdio: ['pipe', 'inherit', 'inherit'] });
const write = (script) => writer.stdin.write(`${script}\n`);

const handled = [];
const handler = ({ name, path }) => handled.push(`${name}=${readFileSync(path, 'utf8')}`);
const inbox = await openInbox(disk.at('in'), handler, {
  ready: { settle: 20 },
  ledger: disk.at('ledger'),
  onWarning() {},
});
process.setuid('nobody');
const reasonFor = async (name) => (await inbox.files({ search: name }))[0].reason;

write('exec 3>a.part; printf half >&3; mv a.part a; (umask 077; printf secret >private); touch ../sent');
await until(() => disk.exists('sent'));
await inbox.idle();
assert.deepEqual(handled, []);
assert.match(await reasonFor('private'), /permission denied/);
write('printf " and half" >&3; exec 3>&-; chmod 644 private');
await until(() => handled.length === 2);
assert.deepEqual(handled.sort(), ['a=half and half', 'private=secret']);

const other = (folder, options) => openInbox(disk.at(folder), handler, { ledger: disk.at('other'), ...options });
await assert.rejects(other('locked'), { code: 'PERMISSION_DENIED', message: /or use "keep"/ });
await assert.rejects(other('in', { failed: disk.at('locked/failed') }), {
  code: 'PERMISSION_DENIED',
  message: /"failed" folder/,
});
await assert.rejects(other('in'), { code: 'LOCKED' });
await inbox.close();
writer.stdin.end();
console.log('ok');
