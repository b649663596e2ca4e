// node request-answer.js FOLDER
// Leaves a request for another program, and reads its answer once that is complete.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { waitFor } from 'watchkeep';
import { writeAtomic } from 'watchkeep/files';

const [request, answer] = ['job.in', 'job.out'].map((name) => join(process.argv[2], name));
await writeAtomic(request, '6 * 7');
console.log('Asked.');
await waitFor(answer, { timeout: 60_000 });
console.log(`The answer is ${await readFile(answer, 'utf8')}.`);
