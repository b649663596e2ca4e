import assert from 'node:assert/strict';
import fs, { appendFile, writeFile } from 'node:fs/promises';
import { relative } from 'node:path';
import { watch } from 'watchkeep';
import { Mirror } from '../../support/mirror.js';
import { eventually, MAIN_SHARES, onShares } from '../guest/shares.js';
import { showWarning } from '../guest/workers.js';

// On SMB, a file that another client has open keeps its name until it is closed. The watcher and the mirror both read.
const STILL_OPEN = ['EEXIST', 'ENOTEMPTY', 'EACCES', 'EBUSY'];
function onceClosed(call) {
  return async (path, ...args) => {
    const isHeld = ({ code }) => path.startsWith('/mnt/smb/') && STILL_OPEN.includes(code);
    const error = await eventually(() =>
      call(path, ...args).then(
        () => undefined,
        (error) => !isHeld(error) && error,
      ),
    );
    if (error) throw error;
  };
}
const [mkdir, rename, rm] = [fs.mkdir, fs.rename, fs.rm].map(onceClosed);

/** Each step is done through the other mount, and must show in the copy before the next begins. */
const STEPS = {
  async 'files and folders are made'(at) {
    await mkdir(at('a/b'), { recursive: true });
    for (const name of ['grows', 'same-size', 'replaced', 'moved', 'becomes-folder', 'a/one', 'a/b/two']) {
      await writeFile(at(name), name);
    }
  },
  async 'only contents change'(at) {
    await appendFile(at('grows'), ' and grows');
    await writeFile(at('same-size'), 'SAME-SIZE', { flag: 'r+' });
    await appendFile(at('old/file'), ' changed');
  },
  async 'names change'(at) {
    await writeFile(at('draft'), 'REPLACED');
    await rename(at('draft'), at('replaced'));
    await rename(at('moved'), at('old/moved'));
    await rename(at('a'), at('z'));
    await rm(at('becomes-folder'));
    await mkdir(at('becomes-folder'));
    await writeFile(at('becomes-folder/inner'), 'inner');
  },
  async 'a name comes back in another case'(at) {
    await rename(at('grows'), at('draft'));
    await rename(at('draft'), at('GROWS'));
  },
  async 'a folder is deleted, and another is deleted and made again'(at) {
    await rm(at('z'), { recursive: true });
    await rm(at('old'), { recursive: true });
    await mkdir(at('old'));
    await writeFile(at('old/file'), 'new');
  },
  async 'many files come, and half of them go at once'(at) {
    for (let i = 0; i < 40; i++) await writeFile(at(`old/${i}`), `${i}`);
    for (let i = 0; i < 40; i += 2) await rm(at(`old/${i}`));
  },
};

const entriesOf = ({ copy, roots }) =>
  Object.fromEntries([...copy].map(([path, entry]) => [relative(roots[0], path), entry]));

onShares("another client's changes end in a right copy", MAIN_SHARES, async ({ here, there, server }, context) => {
  await mkdir(`${here}/old`);
  await writeFile(`${here}/old/file`, 'old');
  const watcher = await watch(here, { onWarning: (warning) => showWarning(context, warning) });
  context.after(() => watcher.close());
  const mirror = new Mirror(here);
  watcher.subscribe(mirror.apply);

  for (const [title, step] of Object.entries(STEPS)) {
    await step((name) => `${there}/${name}`);
    const started = performance.now();
    // The truth is read on the server. A look through `here` would refresh that mount's cache for the watcher.
    await eventually(() => assert.deepEqual(entriesOf(mirror), entriesOf(new Mirror(server))));
    assert.deepEqual(mirror.faults, []);
    context.diagnostic(`${title}: right after ${Math.round((performance.now() - started) / 1000)} s`);
  }
});
