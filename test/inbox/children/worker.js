// An inbox whose handler logs each call. The options are JSON; those taken out below are for this script.
import { once } from 'node:events';
import { appendFileSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { openInbox } from 'watchkeep/inbox';

const [folder, log, json] = process.argv.slice(2);
const { pause = 0, poison, stays, waitsForInput, ...options } = JSON.parse(json);
const note = (event, { name, id, attempt }, more) =>
  appendFileSync(log, `${JSON.stringify({ event, name, id, attempt, pid: process.pid, ...more })}\n`);

async function handler(file) {
  note('start', file, { content: readFileSync(file.path, 'utf8') });
  await sleep(pause);
  if (file.name === poison) process.kill(process.pid, 'SIGKILL');
  if (file.name.includes('bad') || (file.name.includes('flaky') && file.attempt === 1)) throw new Error('no');
  note('end', file);
}

const onWarning = ({ code, message }) => console.error(code, message);
const inbox = await openInbox(folder, handler, { ready: { settle: 0 }, backoff: 1, onWarning, ...options });
console.error('Ready');
if (waitsForInput) await once(process.stdin, 'data');
if (!stays) await inbox.idle().then(() => inbox.close());
