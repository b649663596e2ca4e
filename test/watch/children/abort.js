import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { setImmediate as turn } from 'node:timers/promises';
import { watch } from 'watchkeep';
import { times, watchCount } from '../../support/disk.js';
import { backend, base, disk } from './support.js';

const isLinux = process.platform === 'linux';
const descriptors = () => (isLinux ? readdirSync('/proc/self/fd').length : 0);

times(1500, (n) => disk.write(`w/${n % 30}/${n}/f`));
// libuv keeps what it has opened for its first watch.
await (await watch(disk.at('w/0/0'), { backend })).close();
const before = descriptors();

const outcomes = new Set();
for (let turns = 0; outcomes.size < 2 || turns < 20; turns = Math.floor(turns * 1.3) + 1) {
  const controller = new AbortController();
  const opening = watch(base, { backend, signal: controller.signal, auditInterval: 1, pollInterval: 1 });
  const outcome = opening.then(
    (watcher) => watcher,
    (error) => error,
  );
  for (let count = 0; count < turns; count++) await turn();
  disk.write(`w/${turns}/new/f`);
  controller.abort();
  const result = await outcome;
  if (result instanceof Error) assert.equal(result, controller.signal.reason);
  else await result.close();
  outcomes.add(result instanceof Error);
  assert.equal(descriptors(), before);
  if (isLinux) assert.equal(watchCount(), 0);
}
