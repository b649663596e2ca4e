import { mock } from 'node:test';
import { watch } from 'watchkeep';

const [base] = process.argv.slice(2);
mock.timers.enable();
const watcher = await watch(`${base}/w`);
await watcher.saveSnapshot(`${base}/snapshot`);
await watcher.close();
