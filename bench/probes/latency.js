import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { atRest, report, subjects } from './subjects.js';

const [subject, folder] = process.argv.slice(2);
const paths = Array.from({ length: 21 }, (_, index) => join(folder, `new-${index}.txt`));

const awaited = new Map();
await subjects[subject](folder, (path) => awaited.get(path)?.(performance.now()));
await atRest();

const times = [];
for (const path of paths) {
  await sleep(100);
  const heard = new Promise((resolve) => awaited.set(path, resolve));
  const start = performance.now();
  writeFileSync(path, 'content');
  times.push((await heard) - start);
}
for (const path of paths) rmSync(path);
report({ latency: times.sort((a, b) => a - b)[times.length >> 1] });
