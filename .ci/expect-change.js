// node expect-change.js BACKEND COMMAND...: runs the command on a new folder, and expects it to report a new file.
import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { until } from '../test/support/until.js';

const [backend, command, ...args] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'watchkeep-install-'));
const child = spawn(command, [...args, folder], { detached: true });
let output = '';
for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));

try {
  await until(() => output.includes('Ready') || child.exitCode !== null, 180_000);
  if (!output.includes(`with ${backend}`)) throw new Error(`${command} did not get ready on ${backend}:\n${output}`);
  writeFileSync(join(folder, 'arrival.txt'), 'content');
  await until(() => output.includes('arrival.txt'));
} finally {
  if (child.exitCode === null) process.kill(-child.pid, 'SIGINT');
  rmSync(folder, { recursive: true });
}
