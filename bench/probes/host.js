// One of several workers on a paused inbox. It runs until its input ends.
import { setTimeout as sleep } from 'node:timers/promises';
import { openInbox } from 'watchkeep/inbox';

const [folder, ledger, pause, concurrency] = process.argv.slice(2);
const options = { ledger, name: 'bench', concurrency: Number(concurrency), ready: { settle: 0 } };
const inbox = await openInbox(folder, () => Number(pause) > 0 && sleep(Number(pause)), options);
console.log('ready');
process.stdin.resume().on('end', () => inbox.close());
