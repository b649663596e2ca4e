import assert from 'node:assert/strict';
import { fileStore, isBeingWritten, move, walk, writeAtomic } from 'watchkeep/files';
import { mountShare } from '../../support/bindfs.js';
import { collect, diskAt, times } from '../../support/disk.js';

const disk = diskAt(process.argv[2]);
times(1500, (n) => disk.write(`server/f\udcf6/${n}`));
disk.mkdir('share');
await mountShare(disk.at('server'), disk.at('share'));

const paths = (await collect(walk(disk.at('share')))).map(({ path }) => path);
assert.deepEqual(
  paths.sort(),
  ['', ...times(1500, (n) => `/${n}`)].map((name) => disk.at(`share/f\udcf6${name}`)).sort(),
);

for (const name of ['a', 'a', 'b']) await writeAtomic(disk.at(`share/${name}`), name);
await assert.rejects(move(disk.at('share/a'), disk.at('share/b')), { code: 'ALREADY_EXISTS' });
await move(disk.at('share/a'), disk.at('share/c'));
assert.equal(disk.read('server/c'), 'a');

assert.equal(await isBeingWritten(disk.at('share/c')), undefined);
const { remote, mountPoint } = await fileStore(disk.at('share/c'));
assert.deepEqual([remote, mountPoint], [true, disk.at('share')]);
