// Compiled, never run.
import * as fs from 'node:fs';
import { memfs } from 'memfs';
import { type Change, watch } from 'watchkeep';
import { copy, type FileSystem, openZip } from 'watchkeep/files';
import chokidar, { type FSWatcher } from 'watchkeep/chokidar';
import { openInbox, rowsTo, steps } from 'watchkeep/inbox';

await using watcher = await watch(['src', new URL('file:///tmp')], { ignore: [/a/, (_, kind) => kind === 'other'] });
for await (const changes of watcher) changes satisfies Change[];
// @ts-expect-error
await watch('src', { debounce: '5s' });

await using archive = await openZip('a.zip');
[fs.promises, memfs().fs.promises, archive] satisfies FileSystem[];
(await archive.readFile('a', 'utf8')) satisfies string;
await copy('a', 'b', { fromFs: memfs().fs, toFs: archive });

await using inbox = await openInbox('in', steps(({ size }) => size satisfies number, rowsTo({ file: 'a' })));
(await inbox.files({ state: 'failed' }))[0]?.reason satisfies string | undefined;
chokidar.watch('src', { ignored: (_, stats) => stats?.isFile() }).on('add', (path) => path satisfies string) satisfies FSWatcher;
