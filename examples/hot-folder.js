// node hot-folder.js FOLDER: counts the lines of each text file that is dropped there, and then archives it.
import { readFile } from 'node:fs/promises';
import { openInbox } from 'watchkeep/inbox';

async function countLines({ name, path }) {
  console.log(`${name} has ${(await readFile(path, 'utf8')).split('\n').length} lines.`);
}

const inbox = await openInbox(process.argv[2], countLines, { include: '*.txt', ready: { settle: 500 } });
process.once('SIGINT', () => inbox.close());
console.log('Waiting for files.');
