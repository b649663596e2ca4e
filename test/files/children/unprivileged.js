import assert from 'node:assert/strict';
import { chmodSync, statSync } from 'node:fs';
import { copy, move, tempFolder, walk, writeAtomic, zip } from 'watchkeep/files';
import { collect, contents, diskAt } from '../../support/disk.js';

const [disk, small] = process.argv.slice(2).map(diskAt);

disk.write('tree/sealed/file');
chmodSync(disk.at('tree/sealed'), 0o500);
const scratch = await tempFolder({ parent: disk.at() });
await copy(disk.at('tree/sealed'), scratch.resolve('copy'));
assert.equal(statSync(scratch.resolve('copy')).mode & 0o777, 0o500);
await scratch.close();
assert.deepEqual(disk.list(), ['tree']);

await assert.rejects(move(disk.at('tree/sealed/file'), small.at('file')), { code: 'PERMISSION_DENIED' });
await assert.rejects(writeAtomic(disk.at('tree/sealed/file'), ''), { code: 'PERMISSION_DENIED' });
await assert.rejects(move(disk.at('tree'), small.at('tree')), { code: 'PERMISSION_DENIED' });

chmodSync(disk.at('tree/sealed'), 0o000);
await assert.rejects(collect(walk(disk.at())), { code: 'PERMISSION_DENIED', path: disk.at('tree/sealed') });
await assert.rejects(zip(disk.at('tree'), small.at('tree.zip')), { code: 'PERMISSION_DENIED' });
const warnings = [];
assert.equal((await collect(walk(disk.at(), { onWarning: ({ code }) => warnings.push(code) }))).length, 2);
assert.deepEqual(warnings, ['PERMISSION_DENIED']);
chmodSync(disk.at('tree/sealed'), 0o700);

const large = 'x'.repeat(2_000_000);
disk.write('tree/large', large);
small.write('old');
await assert.rejects(writeAtomic(small.at('old'), large), { code: 'NO_SPACE' });
await assert.rejects(move(disk.at('tree'), small.at('new/tree')), { code: 'NO_SPACE' });
assert.deepEqual(contents(small.at()), { old: 'old' });
assert.equal(disk.read('tree/large').length, large.length);
