// node audit-edits.js FOLDER
import { diffs } from 'watchkeep';

const changes = await diffs(process.argv[2]);
console.log('Auditing.');
for await (const { type, path, patch, note = '' } of changes) console.log(patch ?? `${type} ${path} ${note}`);
