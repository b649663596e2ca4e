import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { needs } from '../support/fixtures.js';
import { inboxBench } from '../support/inbox.js';
import { freePort } from '../support/ports.js';
import { start } from '../support/processes.js';
import { until } from '../support/until.js';

const CONTENT = randomBytes(200_000).toString('hex');

/** The writers are slow, and the settle time is far shorter than their pauses. */
async function upload(command, prepare = () => {}) {
  const { disk, open, handled } = inboxBench();
  disk.write('big.txt', CONTENT);
  await prepare(disk);
  const inbox = await open({ ready: { settle: 10 } });
  expect(await start(command, { cwd: disk.at() }).ended).toMatchObject({ status: 0 });
  await until(() => handled.length > 0);
  await inbox.idle();
  expect(handled.map((line) => line === `big.txt=${CONTENT}`)).toEqual([true]);
}

test.for([[[]], [['--inplace', '--preallocate']]])('rsync %j', async ([flags], context) => {
  needs(context, 'rsync', 'rsync', '--version');
  await upload(['rsync', '-t', '--bwlimit=400', ...flags, 'big.txt', 'in/']);
});

test('curl --limit-rate', async (context) => {
  needs(context, 'curl', 'curl', '--version');
  const server = createServer(async (_, response) => {
    for (const part of CONTENT.match(/.{1,100000}/g)) await sleep(response.write(part) ? 100 : 150);
    response.end();
  }).listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  await once(server, 'listening');
  await upload([
    'curl',
    '-s',
    '--noproxy',
    '*',
    '--limit-rate',
    '300k',
    '-o',
    'in/big.txt',
    `http://127.0.0.1:${server.address().port}/`,
  ]);
});

test('an FTP upload to vsftpd', async (context) => {
  needs(context, 'vsftpd and curl', 'sh', '-c', 'test -x /usr/sbin/vsftpd && command -v curl');
  const port = await freePort();
  await upload(
    ['curl', '-s', '--noproxy', '*', '--limit-rate', '200k', '-T', 'big.txt', `ftp://127.0.0.1:${port}/`],
    async (disk) => {
      const on = ['listen', 'run_as_launching_user', 'anonymous_enable', 'write_enable', 'anon_upload_enable'].map(
        (key) => `${key}=YES`,
      );
      const where = [`listen_port=${port}`, 'listen_address=127.0.0.1', `anon_root=${disk.at('in')}`];
      disk.write(
        'vsftpd.conf',
        [...on, ...where, 'seccomp_sandbox=NO', 'isolate=NO', 'isolate_network=NO', ''].join('\n'),
      );
      chmodSync(disk.at('vsftpd.conf'), 0o600);
      start(['/usr/sbin/vsftpd', disk.at('vsftpd.conf')], { cwd: disk.at('in') });
      await until(async () => {
        const socket = connect(port, '127.0.0.1');
        await once(socket, 'data').finally(() => socket.destroy());
      });
    },
  );
});
