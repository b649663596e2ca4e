import assert from 'node:assert/strict';
import { rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { checksum, move, unzip, zip } from 'watchkeep/files';
import { report } from './subjects.js';

const [file, otherDevice] = process.argv.slice(2);
const [moved, archive, unpacked] = [join(otherDevice, 'file'), `${file}.zip`, join(dirname(file), 'out')];
await move(file, moved);
const sum = await checksum(moved);
await zip(moved, archive);
await rm(moved);
await unzip(archive, unpacked);
assert.equal(await checksum(join(unpacked, 'file')), sum);
await rm(unpacked, { recursive: true });
report({ memory: process.resourceUsage().maxRSS * 1024e-6 });
