import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';
import { watchCount } from '../../support/disk.js';
import { disk, mirrored } from './support.js';

if (isMainThread) {
  disk.mkdir('w');
  for (const ending of ['close', 'terminate']) {
    const worker = new Worker(new URL(import.meta.url), { argv: process.argv.slice(2) });
    await once(worker, 'message');
    disk.write(`w/${ending}`);
    assert.deepEqual(await once(worker, 'message'), [disk.at(`w/${ending}`)]);
    if (ending === 'close') worker.postMessage('close');
    await (ending === 'close' ? once(worker, 'exit') : worker.terminate());
    if (process.platform === 'linux') assert.equal(watchCount(), 0);
  }
} else {
  const { watcher } = await mirrored('w');
  watcher.subscribe(([{ path }]) => parentPort.postMessage(path), { types: ['create'] });
  parentPort.once('message', () => watcher.close()).postMessage('ready');
}
