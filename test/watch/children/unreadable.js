import assert from 'node:assert/strict';
import { chmodSync, closeSync, openSync, writeSync } from 'node:fs';
import { until } from '../../support/until.js';
import { disk, mirrored } from './support.js';

for (const path of ['w/locked/a', 'w/locked/sub/b', 'w/open/c']) disk.write(path);
const { watcher, mirror, warnings, codes } = await mirrored('w');

// No rights at all, the right to list but not to stat, and the same for an ancestor.
for (const [folder, mode] of [
  ['w/locked', 0o000],
  ['w/locked', 0o400],
  ['w', 0o000],
  ['.', 0o000],
]) {
  const writer = openSync(disk.at('w/locked/sub/b'), 'a');
  warnings.length = 0;
  mirror.log.length = 0;
  chmodSync(disk.at(folder), mode);
  writeSync(writer, 'unseen');
  closeSync(writer);
  await until(() => codes().includes('UNREADABLE'));
  assert.match(warnings[0].message, /^Cannot read .*: permission denied \(EACCES\)/);
  if (folder === 'w/locked') {
    disk.append('w/open/c');
    await until(() => mirror.log.some(({ path }) => path === disk.at('w/open/c')));
  }
  await watcher.sync();
  await watcher.sync();
  assert.equal(warnings.length, 1);

  chmodSync(disk.at(folder), 0o700);
  await mirror.becomesRight();
  await watcher.sync();
  assert.deepEqual(
    mirror.log.filter(({ type }) => type !== 'modify'),
    [],
  );
}
await watcher.close();

disk.write('git/.gitignore', 'a');
disk.write('git/a');
chmodSync(disk.at('git/.gitignore'), 0o000);
const ignoring = await mirrored('git', { gitignore: true });
assert.deepEqual(
  [ignoring.watcher.status().files, ignoring.warnings.map(({ path }) => path)],
  [2, [disk.at('git/.gitignore')]],
);
chmodSync(disk.at('git/.gitignore'), 0o600);
await until(() => ignoring.watcher.status().files === 1);
await ignoring.watcher.close();
