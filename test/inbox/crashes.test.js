import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { contents, times } from '../support/disk.js';
import { isWindows, isWine, needs, otherDevice } from '../support/fixtures.js';
import { inboxBench } from '../support/inbox.js';
import { start } from '../support/processes.js';
import { until } from '../support/until.js';
import { logOf, seeded, startWorker } from './workers.js';

/** Windows has no signals, and a process that kills itself there ends with status 1. */
const KILLED_ITSELF = isWindows ? 1 : 'SIGKILL';
const KILLS = Number(process.env.KILLS ?? (isWine ? 12 : 102));

/** Kills a worker at random moments while files keep coming, and then counts every file. */
async function survive(kills, random, archive) {
  const { disk, open, filesIn } = inboxBench();
  const places = { done: (archive ?? disk).at('done'), failed: (archive ?? disk).at('failed') };
  const options = { ...places, concurrency: 4, attempts: 1000, ready: { settle: 0, marker: '.ok' } };
  const dropped = [];
  const drop = (round) => (n) => {
    // Names come again, so that the archive has to number them.
    const name = `d${n % 3}/${n === 0 ? 'flaky' : 'file'}-${n}.txt`;
    if (disk.exists(`in/${name}`) || disk.exists(`in/${name}.ok`)) return;
    dropped.push(`${round}:${n}`);
    disk.write(`in/${name}`, dropped.at(-1));
    disk.write(`in/${name}.ok`, 'marker');
  };
  for (let round = 0; round < kills; round++) {
    times(12, drop(round));
    const worker = startWorker(disk, { ...options, stays: true });
    await new Promise((resolve) => worker.stderr.once('data', resolve));
    await sleep(random() * 300);
    worker.kill('SIGKILL');
    expect(await worker.ended).toMatchObject({ status: 'SIGKILL', err: 'Ready\n' });
  }
  expect(await startWorker(disk, options).ended).toMatchObject({ status: 0, err: 'Ready\n' });

  const archived = Object.values(contents(places.done)).filter((text) => text !== '/');
  expect(archived.sort()).toEqual([...dropped, ...dropped.map(() => 'marker')].sort());
  expect(filesIn('in')).toEqual({});
  const starts = logOf(disk, 'start');
  const ended = new Set(logOf(disk, 'end').map(({ id }) => id));
  const identities = new Set(starts.map(({ id, content }) => `${content} ${id} ${ended.has(id)}`));
  expect([...identities].map((line) => line.replace(/ \S+/, '')).sort()).toEqual(
    dropped.map((content) => `${content} true`).sort(),
  );
  expect(starts.filter(({ name }) => !name.includes('flaky')).length).toBeLessThanOrEqual(dropped.length + 4 * kills);
  expect(await (await open()).status()).toMatchObject({ done: dropped.length, waiting: 0, active: 0, failed: 0 });
  return starts.filter(({ name, attempt }) => attempt > 1 && !name.includes('flaky')).length;
}

test(`after ${KILLS} kills, each file was handled under one id and is archived once`, {
  timeout: 2000 * Math.max(KILLS, 102),
}, async (context) => {
  const random = seeded();
  const repeats = await Promise.all([
    survive((KILLS * 2) / 3, random),
    survive(KILLS / 3, seeded(random() * 2 ** 32), otherDevice(context)),
  ]);
  // Otherwise no kill has hit a file in flight, and nothing was shown.
  expect(repeats[0] + repeats[1]).toBeGreaterThan(0);
});

test('a backlog that is handled in full rounds survives kills', { timeout: 180_000 }, async () => {
  const { disk, open, filesIn } = inboxBench();
  const [random, names] = [seeded(), times(isWine ? 400 : 2400, (n) => `file-${n}`)];
  for (const name of names) disk.write(`in/${name}`, name);
  const options = { concurrency: 64, attempts: 1000 };
  for (let kill = 0; kill < 4; kill++) {
    const worker = startWorker(disk, { ...options, stays: true });
    const enough = ((kill + random()) * names.length) / 5;
    await until(() => logOf(disk, 'end').length > enough);
    worker.kill('SIGKILL');
    await worker.ended;
  }
  expect(await startWorker(disk, options).ended).toMatchObject({ status: 0, err: 'Ready\n' });

  expect(contents(disk.at('done'))).toEqual(Object.fromEntries(names.map((name) => [name, name])));
  expect(filesIn('in')).toEqual({});
  const identities = (event) => [...new Set(logOf(disk, event).map(({ name, id }) => `${name} ${id}`))].sort();
  expect(identities('start')).toHaveLength(names.length);
  expect(identities('end')).toEqual(identities('start'));
  expect(logOf(disk, 'start').length).toBeLessThanOrEqual(names.length + 4 * options.concurrency);
  expect(await (await open()).status()).toMatchObject({ done: names.length, waiting: 0, active: 0, failed: 0 });
});

test('a file that kills the process fails alone', async () => {
  const { disk, filesIn } = inboxBench();
  for (const name of ['a', 'b', 'poison', 'z']) disk.write(`in/${name}`, '');
  const statuses = [];
  while (statuses.at(-1) !== 0 && statuses.length < 9) {
    statuses.push(
      (await startWorker(disk, { concurrency: 4, attempts: 2, pause: 100, poison: 'poison' }).ended).status,
    );
  }
  expect([statuses, Object.keys(filesIn('done'))]).toEqual([
    [KILLED_ITSELF, KILLED_ITSELF, 0],
    ['a', 'b', 'z'],
  ]);
  expect(JSON.parse(disk.read('failed/poison.error.json'))).toMatchObject({
    attempts: 2,
    error: expect.stringContaining('crashed'),
  });
});

test('files in .work outlive their ledger, with their names and markers', async () => {
  const { disk, open, handled, filesIn } = inboxBench();
  for (const name of ['a', 'a.ok', 'deep/a', 'deep/a.ok']) disk.write(`in/${name}`, name);
  const worker = startWorker(disk, { concurrency: 2, pause: 60_000, ready: { marker: '.ok' } });
  await until(() => logOf(disk, 'start').length === 2);
  await expect(open({ ledger: disk.at('new') })).rejects.toMatchObject({ code: 'LOCKED' });
  worker.kill('SIGKILL');
  await worker.ended;
  await (await open({ ledger: disk.at('new'), ready: { marker: '.ok' } })).idle();
  expect(handled.sort()).toEqual(['a=a', 'deep/a=deep/a']);
  expect(filesIn('done')).toEqual({ a: 'a', 'a.ok': 'a.ok', 'deep/a': 'deep/a', 'deep/a.ok': 'deep/a.ok' });
});

async function traceWorker(context, disk, flags, options = {}) {
  needs(context, 'strace', 'strace', '-f', '-o', '/dev/null', 'true');
  const worker = startWorker(
    disk,
    { waitsForInput: true, ...options },
    { env: { ...process.env, UV_USE_IO_URING: '0' } },
  );
  await worker.ready();
  const strace = start(['strace', '-f', '-y', '-o', disk.at('trace'), ...flags, '-p', String(worker.pid)]);
  await until(() => strace.err.includes('attached'));
  disk.write('a.part', 'x');
  disk.move('a.part', 'in/a');
  worker.stdin.end('go');
  expect((await worker.ended).status).toBe(0);
  await strace.ended;
  return disk.read('trace');
}

test('an open that fails with EBUSY is tried again', async (context) => {
  const { disk, filesIn } = inboxBench();
  const trace = await traceWorker(context, disk, [
    '-P',
    disk.at('in/a'),
    '-e',
    'trace=openat',
    '-e',
    'inject=openat:error=EBUSY:when=1..2',
  ]);
  expect([trace.match(/INJECTED/g).length, filesIn('done')]).toEqual([2, { a: 'x' }]);
});

test('a file that was given up on fails, even if the sync after its claim fails', async (context) => {
  const { disk, filesIn } = inboxBench();
  disk.mkdir('in/.work');
  const failSync = ['-P', disk.at('in'), '-e', 'trace=fsync', '-e', 'inject=fsync:error=EIO:when=1'];
  const trace = await traceWorker(context, disk, failSync, { ready: { settle: 0, marker: '.ok', giveUp: 0 } });
  expect(trace).toContain('INJECTED');
  expect([logOf(disk, 'start'), Object.keys(filesIn('failed'))]).toEqual([[], ['a', 'a.error.json']]);
});

test('each step is on the disk before the next begins', async (context) => {
  const { disk } = inboxBench();
  const trace = await traceWorker(context, disk, ['-e', 'trace=fsync,fdatasync,renameat2,openat']);
  const words = {
    claim: /renameat2.*\/in\/a"/,
    archive: /renameat2/,
    commit: /sync.*ledger-wal/,
    handle: /openat.*\/log"/,
    'sync-in': /fsync.*\/in>/,
    'sync-done': /fsync.*\/done>/,
  };
  const steps = trace
    .split('\n')
    .flatMap((line) =>
      line.includes('resumed') ? [] : (Object.keys(words).find((word) => words[word].test(line)) ?? []),
    );
  expect(steps.join(' ')).toMatch(/claim sync-in (commit )+handle handle (commit )+archive sync-done commit/);
});
