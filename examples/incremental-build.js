// node incremental-build.js FOLDER SNAPSHOT
// Deals only with what has changed since the last run that succeeded.
import { basename } from 'node:path';
import { changesSince } from 'watchkeep';

const [folder, snapshot] = process.argv.slice(2);
const { changes, save } = await changesSince(folder, snapshot, { include: '*.md', compare: 'content' });
for (const { type, path } of changes) console.log(type === 'delete' ? 'Removing' : 'Building', basename(path));
await save();
console.log('Up to date.');
