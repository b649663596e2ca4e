import { childPath } from '../../common/paths.js';
import { DONE, REPLACED, type Signs, TOUCHED, WRITTEN } from '../backends/signs.js';
import { nothingAt } from '../disks/disk.js';
import { GITIGNORE } from '../filters/gitignore.js';
import { Verdict } from '../filters/scope.js';
import type { NameHints } from '../reconcile/hints.js';
import type { Parts } from '../reconcile/parts.js';
import { hasFineTimes } from '../reconcile/versions.js';
import { NO_ENTRY } from '../tree/entry-table.js';
import type { Folder } from '../tree/folder.js';
import { openLocal } from './open-local.js';

const MOST_PER_STEP = 1024;
const sighting = nothingAt('');

/**
 * The short cut for the bulk of a burst: plain files that are new and finished, so that there is nothing to compare
 * or wait for. It removes those from `hints`, and returns whether it has stopped early to let others have a turn.
 */
export function addNewFiles(
  { tree, scope, disks, outbox, links, versions, onReplaced }: Parts,
  folder: Folder,
  hints: NameHints,
): boolean {
  if (
    folder.gone ||
    (onReplaced && outbox.holdsDeletes) ||
    versions.comparesContent ||
    folder.ways ||
    links.isUsedIn(folder)
  )
    return false;
  const { entries } = tree;
  const prefix = childPath(folder.path, '');
  const directory = openLocal(disks, folder.real);
  if (!directory) return false;
  let added = 0;
  for (const name of hints.keys()) {
    const isFinished = isNewAndFinished(hints.get(name) as Signs);
    if (!isFinished || name === GITIGNORE || entries.find(folder.entry, name) !== NO_ENTRY) continue;
    if (!directory.statInto(name, sighting) || sighting.kind !== 'file' || sighting.links > 1) continue;
    if (!hasFineTimes(sighting) || scope.verdict(folder, name, 'file') !== Verdict.report) continue;
    entries.setStamp(tree.add(folder, name, 'file', sighting.inode, true), sighting.inode, sighting);
    outbox.created(prefix + name);
    hints.delete(name);
    if (++added === MOST_PER_STEP) break;
  }
  directory.close();
  return added === MOST_PER_STEP;
}

/** Created and closed, and neither renamed nor deleted. */
function isNewAndFinished(signs: Signs): boolean {
  return (signs & ~(WRITTEN | TOUCHED)) === (REPLACED | DONE);
}
