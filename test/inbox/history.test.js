import { chmodSync, cpSync, statSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { times } from '../support/disk.js';
import { gate, inboxBench } from '../support/inbox.js';
import { until } from '../support/until.js';

describe('dedupe', () => {
  test('sets aside content that was done before, across restarts, and names the first', async () => {
    const { disk, open, handled, recordOf, filesIn } = inboxBench();
    disk.write('in/monday', 'same');
    disk.write('in/bad', 'broken');
    const first = await open({ attempts: 1, handler: ({ name }) => name === 'bad' && Promise.reject(new Error('no')) });
    await first.idle();
    await first.close();
    disk.write('in/tuesday', 'same');
    disk.write('in/again', 'broken');
    await (await open({ dedupe: true })).idle();
    expect(handled.slice(2)).toEqual(['again=broken']);
    expect(await recordOf('tuesday')).toMatchObject({
      state: 'duplicate',
      attempts: 0,
      reason: expect.stringContaining('same content as monday'),
    });
    expect(filesIn('in/.duplicates')).toEqual({ tuesday: 'same' });
  });

  test('forgets after its time', async () => {
    const { disk, open, handled, recordOf } = inboxBench();
    const inbox = await open({ dedupe: 50 });
    disk.write('in/a', 'same');
    await inbox.idle();
    await until(async () => Date.now() - Date.parse((await recordOf('a')).finishedAt) > 60);
    disk.write('in/b', 'same');
    await inbox.idle();
    expect(handled).toEqual(['a=same', 'b=same']);
  });

  test('twins that arrive together wait for the first, and one takes over if it fails', async () => {
    const { disk, open, calls } = inboxBench();
    times(6, (n) => disk.write(`in/${n}`, 'same'));
    const inbox = await open({
      dedupe: true,
      concurrency: 6,
      attempts: 1,
      handler: () => calls.length === 1 && Promise.reject(new Error('no')),
    });
    await inbox.idle();
    expect([calls.length, await inbox.status()]).toMatchObject([2, { failed: 1, done: 1, duplicate: 4 }]);
  });
});

describe('keep', () => {
  test('handles only new content, and writes nothing in the folder', async () => {
    const { disk, open, handled, calls } = inboxBench();
    for (const name of ['touched', 'changed', 'replaced', 'same']) disk.write(`in/${name}`, 'one');
    utimesSync(disk.at('in/changed'), 1000, 1000);
    const folderTime = statSync(disk.at('in')).mtimeMs;
    const first = await open({ keep: true });
    await first.idle();
    await first.close();
    expect([handled.splice(0).length, statSync(disk.at('in')).mtimeMs, calls[0].path]).toEqual([
      4,
      folderTime,
      disk.at('in/changed'),
    ]);

    const second = await open({ keep: true });
    utimesSync(disk.at('in/touched'), 2000, 2000);
    chmodSync(disk.at('in/touched'), 0o600);
    disk.write('in/changed', 'two');
    utimesSync(disk.at('in/changed'), 1000, 1000);
    disk.remove('in/replaced');
    disk.write('in/heir', 'one');
    await second.idle();
    expect(handled.splice(0).sort()).toEqual(['changed=two', 'heir=one']);
    await second.close();

    // Restored from a backup, every file has a new inode and ctime.
    disk.move('in', 'backup');
    cpSync(disk.at('backup'), disk.at('in'), { recursive: true });
    const third = await open({ keep: true });
    await third.idle();
    expect([handled, await third.status()]).toMatchObject([[], { waiting: 0, done: 6 }]);
  });

  test('a write during the handler leads to one more call, under a new id', async () => {
    const { disk, open, handled, calls } = inboxBench();
    const release = gate();
    const inbox = await open({ keep: true, concurrency: 4, handler: () => release });
    disk.write('in/a', 'one');
    await until(() => handled.length === 1);
    disk.write('in/a', 'two');
    release.open();
    await inbox.idle();
    expect([handled, calls[0].id === calls[1].id]).toEqual([['a=one', 'a=two'], false]);
  });

  test('a failed file stays failed across a restart, until it is retried or changed', async () => {
    const { disk, open, calls, recordOf } = inboxBench();
    disk.write('in/a');
    const first = await open({ keep: true, attempts: 1, handler: () => Promise.reject(new Error('no')) });
    await first.idle();
    await first.close();
    const second = await open({ keep: true });
    await second.idle();
    expect([calls.length, disk.list('in')]).toEqual([1, ['a']]);
    await second.retry(calls[0].id);
    await second.idle();
    expect(await recordOf('a')).toMatchObject({ id: calls[0].id, state: 'done' });
  });
});

describe('retention', () => {
  test('deletes only what this inbox archived as done, with its marker and its empty folders', async () => {
    const { disk, open, filesIn } = inboxBench();
    const options = {
      attempts: 1,
      ready: { marker: '.ok' },
      dedupe: true,
      handler: ({ name }) => name === 'bad' && Promise.reject(new Error('no')),
    };
    for (const name of ['deep/a', 'edited', 'bad'])
      for (const path of [`in/${name}`, `in/${name}.ok`]) disk.write(path);
    const first = await open(options);
    await first.idle();
    await first.close();
    disk.write('done/edited', 'by someone');
    disk.write('done/foreign');

    const patient = await open({ ...options, retention: 3_600_000 });
    await patient.idle();
    await patient.close();
    expect(disk.exists('done/deep/a')).toBe(true);

    const inbox = await open({ ...options, retention: 1 });
    await until(() => expect(disk.list('done')).toEqual(['edited', 'edited.ok', 'foreign']));
    expect(Object.keys(filesIn('failed'))).toEqual(['bad', 'bad.error.json', 'bad.ok']);
    disk.write('in/again', 'in/deep/a');
    disk.write('in/again.ok');
    await inbox.idle();
    expect(await inbox.status()).toMatchObject({ done: 2, duplicate: 1 });
  });
});

test.each(['history', 'history/{year}/{month}', '{date}', 'old-{date}/x'])(
  'the archive %s inside the inbox is never input',
  async (done) => {
    const { disk, open, handled } = inboxBench();
    const options = {
      done: disk.at(`in/${done}`),
      failed: disk.at('in/rejects'),
      ledger: disk.at('in/ledger.db'),
      temporary: [],
      attempts: 1,
    };
    const inbox = await open({ ...options, handler: ({ name }) => name === 'b' && Promise.reject(new Error('no')) });
    for (const name of ['a', 'b', 'history-of-art/c']) disk.write(`in/${name}`, '');
    await inbox.idle();
    await inbox.idle();
    expect([handled.sort(), (await inbox.status()).waiting]).toEqual([['a=', 'b=', 'history-of-art/c='], 0]);
  },
);
