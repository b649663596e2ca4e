// Runs one operation when told to, with all its file calls on one thread, whose id it prints for strace to attach to.
import { once } from 'node:events';
import { readlink } from 'node:fs/promises';
import { basename } from 'node:path';
import { move, saveSet, writeAtomic } from 'watchkeep/files';

const [name, ...args] = JSON.parse(process.argv[2]);
console.log(basename(await readlink('/proc/thread-self')));
await once(process.stdin, 'data');
process.stdin.destroy();
await { move, saveSet, writeAtomic }[name](...args).catch((error) => {
  console.error(JSON.stringify({ name: error.name, code: error.code, message: error.message }));
  process.exitCode = 1;
});
