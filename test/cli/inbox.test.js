import { closeSync, openSync } from 'node:fs';
import { expect, test } from 'vitest';
import { times } from '../support/disk.js';
import { isLinux, needs, tempDisk } from '../support/fixtures.js';
import { COMMAND, start, watchkeep } from '../support/processes.js';
import { until } from '../support/until.js';

function shell() {
  const disk = tempDisk();
  disk.mkdir('in');
  const options = { cwd: disk.at(), env: { ...process.env, XDG_STATE_HOME: disk.at('state') } };
  const begin = (line, ...more) => watchkeep([...line.split(' '), ...more], options);
  return { disk, options, begin, run: (...args) => begin(...args).ended };
}

const isAlive = (disk, file) =>
  /^\d+ \(.*\) [^Z]/.test(
    disk.exists(`/proc/${disk.read(file).trim()}`) ? disk.read(`/proc/${disk.read(file).trim()}/stat`) : '',
  );

test.runIf(isLinux)('--once prints a line a file, passes names as text, and tells of failure', async () => {
  const { disk, run } = shell();
  for (const name of ['$(touch x)', '-rf', 'a\n\x1b[31m$&', 'bad', 'caf\udce9'])
    disk.write(`in/${name}`, name === 'bad' ? '' : 'x');
  const script =
    '[ "$1" = "$WATCHKEEP_FILE" ] && [ -n "$WATCHKEEP_ID" ] || exit 9; [ -s "$1" ] || { echo "$WATCHKEEP_NAME $WATCHKEEP_ATTEMPT is empty" >&2; exit 3; }';
  const { status, out } = await run(
    'inbox in --once --settle 0 --order name --attempts 2 --backoff 1ms -- sh -c',
    script,
    'sh',
    '{}',
  );
  expect([status, disk.exists('x')]).toEqual([1, false]);
  expect(out.split('\n').sort()).toEqual([
    '',
    'done      $(touch x)',
    'done      -rf',
    'done      a\\n\\x1b[31m$&',
    'done      caf\\xe9',
    'failed    bad: sh exited with status 3: bad 2 is empty',
  ]);
  expect(JSON.parse(disk.read('in/.failed/bad.error.json')).output).toBe('bad 2 is empty\n');

  expect((await run('retry in --all')).out).toBe('1 file will be retried when the inbox next runs.\n');
  const again = await run('inbox in --once --json -- true');
  expect([again.status, JSON.parse(again.out)]).toMatchObject([0, { name: 'bad', state: 'done' }]);
});

test.runIf(isLinux)(
  'status says why each file is still there, and retry, pause and resume reach a running inbox',
  async () => {
    const { disk, begin, run } = shell();
    const inbox = await begin(
      'inbox in --marker .ok --include *.csv --backoff 8s --attempts 2 -- grep -q good {}',
    ).ready();
    for (const name of ['unmarked.csv', 'a.csv.part', 'notes.txt', 'lonely.csv.ok', 'bad.csv', 'bad.csv.ok'])
      disk.write(`in/${name}`, 'x');
    const writer = openSync(disk.at('in/open.csv'), 'w');
    disk.write('in/open.csv.ok');
    await until(() => inbox.err.includes('attempt 1 failed'));
    expect((await run('status in')).out.replace(/in \d+ s/, 'in 8 s').split('\n')).toEqual([
      'Running: 4 waiting, 0 active, 0 done, 0 failed, 0 duplicate',
      'waiting   bad.csv: retry in 8 s; attempt 1 failed: grep exited with status 1',
      'waiting   a.csv.part: it has a temporary name',
      'waiting   open.csv: it is still open for writing',
      'waiting   unmarked.csv: there is no unmarked.csv.ok yet',
      'ignored   lonely.csv.ok: it is a marker or checksum file, and its file is not here',
      'ignored   notes.txt: "include" or "ignore" leaves it out',
      '',
    ]);
    const [, { id }] = (await run('status in --json')).out
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect((await run(`retry in ${id}`)).out).toBe('bad.csv will be retried.\n');
    await until(() => inbox.out.includes('failed    bad.csv'));
    await run('pause in');
    expect((await run('status in --state failed')).out).toMatch(
      new RegExp(`^Running, paused: .*\nfailed +bad.csv: grep .* \\(id ${id}\\)\n$`),
    );
    await run('resume in');
    disk.write('in/.failed/bad.csv', 'good');
    await run('retry in --all');
    await until(() => inbox.out.includes('done      bad.csv'));
    closeSync(writer);
  },
);

test.runIf(isLinux)('a time-out ends the whole process group, and keeps the last output', async () => {
  const { disk, run } = shell();
  disk.write('in/a');
  const { out } = await run(
    'inbox in --once --settle 0 --attempts 1 --timeout 500ms -- sh -c',
    'echo so far; sleep 600 & echo $! >pid; wait',
  );
  expect([out, isAlive(disk, 'pid')]).toEqual(['failed    a: it timed out after 500 ms\n', false]);
  expect(JSON.parse(disk.read('in/.failed/a.error.json')).output).toBe('so far\n');
});

test.runIf(isLinux).each([1, 2])('%i interrupt(s)', async (interrupts) => {
  const { disk, begin } = shell();
  for (const name of 'ab') disk.write(`in/${name}`);
  const inbox = begin(
    'inbox in --settle 0 --order name -- sh -c',
    'echo $$ >pid; until [ -e go ]; do sleep 0.02; done',
  );
  await until(() => disk.read('pid') !== '');
  inbox.kill('SIGTERM');
  await until(() => inbox.err.includes('Finishing 1 file in flight'));
  if (interrupts === 2) inbox.kill('SIGINT');
  else disk.write('go');
  expect(await inbox.ended).toMatchObject(
    interrupts === 2 ? { status: 'SIGINT', out: '' } : { status: 0, out: 'done      a\n' },
  );
  await until(() => !isAlive(disk, 'pid'));
  expect(disk.exists('in/b')).toBe(true);
});

test('a backlog shows a progress bar on a terminal', async (context) => {
  needs(context, 'script', 'script', '--version');
  const { disk, options } = shell();
  times(20, (n) => disk.write(`in/${n}`));
  const line = `'${process.execPath}' '${COMMAND}' inbox in --once --settle 0 -- sleep 0.03`;
  const { out } = await start(['script', '-qec', line, '/dev/null'], {
    ...options,
    env: { ...options.env, TERM: 'xterm' },
  }).ended;
  expect(out).toMatch(/█+░+ \d+ of 20 files, about \d+ s left/);
});

test('a mistyped command is pointed out', async () => {
  expect((await shell().begin('stauts in').ready()).err).toContain('Did you mean "watchkeep status"?');
});

test.each([
  ['inbox in', 2, 'after --'],
  ['inbox in a.csv -- true', 2, 'in quotes'],
  ['inbox in -- no-such-program', 2, 'was not found on the PATH'],
  ['inbox in -- sh -c cat<{}', 2, 'WATCHKEEP_FILE'],
  ['inbox in --concurrency 0 -- true', 2, '--concurrency must be a whole number from 1 to 1024'],
  ['inbox in --dedupe --dedupe-for 3d -- true', 2, 'cannot be used with'],
  ['inbox nowhere -- true', 1, 'Make the folder'],
  ['status in', 1, 'There is no inbox'],
  ['retry in', 2, 'or --all'],
])('%s is refused', async (line, status, message) => {
  expect(await shell().run(line)).toEqual({ status, out: '', err: expect.stringContaining(message) });
});
