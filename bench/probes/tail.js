import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { tail } from 'watchkeep';
import { report } from './subjects.js';

const [subject, log, count] = process.argv.slice(2);
const start = performance.now();
const lines =
  subject === 'readline'
    ? createInterface({ input: createReadStream(log), crlfDelay: Number.POSITIVE_INFINITY })
    : await tail(log, { from: 'start' });
let left = Number(count);
for await (const _ of lines) if (--left === 0) break;
report({ time: performance.now() - start, memory: process.resourceUsage().maxRSS * 1024e-6 });
