import { report } from './subjects.js';

const [subject, folder, snapshot, saves] = process.argv.slice(2);
const start = performance.now();
let changes;
if (subject === 'parcel') {
  const { default: parcel } = await import('@parcel/watcher');
  changes = await parcel[saves ? 'writeSnapshot' : 'getEventsSince'](folder, snapshot, { backend: 'brute-force' });
} else {
  const result = await (await import('watchkeep')).changesSince(folder, snapshot);
  changes = saves ? await result.save() : result.changes;
}
if (!saves && changes.length !== 100) throw new Error(`${subject} found ${changes.length} changes, not 100.`);
report({ time: performance.now() - start });
