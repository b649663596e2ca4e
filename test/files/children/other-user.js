// Asks about root's file as nobody, who can take no lease on it.
import assert from 'node:assert/strict';
import { closeSync, openSync, readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { isBeingWritten, move, writeAtomic } from 'watchkeep/files';

const path = process.argv[2];
assert.equal(await isBeingWritten(path), false);
process.setuid('nobody');
assert.equal(await isBeingWritten(path), undefined);
const writer = openSync(path, 'a');
assert.equal(await isBeingWritten(path), true);
closeSync(writer);

// In a sticky folder it may write to root's file, but neither replace nor move it.
await assert.rejects(writeAtomic(path, ''), { code: 'PERMISSION_DENIED' });
await assert.rejects(move(path, `${path}-moved`), { code: 'PERMISSION_DENIED' });
assert.equal(readdirSync(dirname(path)).length, 1);
