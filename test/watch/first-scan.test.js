import * as fs from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { changesSince, WatchService } from 'watchkeep';
import { times } from '../support/disk.js';
import { needsLinux, tempDisk, watchIn } from '../support/fixtures.js';
import { runChild } from '../support/processes.js';

// The first scan of a local Linux disk takes no stamps. What these tests do right after it comes before the stamps.

/** The scan is quick only once the kernel's file clock has passed the call of `watch`. So each turn takes a tick. */
async function withQuickScan(start) {
  let turn = setImmediate(function block() {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 12);
    turn = setImmediate(block);
  });
  return start().finally(() => clearImmediate(turn));
}

test('a write through a hard link that is then deleted is reported for the other name', async (context) => {
  needsLinux(context);
  const disk = tempDisk();
  disk.write('w/one');
  fs.linkSync(disk.at('w/one'), disk.at('w/other'));
  const watcher = await withQuickScan(() => watchIn(disk, 'w'));
  disk.append('w/one');
  disk.remove('w/one');
  expect(await watcher.changeLines()).toEqual(['delete w/one', 'modify w/other']);
});

test('a watch service tells a file that was replaced at once from one that was written', async (context) => {
  needsLinux(context);
  const disk = tempDisk();
  disk.write('w/a');
  disk.write('new');
  const service = new WatchService();
  onTestFinished(() => service.close());
  await withQuickScan(() => service.register(disk.at('w'), ['create', 'modify', 'delete']));
  disk.move('new', 'w/a');
  expect((await service.poll()).pollEvents().map(({ type }) => type)).toEqual(['create']);
});

test('a touch and a rename are exact while `Date` stands still', async (context) => {
  needsLinux(context);
  const disk = tempDisk();
  vi.useFakeTimers({ now: Date.now() - 1000, toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  for (const name of ['a', 'b']) disk.write(`w/${name}`);
  const watcher = await withQuickScan(() => watchIn(disk, 'w'));
  fs.utimesSync(disk.at('w/a'), 1, 1);
  disk.move('w/b', 'w/c');
  expect(await watcher.changeLines()).toEqual(['create w/c from w/b', 'delete w/b to w/c', 'modify w/a']);
});

test('a file that is still open when the stamps are taken waits for its writer', async (context) => {
  needsLinux(context);
  const disk = tempDisk();
  disk.write('w/a');
  const watcher = await withQuickScan(() => watchIn(disk, 'w'));
  const descriptor = fs.openSync(disk.at('w/a'), 'a');
  onTestFinished(() => fs.closeSync(descriptor));
  const writtenAt = performance.now();
  fs.writeSync(descriptor, 'half');
  await new Promise((resolve) => watcher.subscribe(resolve));
  // The hold for an open file is 50 ms, and a timer may fire a little early.
  expect(performance.now() - writtenAt).toBeGreaterThan(45);
});

test('the first snapshot of a process is saved under fake timers', async () => {
  const disk = tempDisk();
  disk.write('w/a');
  await runChild(new URL('children/fake-timers.js', import.meta.url), [disk.at()]);
  expect(disk.exists('snapshot')).toBe(true);
});

test('the stamps that follow the first scan are those that any other scan takes', async (context) => {
  needsLinux(context);
  const disk = tempDisk();
  times(200, (n) => disk.write(`w/${n % 7}/${n}/f`, 'x'.repeat(n % 3)));
  times(2500, (n) => disk.write(`w/flat/${n}`));
  for (const name of ['é', '日本', 'caf\udce9']) disk.write(`w/names/${name}`);
  disk.link('w/0/link', 'nowhere');
  fs.utimesSync(disk.at('w/1/1/f'), new Date(-1e9), new Date(-1e9));
  const watcher = await withQuickScan(() => watchIn(disk, 'w'));
  await watcher.saveSnapshot(disk.at('snapshot'));
  expect(await watcher.changeLines()).toEqual([]);
  expect((await changesSince(disk.at('w'), disk.at('snapshot'))).changes).toEqual([]);
});

test('`import "watchkeep"` loads one chunk, in ASCII, with no code for processes or snapshots', () => {
  const read = (path) => fs.readFileSync(new URL(`../../dist/${path}`, import.meta.url), 'utf8');
  expect(read('index.js').match(/from ".*?"/g)).toEqual(['from "./chunks/core.js"']);
  const core = read('chunks/core.js');
  expect(core).toMatch(/^\/\/ src\/watch\/engine\.ts$/m);
  expect(core).not.toMatch(/^import |^\/\/ src\/(system\/index|watch\/snapshots)|[^\t\n -~]/m);
});
