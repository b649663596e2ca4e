// node expect-demo.js: in a fresh clone, does what the README's first screen says.
import { spawn } from 'node:child_process';
import { copyFileSync, readFileSync } from 'node:fs';
import { until } from '../test/support/until.js';

const child = spawn('npm', ['start'], { detached: true, stdio: ['ignore', 'pipe', 'inherit'] });
let output = '';
child.stdout.on('data', (text) => (output += text));

try {
  await until(() => output.includes('Ready') || child.exitCode !== null, 180_000);
  const page = await (await fetch(/"url":"(.*?)"/.exec(output)[1])).text();
  if (!page.includes('<title>watchkeep')) throw new Error(`This is not the page:\n${page}`);
  copyFileSync('demo/orders.csv', 'demo/incoming/orders.csv');
  await until(() => readFileSync('demo/outbox/orders.jsonl', 'utf8').includes('"0071"'));
} finally {
  if (child.exitCode === null) process.kill(-child.pid, 'SIGINT');
}
