// The program whose power is cut. It runs an inbox, writeAtomic and saveSet, and prints what each has told it.
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { saveSet, writeAtomic } from 'watchkeep/files';
import { openInbox } from 'watchkeep/inbox';
import { textOf } from './text.js';

const { folder, options, atomic, set, firstVersion, isLast } = JSON.parse(process.argv[2]);
const report = (event, details) => console.log(JSON.stringify({ event, ...details }));

async function handle({ id, name, path }) {
  report('handled', { id, name, isWhole: (await readFile(path, 'utf8')) === textOf(name) });
}

async function keepSaving(event, save) {
  for (let version = firstVersion; ; version++) {
    await save(textOf(version));
    report(event, { version });
    await sleep(10);
  }
}

if (!isLast) {
  keepSaving('writeAtomic', (text) => writeAtomic(atomic, text));
  keepSaving('saveSet', (text) => saveSet(set, { one: text, 'sub/two': text }));
}

try {
  const inbox = await openInbox(folder, handle, {
    ...options,
    // A file may be in flight at many cuts in a row, and each uses up an attempt.
    attempts: 1000,
    backoff: 1,
    onFile: ({ state, name }) => state === 'done' && report('done', { name }),
    onWarning: ({ message }) => report('warning', { message }),
  });
  report('opened');
  if (isLast) {
    await inbox.idle();
    report('status', await inbox.status());
    await inbox.close();
  }
} catch (error) {
  report('refused', { message: error.message });
}
