import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { times } from '../support/disk.js';
import { BACKENDS, needsLinux, needsSymlinks, tempDisk, watchIn } from '../support/fixtures.js';
import { Mirror } from '../support/mirror.js';

/** Enough folders that the first scan turns to its fast path, and one folder that takes several reads. */
function largeTree() {
  const disk = tempDisk();
  times(900, (n) => disk.write(`w/${n % 30}/${n}/f`, 'old'));
  times(2500, (n) => disk.write(`w/29/flat/${n}`, 'old'));
  return disk;
}

describe.each(BACKENDS)('%s', (backend) => {
  test('changes made right after the start are exact, even in an overflow', async () => {
    const disk = largeTree();
    fs.linkSync(disk.at('w/27/27/f'), disk.at('outside'));
    const watcher = await watchIn(disk, 'w', { backend });
    expect(watcher.status()).toMatchObject({ files: 3400, directories: 932 });
    disk.flood('w');
    disk.write('w/29/29/f', 'new');
    disk.append('outside');
    disk.move('w/28/28/f', 'w/28/28/g');
    disk.remove('w/29/flat/7');
    expect(await watcher.changeLines()).toEqual([
      'create w/28/28/g from w/28/28/f',
      'delete w/28/28/f to w/28/28/g',
      'delete w/29/flat/7',
      'modify w/27/27/f',
      'modify w/29/29/f',
    ]);
  });

  test('nothing is missed that changes during the first scan', async () => {
    const disk = largeTree();
    let edits = 0;
    const edit = () => {
      edits++;
      disk.write(`w/${edits % 30}/${edits % 900}/f`, `edit ${edits}`);
      disk.write(`w/29/flat/new-${edits}`);
      disk.remove(`w/29/flat/${edits}`);
      editor = setImmediate(edit);
    };
    let editor = setImmediate(edit);
    const watcher = await watchIn(disk, 'w', { backend, initial: true });
    clearImmediate(editor);
    const mirror = new Mirror(disk.at('w'), { initial: true });
    watcher.subscribe(mirror.apply);
    await mirror.becomesRight();
    expect(edits).toBeGreaterThan(0);
  });

  test('a path that is too long is a warning, and the rest stays watched', async (context) => {
    needsLinux(context, 'its limit of 4,096 bytes on a path');
    const disk = tempDisk();
    disk.write('w/a');
    const name = 'x'.repeat(250);
    execFileSync('mkdir', ['-p', times(20, () => name).join('/')], { cwd: disk.at('w') });
    const watcher = await watchIn(disk, 'w', { backend });
    disk.append('w/a');
    expect(await watcher.changeLines()).toEqual(['modify w/a']);
    expect(watcher.warnings).toMatchObject([{ code: 'PATH_TOO_LONG' }]);
  });

  test('watching writes nothing into the tree', async () => {
    const disk = tempDisk();
    disk.write('w/a');
    const stamps = () => ['w', 'w/a'].map((path) => fs.statSync(disk.at(path), { bigint: true }).ctimeNs);
    const before = stamps();
    const watcher = await watchIn(disk, 'w', { backend, gitignore: true, auditInterval: 1 });
    await watcher.sync();
    await watcher.close();
    expect(stamps()).toEqual(before);
  });
});

test('filters and followed links hold in a large first scan', async (context) => {
  needsSymlinks(context);
  const disk = largeTree();
  disk.write('outside/linked');
  disk.link('w/29/29/link', '../../../outside');
  disk.write('w/28/.gitignore', 'f');
  const watcher = await watchIn(disk, 'w', { ignore: 'flat', gitignore: true, followSymlinks: true });
  expect(watcher.status().files).toBe(900 - 30 + 2);
  for (const path of ['outside/linked', 'w/28/28/f', 'w/29/flat/1']) disk.append(path);
  expect(await watcher.changeLines()).toEqual(['modify w/29/29/link/linked']);
});

test.each(BACKENDS)('files that come while the audit lists their large folder stay, on %s', async (backend) => {
  const disk = tempDisk();
  times(6000, (n) => disk.write(`w/${n}`, ''));
  const watcher = await watchIn(disk, 'w', { backend, auditInterval: 1 });
  const types = new Set();
  watcher.subscribe((changes) => changes.map(({ type }) => types.add(type)));
  for (let n = 0; n < 300; n++) await turn().then(() => disk.write(`w/new-${n}`));
  await watcher.sync();
  expect([watcher.status().files, types.has('delete')]).toEqual([6300, false]);
});
