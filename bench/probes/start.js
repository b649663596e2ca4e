import { atRest, cpu, report, subjects } from './subjects.js';

const [subject, folder] = process.argv.slice(2);
const megabytes = () => process.memoryUsage.rss() / 1e6;

let stall = 0;
let lastTurn = performance.now();
setInterval(() => {
  stall = Math.max(stall, performance.now() - lastTurn);
  lastTurn = performance.now();
}, 2);

const before = { memory: megabytes(), cpu: cpu(), time: performance.now() };
await subjects[subject](folder, () => {});
const ready = performance.now() - before.time;
const memory = megabytes() - before.memory;
await atRest();
report({ ready, memory, memoryAtRest: megabytes() - before.memory, cpu: cpu() - before.cpu, stall });
