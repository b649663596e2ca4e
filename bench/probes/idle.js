import { setTimeout as sleep } from 'node:timers/promises';
import { atRest, cpu, report, subjects } from './subjects.js';

await subjects.watchkeep(process.argv[2], () => {});
await atRest();

// From rest until the first audit is over: the wait and the work together are one cycle.
// The audit takes half a second or more. An idle garbage collection can take 60, and must not be taken for it.
const before = { cpu: cpu(), time: performance.now() };
for (let last = cpu(); cpu() - last < 150; await sleep(2000)) last = cpu();
await atRest();
report({ percent: (100 * (cpu() - before.cpu)) / (performance.now() - before.time) });
