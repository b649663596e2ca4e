import { basename, dirname } from 'node:path';
import { WatchkeepError } from '../../common/errors.js';
import type { Parts } from '../reconcile/parts.js';
import { NO_ENTRY } from '../tree/entry-table.js';
import type { Folder } from '../tree/folder.js';
import type { Tree } from '../tree/tree.js';
import { SnapshotReader } from './format.js';
import type { SecondThread } from './second-thread.js';

/** Fills an empty tree from a snapshot of the same paths. */
export async function restore(
  { tree, scope, versions, disks }: Parts,
  file: string,
  bytes: Buffer,
  thread: SecondThread | undefined,
): Promise<void> {
  const snapshot = new SnapshotReader(bytes, file);
  const { roots, hash } = snapshot.header;
  if (JSON.stringify(roots) !== JSON.stringify(scope.rootPaths)) {
    const message = `Cannot use the snapshot ${file}: it is of ${roots.join(', ')}, not of ${scope.rootPaths.join(', ')}. Name another file.`;
    throw new WatchkeepError('FOREIGN', message, { path: file });
  }
  const folders = new Map([['', tree.top]]);
  let record = 0;
  let folder: Folder | undefined;
  for (let count = 0; snapshot.next(); count++) {
    if (count % 1024 === 0) await disks.breathe();
    if (snapshot.record !== record) {
      record = snapshot.record;
      folder = folderAt(tree, snapshot.folder, folders);
      if (folder) thread?.assign(folder, record);
    }
    if (!folder) continue;
    const saved = snapshot.entry;
    const entry =
      tree.entries.find(folder.entry, saved.name) || tree.add(folder, saved.name, saved.kind, saved.inode, true);
    if (tree.entries.kind(entry) !== saved.kind) continue;
    tree.setShown(entry, true);
    tree.entries.restoreStamp(entry, saved.inode, saved);
    if (saved.digest || saved.isInDoubt) {
      versions.remember(entry, hash === versions.hash ? saved.digest : undefined, saved.isInDoubt ? 0 : undefined);
    }
  }
}

/** Makes the folders that the snapshot does not list, because readers never saw them. */
function folderAt(tree: Tree, path: string, known: Map<string, Folder>): Folder | undefined {
  if (known.has(path)) return known.get(path);
  const [above, name] = dirname(path) === path ? ['', path] : [dirname(path), basename(path)];
  const parent = folderAt(tree, above, known);
  if (!parent) return undefined;
  const entry = tree.entries.find(parent.entry, name);
  const folder = tree.folderOf(entry === NO_ENTRY ? tree.add(parent, name, 'directory', 0, false) : entry);
  if (folder) known.set(path, folder);
  return folder;
}
