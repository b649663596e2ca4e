import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { report } from './subjects.js';

const [subject, home] = process.argv.slice(2);
const start = performance.now();
if (subject === 'watchkeep') {
  const { openInbox, rowsTo } = await import('watchkeep/inbox');
  const options = { ledger: join(home, 'ledger'), ready: { settle: 0 } };
  const inbox = await openInbox(join(home, 'in'), rowsTo({ file: join(home, 'out/{stem}.jsonl') }), options);
  await inbox.idle();
  if ((await inbox.status()).done !== 1) throw new Error((await inbox.files())[0].reason);
} else {
  const { parse } = await import('csv-parse');
  const parser = createReadStream(join(home, 'in/orders.csv')).pipe(parse({ columns: true }));
  await new Promise((resolve) => parser.on('data', () => {}).on('end', resolve));
}
report({ time: performance.now() - start, memory: process.resourceUsage().maxRSS / 1000 });
