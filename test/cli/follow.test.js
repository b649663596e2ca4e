import { closeSync, openSync, readFileSync, statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { times } from '../support/disk.js';
import { isLinux, isWindows, tempDisk } from '../support/fixtures.js';
import { watchkeep } from '../support/processes.js';
import { until } from '../support/until.js';

const posix = test.skipIf(isWindows);

posix('changes prints what is new, and saves unless told not to', async () => {
  const disk = tempDisk();
  disk.write('a');
  const changes = async (...flags) =>
    (await watchkeep(['changes', '.', '--since', 'state', ...flags], { cwd: disk.at() }).ended).out;
  expect([await changes('--no-save'), await changes('--content'), await changes('--content')]).toEqual([
    'create ./\ncreate a\n',
    'create ./\ncreate a\n',
    '',
  ]);
  disk.write('a');
  disk.write('b');
  expect(JSON.parse(await changes('--json', '--content'))).toEqual({
    type: 'create',
    path: disk.at('b'),
    kind: 'file',
  });
  disk.write('state', 'mine');
  expect(await watchkeep(['changes', '.', '--since', 'state'], { cwd: disk.at() }).ended).toMatchObject({
    status: 1,
    err: expect.stringContaining('not a snapshot'),
  });
});

posix.each(['SIGINT', 'SIGKILL'])('--since keeps its snapshot current, up to a %s', async (signal) => {
  const disk = tempDisk();
  const first = await watchkeep(['.', '--since', 'state'], { cwd: disk.at() }).ready();
  await until(() => disk.exists('state'));
  disk.write('seen');
  await until(() => (signal === 'SIGINT' ? first.out : disk.read('state')).includes('seen'));
  first.kill(signal);
  await first.ended;
  disk.write('unseen');
  const second = await watchkeep(['.', '--since', 'state'], { cwd: disk.at() }).ready();
  await until(() => second.out !== '');
  expect([first.out, second.out]).toEqual(['create ./\ncreate seen\n', 'create unseen\n']);
});

describe.runIf(isLinux)('run', () => {
  const isAlive = (pid) => {
    try {
      return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
    } catch {
      return false;
    }
  };

  test('changes during a run cause exactly one more, and ignored ones none', async () => {
    const disk = tempDisk();
    disk.write('.gitignore', '*.log');
    const child = await watchkeep(
      [
        'run',
        '--',
        'sh',
        '-c',
        'echo run $(grep -o "[a-z.]*\\",\\"kind" "$WATCHKEEP_CHANGES" | cut -d\\" -f1); read _; touch out.log; exit 3',
      ],
      { cwd: disk.at() },
    ).ready();
    const runs = (text) => until(() => expect(child.out).toBe(text));
    await runs('run\n');
    for (const name of ['a', 'b', 'c']) disk.write(name);
    disk.remove('c');
    child.stdin.write('\n');
    await runs('run\nrun a b\n');
    child.stdin.write('\n');
    await until(() => child.err.split('exited with status 3').length === 3);
    disk.write('d');
    await runs('run\nrun a b\nrun d\n');
  });

  test.each(['SIGTERM', 'SIGKILL'])('--restart ends the whole group, and nothing outlives a %s', async (signal) => {
    const disk = tempDisk();
    const stubborn = 'trap "" TERM; sleep 600 & echo $$ $!; wait';
    const child = await watchkeep(
      ['run', disk.at('w'), '--restart', '--kill-after', '50ms', '--', 'sh', '-c', stubborn],
      { env: { ...process.env, TMPDIR: disk.at() } },
    ).ready();
    const pids = (count) => until(() => child.out.split('\n').length > count && child.out.trim().split(/\s/));
    const first = await pids(1);
    disk.write('w');
    const all = await pids(2);
    expect(all.map(isAlive)).toEqual(all.map((pid) => !first.includes(pid)));
    child.kill(signal);
    expect((await child.ended).status).toBe(signal === 'SIGKILL' ? signal : 0);
    await until(() => !all.some(isAlive));
  });
});

test('wait ends with 0 when the file is complete, and with 1 and the reason on a time-out', async () => {
  const disk = tempDisk();
  disk.write('a.out');
  const wait = (timeout) => watchkeep(['wait', disk.at('a.out'), '--marker', '{stem}.ok', '--timeout', timeout]).ended;
  expect(await wait('10ms')).toEqual({ status: 1, out: '', err: expect.stringContaining('there is no a.ok yet') });
  const waiting = wait('1m');
  disk.write('a.ok');
  expect(await waiting).toEqual({ status: 0, out: '', err: '' });
});

posix('tail goes on where it was stopped', async () => {
  const disk = tempDisk();
  disk.write('log', 'old\n');
  for (const [stopped, running] of [
    ['', 'one\n'],
    ['two\n', 'three\n'],
  ]) {
    disk.append('log', stopped);
    const child = await watchkeep(['tail', 'log', '--state', 'state'], { cwd: disk.at() }).ready();
    disk.append('log', running);
    await until(() => child.out.endsWith(running));
    child.kill('SIGINT');
    expect(await child.ended).toMatchObject({ status: 0, out: stopped + running });
  }
});

posix('diff --added can log into the folder that it watches', async () => {
  const disk = tempDisk();
  disk.write('a', 'old\n');
  const log = openSync(disk.at('d.log'), 'a');
  const child = await watchkeep(['diff', '.', '--added', '--store', 'store'], {
    cwd: disk.at(),
    stdio: ['ignore', log, 'pipe'],
  }).ready();
  closeSync(log);
  for (const line of ['one\n', 'two\n', 'three\n']) {
    disk.append('a', line);
    await until(() => disk.read('d.log').endsWith(line));
  }
  disk.write('image', Buffer.of(0, 0));
  await until(() => child.err.includes('create image: a binary file'));
  child.kill('SIGINT');
  expect([(await child.ended).status, disk.read('d.log'), disk.list('store')]).toEqual([0, 'one\ntwo\nthree\n', []]);
});

test.each([
  ['run', /command after --/],
  ['run -- no-such-program', /"no-such-program" was not found/],
  ['. --content --hash sha257', /--hash.*sha257/],
  ['wait a --timeout soon', /--timeout.*soon/],
  ['wait a --marker {file}', /marker.*\{file\}/],
  ['tail a --from middle', /middle.*start, end/],
  ['tail a --encoding klingon', /klingon/],
  ['changes .', /--since/],
  ['diff . --max-store-bytes lots', /lots/],
])('"%s" is wrong use', async (line, message) => {
  expect(await watchkeep(line.split(' ')).ended).toEqual({ status: 2, out: '', err: expect.stringMatching(message) });
});

// Through the command, because the second thread exists only in the built package.
posix('changes is exact for a snapshot that is large enough for two threads', async () => {
  const disk = tempDisk();
  const pathOf = (n) => `w/${n % 500}/${String(n).padEnd(200, '-')}`;
  times(5000, (n) => disk.write(pathOf(n), 'old'));
  const changes = async () => (await watchkeep(['changes', 'w', '--since', 'state'], { cwd: disk.at() }).ended).out;
  await changes();
  expect(statSync(disk.at('state')).size).toBeGreaterThan(2 ** 20);
  const actions = { modify: (path) => disk.write(path, 'new'), delete: disk.remove, create: disk.mkdir };
  const expected = times(150, (n) => {
    const type = Object.keys(actions)[n % 3];
    const path = type === 'create' ? `${pathOf(3 * n)}+/` : pathOf(3 * n);
    actions[type](path);
    return `${type} ${path}`;
  });
  expect((await changes()).trim().split('\n').sort()).toEqual(expected.sort());
  expect(await changes()).toBe('');
});
