// `npm start -- ARGS` is the command itself. With no arguments, it serves the example in a folder that git ignores.
import './build.js';
import { once } from 'node:events';
import { cpSync, mkdirSync } from 'node:fs';
import { createServer } from 'node:net';

async function isFree(port) {
  const server = createServer().listen(port, '127.0.0.1');
  return once(server, 'listening').then(
    () => once(server.close(), 'close'),
    () => false,
  );
}

if (process.argv.length === 2) {
  cpSync('examples/service', 'demo', { recursive: true, force: false });
  for (const folder of ['demo/incoming', 'demo/site']) mkdirSync(folder, { recursive: true });
  console.error('Serving demo/watchkeep.yaml. Try: cp demo/orders.csv demo/incoming/');
  process.argv.push('serve', 'demo/watchkeep.yaml', ...((await isFree(8734)) ? [] : ['--port', '0']));
}
await import('../dist/cli/main.js');
