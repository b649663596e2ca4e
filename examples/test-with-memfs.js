// node test-with-memfs.js
// Tests code that watches, with no disk and no waiting.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { memfs } from 'memfs';
import { watch } from 'watchkeep';

test('an edit causes one rebuild', async ({ mock }) => {
  mock.timers.enable({ apis: ['setTimeout', 'Date'] });
  const { fs } = memfs({ '/site/index.md': 'Hello' });
  const watcher = await watch('/site', { fs });
  const rebuild = mock.fn();
  const rebuilt = new Promise((resolve) => watcher.subscribe(() => resolve(rebuild())));

  fs.writeFileSync('/site/index.md', 'Howdy');
  // Let the poll come. To leave timers out of it, `await watcher.sync()` does the same.
  mock.timers.tick(500);
  await rebuilt;

  assert.equal(rebuild.mock.callCount(), 1);
  await watcher.close();
});
