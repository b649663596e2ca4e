import { nothingAt } from '../disks/disk.js';
import { Verdict } from '../filters/scope.js';
import type { Parts } from '../reconcile/parts.js';
import { type Entry, NO_ENTRY } from '../tree/entry-table.js';
import type { Folder } from '../tree/folder.js';
import { openLocal } from './open-local.js';

const sighting = nothingAt('');
const names: string[] = [];
const addName = (name: string): number => names.push(name);

/**
 * The short cut for audits, polls and snapshots, in which nearly every folder is as it was. If a small, plain folder
 * is, this gives its subfolders. It changes nothing, so on any difference the reconciler simply looks again.
 */
export function subfoldersIfUnchanged(parts: Parts, folder: Folder): Folder[] | undefined {
  const { tree, scope, disks, links, versions, followSymlinks } = parts;
  const { entries } = tree;
  if (folder.ways || folder.target || links.isUsedIn(folder) || entries.firstChild(folder.entry) === NO_ENTRY)
    return undefined;
  const directory = openLocal(disks, folder.real, 'list');
  if (!directory) return undefined;
  try {
    names.length = 0;
    if (directory.read(addName) && directory.read(addName)) return undefined;
    const subfolders: Folder[] = [];
    let found = 0;
    for (const name of names) {
      if (!directory.statInto(name, sighting) || !sighting.kind) return undefined;
      if (sighting.kind === 'symlink' && followSymlinks) return undefined;
      const entry: Entry = entries.find(folder.entry, name);
      const verdict = scope.verdict(folder, name, sighting.kind);
      if ((entry === NO_ENTRY) !== (verdict === Verdict.skip)) return undefined;
      if (entry === NO_ENTRY) continue;
      if (entries.kind(entry) !== sighting.kind || entries.isShown(entry) === (verdict === Verdict.hide))
        return undefined;
      const inner = tree.folderOf(entry);
      if (inner ? inner.target || entries.inode(entry) !== sighting.inode : !versions.isSettled(entry, sighting))
        return undefined;
      if (inner) subfolders.push(inner);
      found++;
    }
    return found === entries.children(folder.entry).length ? subfolders : undefined;
  } catch {
    return undefined;
  } finally {
    directory.close();
  }
}
