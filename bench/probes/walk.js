import { fdir } from 'fdir';
import { walk } from 'watchkeep/files';
import { report } from './subjects.js';

const [subject, folder] = process.argv.slice(2);
const start = performance.now();
let entries = 0;
if (subject === 'fdir') entries = (await new fdir().withFullPaths().withDirs().crawl(folder).withPromise()).length;
else for await (const _ of walk(folder)) entries++;
if (entries < 110_000) throw new Error(`${subject} found only ${entries} entries.`);
report({ time: performance.now() - start });
