// What every implementation of `System` must do. A capability may be absent, but an answer may never be wrong.
import { once } from 'node:events';
import { closeSync, existsSync, lstatSync, openSync, readFileSync, realpathSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, parse } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { system as picked, runtime } from '../../src/system/index.ts';
import { IN } from '../../src/system/inotify.ts';
import { portable } from '../../src/system/portable/portable.ts';
import { isLinux, isWindows, needsSymlinks, skipOn, tempDisk } from '../support/fixtures.js';

// The portable lock needs abstract socket names, which only Linux has.
const SYSTEMS = isLinux ? { linux: picked, portable } : { [process.platform]: picked };

const read = (path) => readFileSync(path, 'utf8');

function openForTest(path, flags) {
  const descriptor = openSync(path, flags);
  onTestFinished(() => closeSync(descriptor));
  return descriptor;
}

test.runIf(isLinux)('Linux with koffi has every capability, so none of its tests below is skipped', () => {
  expect(picked.localDisk()).toBeDefined();
  expect(picked.writers).toBeDefined();
  expect(picked.watching.inotify(runtime)).toBeTypeOf('function');
  expect(picked.mounts.listsShares).toBe(true);
});

describe.each(Object.entries(SYSTEMS))('%s', (name, system) => {
  const { paths, files, locks, mounts, processes, terminal, watching, writers } = system;
  const localDisk = system.localDisk();
  const isNative = name === 'linux';
  const hasExclusiveRename = ['linux', 'darwin', 'win32'].includes(name);

  test('paths are split, spelled and compared', () => {
    expect(paths.split(`${join('a', 'b')}/c/`)).toEqual(['a', 'b', 'c', '']);
    expect(paths.toPosix(join(parse(process.cwd()).root, 'a', 'b'))).toBe('/a/b');
    expect(paths.isValidName('report 1.csv')).toBe(true);
    expect(paths.isValidName('con')).toBe(!isWindows);
    expect(paths.withoutPrefix('\\\\?\\C:\\a')).toBe(isWindows ? 'C:\\a' : '\\\\?\\C:\\a');
    expect(paths.comparable('/a')).not.toBe(paths.comparable('/b'));
    expect(paths.comparable('/a') === paths.comparable('/A')).toBe(isWindows);
  });

  test('a rename never replaces, and does nothing where it is not supported', async () => {
    const disk = tempDisk();
    disk.write('a', 'first');
    disk.write('b', 'second');
    const outcome = await files.renameNoReplace(disk.at('a'), disk.at('b')).catch((error) => error.code);
    expect(outcome).toBe(hasExclusiveRename && 'EEXIST');
    expect(read(disk.at('b'))).toBe('second');
    expect(await files.renameNoReplace(disk.at('a'), disk.at('c'))).toBe(hasExclusiveRename);
    expect([existsSync(disk.at('a')), existsSync(disk.at('c'))]).toEqual([!hasExclusiveRename, hasExclusiveRename]);
  });

  test('a folder is synced, and a missing one is an error', async (context) => {
    skipOn(context, { windows: 'folders are not synced' });
    const disk = tempDisk();
    await files.syncFolder(disk.at());
    await expect(files.syncFolder(disk.at('missing'))).rejects.toMatchObject({ code: 'ENOENT' });
  });

  test.for(['pinFolder', 'pinFolderSync'])('%s refuses links, and leads to the folder', async (call, context) => {
    needsSymlinks(context);
    const disk = tempDisk();
    disk.write('real/inner/file', 'text');
    symlinkSync(disk.at('real'), disk.at('link'), 'junction');
    expect(await files[call](disk.at('link'))).toBeUndefined();
    expect(await files[call](disk.at('link/inner'))).toBeUndefined();
    const pin = await files[call](disk.at('real/inner'));
    onTestFinished(() => pin.release());
    if (isNative) disk.move('real', 'moved');
    expect(read(join(pin.path, 'file'))).toBe('text');
  });

  test('an exclusive lock on a folder has one holder at a time', async () => {
    const [folder, other] = [tempDisk().at(), tempDisk().at()];
    const unlock = await locks.tryLockFolder(folder, 'exclusive');
    expect(await locks.tryLockFolder(folder, 'exclusive')).toBeUndefined();
    await (await locks.tryLockFolder(other, 'exclusive'))();
    await unlock();
    await (await locks.tryLockFolder(folder, 'exclusive'))();
  });

  test('a shared lock on a folder has many holders', async () => {
    const folder = tempDisk().at();
    const unlocks = [await locks.tryLockFolder(folder, 'shared'), await locks.tryLockFolder(folder, 'shared')];
    if (isNative) expect(await locks.tryLockFolder(folder, 'exclusive')).toBeUndefined();
    expect(unlocks).toEqual([expect.any(Function), expect.any(Function)]);
    for (const unlock of unlocks) await unlock();
  });

  test('a lock on a server excludes others, or says that it is unsupported', async () => {
    const file = tempDisk().at('lock');
    const unlock = await locks.tryLockOnServer(file, 'exclusive');
    if (!isNative && !isWindows) return expect(unlock).toBe('unsupported');
    expect(await locks.tryLockOnServer(file, 'shared')).toBeUndefined();
    await unlock();
    await (await locks.tryLockOnServer(file, 'shared'))();
  });

  test('the mounts hold the root where they are listed, and synchronous calls need that list', async () => {
    const points = (await mounts.read()).map(({ mountPoint }) => mountPoint);
    expect(points.includes(parse(tmpdir()).root)).toBe(mounts.listsShares);
    expect(mounts.allowsSyncCalls && !mounts.listsShares).toBe(false);
    expect(mounts.unlistedRoots()).toEqual([]);
  });

  test('stopping a tree ends a grandchild that ignores SIGTERM', async () => {
    const inner = `process.on('SIGTERM', () => {}); console.log('ready'); setTimeout(() => {}, 60000)`;
    const outer = `require('child_process').spawn(process.execPath, ['-e', process.argv[1]], { stdio: 'inherit' })`;
    const child = processes.startTree(process.execPath, ['-e', outer, inner], { stdio: ['ignore', 'pipe', 'ignore'] });
    await once(child.stdout, 'data');
    // The pipe closes only once the grandchild has ended too.
    const closed = once(child, 'close');
    await processes.stopTree(child, 50);
    await closed;
    expect(child.exitCode).not.toBe(0);
  });

  test("a script of the system's shell gives its status, and closing its tree ends what still runs", async () => {
    const start = (command) => terminal.start(command, { stdio: 'ignore' }, false);
    const script = start(terminal.shellCommand('echo && exit 3', []));
    expect((await once(script.child, 'exit'))[0]).toBe(3);
    expect(await script.close(10_000)).toBe('in-time');
    const sleeper = start({ program: process.execPath, args: ['-e', 'setTimeout(() => {}, 100000)'] });
    const [, closing] = await Promise.all([once(sleeper.child, 'exit'), sleeper.close(0)]);
    expect(closing).toBe(terminal.hasSignals ? 'overdue' : 'in-time');
  });

  test.runIf(system.queryAccounts)('an account is found by its number', async () => {
    expect(await system.queryAccounts('passwd', 0)).toMatch(/^root:[^:]*:0/);
  });

  test.runIf(writers)('a writer is found by path, by descriptor and among the processes', async () => {
    const disk = tempDisk();
    disk.write('file');
    const path = realpathSync(disk.at('file'));
    const reader = openForTest(path, 'r');
    const atOnce = (answer) => (isNative ? [answer, answer] : [undefined, undefined]);
    expect([writers.checkPath(path), writers.checkDescriptor(reader)]).toEqual(atOnce(false));
    expect(await writers.findWriter(path)).not.toBe(true);
    openForTest(path, 'a');
    expect([writers.checkPath(path), writers.checkDescriptor(reader)]).toEqual(atOnce(true));
    expect(await writers.findWriter(path)).toBe(true);
    const share = { device: 'host:', mountPoint: '/', type: 'fuse.sshfs' };
    expect(await writers.checkShare(path, share)).toBe(isWindows || undefined);
  });

  test.runIf(localDisk)('the synchronous calls agree with node:fs', () => {
    const disk = tempDisk();
    const before = localDisk.fileTimeNow();
    disk.write('a', 'text');
    symlinkSync('a', disk.at('link'));
    const { ino, mtimeMs, ctimeMs } = lstatSync(disk.at('a'));
    const expected = { kind: 'file', inode: ino, size: 4, modified: mtimeMs, changed: ctimeMs, links: 1 };
    expect(localDisk.lstat(disk.at('a'))).toMatchObject(expected);
    expect(ctimeMs).toBeGreaterThanOrEqual(before);
    expect(localDisk.lstat(disk.at('link')).kind).toBe('symlink');
    expect(localDisk.lstat(disk.at('missing'))).toBeUndefined();
    expect(() => localDisk.lstat(disk.at('a/below'))).toThrow('ENOTDIR');
    expect(() => localDisk.names(disk.at('missing'))).toThrow('ENOENT');

    expect(localDisk.tryRenameNoReplace(disk.at('a'), disk.at('link'))).toBe(false);
    expect(localDisk.tryRenameNoReplace(disk.at('a'), disk.at('b'))).toBe(true);
    expect(localDisk.names(disk.at()).sort()).toEqual(['b', 'link']);
  });

  test.runIf(localDisk)('packed entries and stats agree with node:fs', () => {
    const disk = tempDisk();
    const names = ['...', '.a', 'a.', 'link', 'sub', 'x'.repeat(255)];
    for (const name of names.filter((name) => name !== 'link' && name !== 'sub')) disk.write(name);
    disk.link('link', 'sub');
    disk.mkdir('sub');
    const directory = localDisk.openDirectory(disk.at(), 'list');
    onTestFinished(() => directory.close());
    const { count, names: bytes, starts, kinds, inodes, folders } = directory.readPacked(true);
    const listed = Array.from({ length: count }, (_, n) =>
      bytes.toString('latin1', starts[n] + 2, starts[n] + 2 + bytes.readUint16LE(starts[n])),
    );
    expect(listed.toSorted()).toEqual(names);
    expect(folders).toEqual([listed.indexOf('sub')]);
    const stats = directory.statPacked([...listed, 'missing']);
    for (const [n, name] of listed.entries()) {
      const { ino, size, mtimeMs, ctimeMs, nlink } = lstatSync(disk.at(name));
      const [kind, { born }] = [{ sub: 1, link: 2 }[name] ?? 0, localDisk.lstat(disk.at(name))];
      expect([kinds[n], inodes[n]]).toEqual([kind, ino]);
      expect([...stats.subarray(7 * n, 7 * n + 7)]).toEqual([kind, ino, size, mtimeMs, ctimeMs, born, nlink]);
    }
    expect(stats[7 * count]).toBe(-1);
    expect(directory.read()).toBeUndefined();
  });

  test.runIf(localDisk)('entries that cannot be packed are left for the next read', () => {
    const disk = tempDisk();
    for (const name of ['a', 'é']) disk.write(name);
    const directory = localDisk.openDirectory(disk.at(), 'list');
    onTestFinished(() => directory.close());
    expect(directory.readPacked(true)).toBeUndefined();
    expect(directory.read().names.sort()).toEqual(['a', 'é']);

    disk.mkdir('sub');
    disk.link('sub/link', 'nowhere');
    const withLink = localDisk.openDirectory(disk.at('sub'), 'list');
    onTestFinished(() => withLink.close());
    expect([withLink.readPacked(false), withLink.read().names]).toEqual([undefined, ['link']]);
  });

  test.runIf(localDisk)('an open folder lists its entries and gives their stats', () => {
    const disk = tempDisk();
    disk.write('a', 'text');
    const directory = localDisk.openDirectory(disk.at(), 'list');
    onTestFinished(() => directory.close());
    const [entries, status] = [[], {}];
    for (let some = directory.read(); some; some = directory.read())
      entries.push(...some.names.map((entry, index) => [entry, some.kinds[index]]));
    expect(entries).toEqual([['a', 'file']]);
    expect([directory.statInto('a', status), status.size]).toEqual([true, 4]);
    expect([directory.statInto('b', status), directory.lastError('b')]).toEqual([false, undefined]);
  });

  test('inotify reports a new file at once, or says why it is missing', () => {
    const openInotify = watching.inotify(runtime);
    if (!isNative) return expect(openInotify.message).toBe('this system is not Linux');
    const disk = tempDisk();
    const inotify = openInotify(() => inotify.read(() => {}));
    onTestFinished(() => inotify.close());
    const watch = inotify.addWatch(disk.at(), IN.CREATE);
    disk.write('new');
    const events = [];
    inotify.read((some) => events.push(...some));
    expect(events).toEqual([{ watch, mask: IN.CREATE, name: 'new' }]);
  });
});
