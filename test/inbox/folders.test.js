import { hash } from 'node:crypto';
import { closeSync, openSync, statSync, writeSync } from 'node:fs';
import { expect, test } from 'vitest';
import { unzip } from 'watchkeep/files';
import { copyTo, openInbox, postFile, route, rowsTo, runCommand, steps, unzipTo, zipTo } from 'watchkeep/inbox';
import { contents } from '../support/disk.js';
import { needsRoot, otherDevice, tempDisk } from '../support/fixtures.js';
import { inboxBench } from '../support/inbox.js';
import { runChild, watchkeep } from '../support/processes.js';
import { skipOn } from '../support/systems.js';
import { until } from '../support/until.js';

const ONLY_LINUX = { windows: 'it needs inotify and leases', macos: 'it needs inotify and leases' };
const sha = (text) => hash('sha256', text);

/** `drop` writes files into the inbox. */
function folderBench() {
  const bench = inboxBench({ unit: 'folder' });
  const drop = (files) => {
    for (const [name, text] of Object.entries(files)) bench.disk.write(`in/${name}`, text);
  };
  return { ...bench, drop };
}

test('a folder is one job, and is archived whole under a free name', async () => {
  const { disk, drop, open, handled, calls, filesIn } = folderBench();
  drop({ 'v1.2/a': 'one', 'v1.2/sub/b': 'three' });
  disk.mkdir('in/v1.2/empty');
  const inbox = await open();
  await inbox.idle();
  drop({ 'v1.2/c': 'x' });
  await inbox.idle();
  expect(handled).toEqual(['v1.2=a:one empty:/ sub/b:three sub:/', 'v1.2=c:x']);
  expect(calls[0]).toMatchObject({ name: 'v1.2', size: 8, isFolder: true });
  expect(filesIn('done')).toEqual({ 'v1.2/a': 'one', 'v1.2/sub/b': 'three', 'v1.2 (2)/c': 'x' });
  expect([disk.list('in'), disk.exists('done/v1.2/empty')]).toEqual([['.work'], true]);
  expect((await inbox.files())[0]).toMatchObject({ state: 'done', path: disk.at('done/v1.2 (2)') });
});

test('an open file or a temporary name anywhere in it holds a folder back', async (context) => {
  skipOn(context, ONLY_LINUX);
  const { disk, drop, open, handled, waitsBecause } = folderBench();
  drop({ 'batch/a': '1', 'batch/deep/b.part': '2' });
  const descriptor = openSync(disk.at('in/batch/deep/c'), 'w');
  const inbox = await open();
  await waitsBecause('batch', /^deep\/b.part has a temporary name/);
  disk.move('in/batch/deep/b.part', 'in/batch/deep/b');
  await waitsBecause('batch', /^deep\/c is still open for writing/);
  writeSync(descriptor, '3');
  closeSync(descriptor);
  await inbox.idle();
  expect(handled).toEqual(['batch=a:1 deep/b:2 deep/c:3 deep:/']);
});

test('system files and what "ignore" matches hold nothing back, and go along', async () => {
  const { drop, open, filesIn } = folderBench();
  const files = { 'batch/a': '1', 'batch/.DS_Store': '2', 'batch/x/Thumbs.db': '3', 'batch/.git/x.tmp': '4' };
  drop(files);
  await (await open({ ignore: '.git' })).idle();
  expect(filesIn('done')).toEqual(files);
});

test('a folder that is renamed into place need not settle, unless more is written to it', async (context) => {
  skipOn(context, ONLY_LINUX);
  const { disk, drop, open, handled, waitsBecause } = folderBench();
  const inbox = await open({ ready: { settle: 600_000, grace: 20 } });
  drop({ 'slow/a': '1', 'quick.part/a': '2' });
  await waitsBecause('quick.part', /temporary name/);
  disk.move('in/quick.part', 'in/quick');
  await until(() => handled.length > 0);
  await inbox.pause();
  disk.write('outside/a', '3');
  disk.move('outside', 'in/filled');
  await waitsBecause('filled', /paused/);
  await until(() => {
    drop({ 'filled/b': '4' });
    return statSync(disk.at('in/filled/b')).ctimeMs > statSync(disk.at('in/filled')).ctimeMs + 50;
  });
  await inbox.resume();
  for (const name of ['slow', 'filled']) await waitsBecause(name, /settling/);
  expect(handled).toEqual(['quick=a:2']);
});

test('loose files, empty folders and links wait, and status says why', async (context) => {
  skipOn(context, { wine: 'it has no symlinks' });
  const { disk, drop, open, handled } = folderBench();
  drop({ 'job-loose': '1', 'job-linked/a': '2', 'other/a': '3', 'job-half/a.part': '4' });
  disk.write('secret/a');
  disk.mkdir('in/job-empty/sub');
  disk.link('in/job-linked/b', disk.at('secret/a'));
  disk.link('in/job-link', disk.at('secret'));
  const inbox = await open({ include: 'job-*' });
  await inbox.idle();
  const reasons = {
    'job-empty': 'it has no files in it',
    'job-half': 'a.part has a temporary name. If that name is final, add it to "ignore"',
    'job-link': 'it is a symbolic link, and links are never followed',
    'job-linked': 'b is a symbolic link, and links are never followed',
    'job-loose': 'it is in no folder, and this inbox takes only folders',
  };
  const reasonsIn = (files) => Object.fromEntries(files.map(({ name, reason }) => [name, reason]));
  expect([handled, reasonsIn(await inbox.files())]).toEqual([[], reasons]);
  const { out } = await watchkeep(['status', disk.at('in'), '--ledger', disk.at('ledger'), '--json']).ended;
  expect(
    reasonsIn(
      out
        .trim()
        .split('\n')
        .slice(1)
        .map((line) => JSON.parse(line)),
    ),
  ).toEqual({ ...reasons, other: '"include" or "ignore" leaves it out' });
  drop({ 'job-empty/sub/a': '5' });
  await inbox.idle();
  expect(handled).toEqual(['job-empty=sub/a:5 sub:/']);
});

test('a folder that holds an archive or the ledger is no job', async () => {
  const { disk, drop, open, handled } = folderBench();
  drop({ 'batch/a': '1', 'old/note': '2', 'state/note': '3' });
  const inbox = await open({ done: disk.at('in/old/{date}'), ledger: disk.at('in/state/ledger') });
  await inbox.idle();
  await inbox.idle();
  expect([handled, (await inbox.status()).waiting]).toEqual([['batch=a:1'], 0]);
});

test.for([
  ['beside it', '.ok', { 'batch.ok': '' }],
  ['in it', '_SUCCESS', { 'batch/_SUCCESS': '' }],
  ['in it, with a temporary name', '.{name}.ok', { 'batch/.batch.ok': '' }],
  ['for each file', '.ok', { 'batch/a.ok': '', 'batch/sub/b.ok': '' }],
])('a marker may be %s', async ([, marker, markers]) => {
  const { drop, open, handled, filesIn } = folderBench();
  const files = { 'batch/a': '1', 'batch/sub/b': '2' };
  drop(files);
  const inbox = await open({ ready: { marker } });
  for (const name of Object.keys(markers)) {
    await inbox.idle();
    expect([handled, (await inbox.files())[0].reason]).toEqual([[], expect.stringMatching(/ no \S+ .*yet/)]);
    drop({ [name]: '' });
  }
  await until(() => handled.length === 1);
  await inbox.idle();
  expect([filesIn('done'), filesIn('in')]).toEqual([{ ...files, ...markers }, {}]);
});

test('loose files do not keep a marker that folders share in the inbox', async () => {
  const { drop, open, handled, filesIn } = folderBench();
  const loose = (start) => Object.fromEntries(Array.from({ length: 600 }, (_, index) => [`${start}-${index}`, '']));
  drop({ ...loose('early'), 'a/file': '1' });
  const inbox = await open({ ready: { marker: 'READY' } });
  drop({ 'b/file': '2', ...loose('late'), READY: '' });
  await until(() => handled.length === 2);
  await inbox.idle();
  expect(filesIn('done')).toEqual({ 'a/file': '1', 'b/file': '2', READY: '' });
  expect(filesIn('in')).toEqual({ ...loose('early'), ...loose('late') });
});

test('a list of checksums must name every file, and every file in it must match', async () => {
  const { drop, open, handled, waitsBecause } = folderBench();
  const inbox = await open({ ready: { checksum: '.sha256' } });
  const list = `${sha('1')}  ./a\r\n${sha('2')} *batch\\sub\\b\r\n`;
  drop({ 'batch/a': '1', 'batch.sha256': list });
  await waitsBecause('batch', /^batch.sha256 lists batch\\sub\\b, which is not there yet/);
  drop({ 'batch/sub/b': 'half', 'batch/c': '3' });
  await waitsBecause('batch', /^batch.sha256 holds no checksum for c/);
  drop({ 'batch.sha256': `${list}SHA256 (c) = ${sha('3')}\n` });
  await waitsBecause('batch', /^sub\/b does not match batch.sha256/);
  drop({ 'batch/sub/b': '2' });
  await inbox.idle();
  expect(handled).toEqual(['batch=a:1 c:3 sub/b:2 sub:/']);
});

test('each file may bring its own checksum, and "verify" checks each file', async () => {
  const { drop, open, handled, waitsBecause } = folderBench();
  const inbox = await open({ ready: { checksum: '.sha256', verify: true } });
  drop({ 'batch/a.json': '{', 'batch/a.json.sha256': sha('{}') });
  await waitsBecause('batch', /^a.json does not match a.json.sha256/);
  drop({ 'batch/a.json.sha256': sha('{') });
  await waitsBecause('batch', /^a.json is not a whole JSON file/);
  drop({ 'batch/a.json': '{}', 'batch/a.json.sha256': sha('{}') });
  await inbox.idle();
  expect(handled).toHaveLength(1);
});

test('"giveUp" fails an incomplete folder, which can be mended and retried', async () => {
  const { disk, drop, open, handled, recordOf, filesIn } = folderBench();
  drop({ 'batch/a.part': '1', loose: '2' });
  disk.mkdir('in/empty');
  const inbox = await open({ ready: { giveUp: 50 } });
  await until(async () => (await inbox.status()).failed === 1);
  const { id, reason } = await recordOf('batch');
  expect(reason).toMatch(/still incomplete after .*a.part has a temporary name/);
  expect(JSON.parse(disk.read('failed/batch.error.json'))).toMatchObject({ id, name: 'batch' });
  disk.move('failed/batch/a.part', 'failed/batch/a');
  await inbox.retry(id);
  await inbox.idle();
  expect([handled, filesIn('failed'), disk.list('in')]).toEqual([['batch=a:1'], {}, ['.work', 'empty', 'loose']]);
});

test.for([
  ['folder', 'batch', 'batch=a:first, mended'],
  ['file', 'batch/a', 'batch/a=first, mended'],
])('a retry from another device waits until the %s has been mended', async ([unit, name, mended], context) => {
  skipOn(context, ONLY_LINUX);
  const { disk, open, handled, calls, recordOf, waitsBecause } = inboxBench({ unit, attempts: 1 });
  const archive = otherDevice(context);
  disk.write('in/batch/a', 'first');
  const handler = () => calls.length === 1 && Promise.reject(new Error('no'));
  const inbox = await open({ handler, failed: archive.at('failed') });
  await inbox.idle();
  const descriptor = openSync(archive.at('failed/batch/a'), 'a');
  await inbox.retry((await recordOf(name)).id);
  await waitsBecause(name, /open for writing/);
  writeSync(descriptor, ', mended');
  closeSync(descriptor);
  await until(() => handled.length === 2);
  expect(handled[1]).toBe(mended);
});

test('"dedupe" goes by the names and content in a folder, and not by its own name', async () => {
  const { disk, drop, open, calls } = folderBench();
  drop({ 'a/x': '1', 'b/x': '1', 'b/.DS_Store': '', 'c/y': '1', 'd/x': '2' });
  await (await open({ dedupe: true, order: 'name', ready: { settle: 0 } })).idle();
  expect([calls.map(({ name }) => name), disk.list('in/.duplicates')]).toEqual([['a', 'c', 'd'], ['b']]);
});

test('with "keep", a folder is handled once for each content', async () => {
  const { disk, drop, open, handled } = folderBench();
  drop({ 'batch/sub/a': '1' });
  const first = await open({ keep: true });
  await first.idle();
  await first.close();
  const inbox = await open({ keep: true });
  await inbox.idle();
  drop({ 'batch/sub/a': '1' });
  await inbox.idle();
  drop({ 'batch/sub/a': '2' });
  await inbox.idle();
  expect([handled, disk.list('in')]).toEqual([['batch=sub/a:1 sub:/', 'batch=sub/a:2 sub:/'], ['batch']]);
});

test('a late write into a claimed folder has all of it handled again, under a new id', async () => {
  const { disk, drop, open, handled, calls, filesIn } = folderBench();
  drop({ 'batch/sub/a': '1' });
  await (await open({ handler: ({ path, attempt }) => attempt === 1 && disk.write(`${path}/sub/late`, '2') })).idle();
  expect(handled).toEqual(['batch=sub/a:1 sub:/', 'batch=sub/a:1 sub/late:2 sub:/']);
  expect(calls[1].id).not.toBe(calls[0].id);
  expect(filesIn('done')).toEqual({ 'batch/sub/a': '1', 'batch/sub/late': '2' });
});

test.for([
  ['take files out of its folder', {}, (disk, path) => disk.remove(`${path}/a`), { 'batch/b': '2' }],
  ['remove its folder', {}, (disk, path) => disk.remove(path), {}],
  [
    'write into its folder, with "handlerEdits"',
    { handlerEdits: true },
    (disk, path) => disk.write(`${path}/a`, 'edited'),
    { 'batch/a': 'edited', 'batch/b': '2' },
  ],
])('a handler may %s', async ([, options, act, archived]) => {
  const { disk, drop, open, handled, filesIn } = folderBench();
  drop({ 'batch/a': '1', 'batch/b': '2' });
  const inbox = await open({ ...options, handler: ({ path }) => act(disk, path) });
  await inbox.idle();
  expect([handled.length, (await inbox.status()).done, filesIn('done')]).toEqual([1, 1, archived]);
  await inbox.close();
  await (await open({ retention: 0 })).idle();
  expect(filesIn('done')).toEqual({});
});

test('"retention" keeps a folder that has been edited', async () => {
  const { disk, drop, open } = folderBench();
  drop({ 'a/x': '1', 'b/x': '1' });
  const first = await open();
  await first.idle();
  await first.close();
  disk.write('done/a/.DS_Store');
  disk.write('done/b/x', '2');
  await (await open({ retention: 0 })).idle();
  expect(contents(disk.at('done'))).toEqual({ b: '/', 'b/x': '2' });
});

test('a read-only folder in a job stops neither an archive on another device nor "retention"', async (context) => {
  needsRoot(context);
  const script = new URL('children/read-only-folder.js', import.meta.url);
  expect(await runChild(script, [tempDisk().at(), otherDevice(context).at()])).toBe('ok\n');
});

test('a command, copyTo and zipTo take a folder', async () => {
  const { disk, drop, open, filesIn } = folderBench();
  drop({ 'v1.2/a': '1', 'v1.2/sub/b': '2' });
  const list = 'fs.writeFileSync(process.argv[2], fs.readdirSync(process.argv[1]).sort().join())';
  const command = runCommand([process.execPath, '-e', list, '{}', disk.at('listing')]);
  await (
    await open({ handler: route({ 'v*': steps(command, copyTo(disk.at('copy')), zipTo(disk.at('zip'))) }) })
  ).idle();
  expect([disk.read('listing'), filesIn('copy')]).toEqual(['a,sub', { 'v1.2/a': '1', 'v1.2/sub/b': '2' }]);
  await unzip(disk.at('zip/v1.2.zip'), disk.at('unpacked'));
  expect(filesIn('unpacked')).toEqual(filesIn('copy'));
});

test('the steps that read one file are refused', async () => {
  const { disk, drop, open, recordOf } = folderBench();
  const refusal = {
    code: 'INVALID_OPTION',
    message: expect.stringMatching(/cannot take a folder. Set "unit" to file/),
  };
  const [post, rows, unpack] = [
    postFile('http://localhost:9'),
    rowsTo({ file: disk.at('rows') }),
    unzipTo(disk.at('out')),
  ];
  for (const handler of [post, steps(copyTo(disk.at('out')), rows), route({ '*': unpack })])
    await expect(
      openInbox(disk.at('in'), handler, { unit: 'folder', ledger: disk.at('ledger') }),
    ).rejects.toMatchObject(refusal);
  await expect(open({ depth: 1 })).rejects.toThrow(/Leave out "depth"/);

  drop({ 'batch/a': '1' });
  await (await open({ handler: (file) => unpack(file) })).idle();
  expect(await recordOf('batch')).toMatchObject({ state: 'failed', attempts: 1, reason: refusal.message });

  disk.write('watchkeep.yaml', 'inboxes:\n  a: { path: in, ledger: l, unit: folder, steps: [unzip: out] }\n');
  const checked = await watchkeep(['serve', '--check'], { cwd: disk.at() }).ended;
  expect(checked).toMatchObject({ status: 2, err: refusal.message });
});

test('the command takes --unit and --remove-empty-folders', async () => {
  const { disk, drop } = folderBench();
  drop({ 'batch/a': '1' });
  disk.mkdir('in/empty');
  const flags = ['--once', '--unit', 'folder', '--remove-empty-folders', '0s', '--settle', '0s', '--ledger', 'ledger'];
  const ended = await watchkeep(['inbox', 'in', ...flags, '--', process.execPath, '-e', '0', '{}'], { cwd: disk.at() })
    .ended;
  expect([ended.status, ended.out, disk.list('in')]).toEqual([
    0,
    expect.stringMatching(/^done +batch\n$/),
    ['.done', '.work'],
  ]);
});
