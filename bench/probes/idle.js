import { setTimeout as sleep } from 'node:timers/promises';
import { atRest, cpu, report, subjects } from './subjects.js';

await subjects.watchkeep(process.argv[2], () => {});
await atRest();

// From rest until the first audit is over: the wait and the work together are one cycle.
const before = { cpu: cpu(), time: performance.now() };
for (let last = cpu(); cpu() - last < 50; await sleep(2000)) last = cpu();
await atRest();
report({ percent: (100 * (cpu() - before.cpu)) / (performance.now() - before.time) });
