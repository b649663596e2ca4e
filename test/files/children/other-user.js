// Asks about root's file as nobody, who can take no lease on it.
import assert from 'node:assert/strict';
import { closeSync, openSync } from 'node:fs';
import { isBeingWritten } from 'watchkeep/files';

const path = process.argv[2];
assert.equal(await isBeingWritten(path), false);
process.setuid('nobody');
assert.equal(await isBeingWritten(path), undefined);
const writer = openSync(path, 'a');
assert.equal(await isBeingWritten(path), true);
closeSync(writer);
