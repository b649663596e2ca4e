import type { Signs } from '../backends/signs.js';
import type { Sighting } from '../disks/disk.js';
import type { Verdict } from '../filters/scope.js';
import type { Entry } from '../tree/entry-table.js';

/** All that is known of one name during a look: from the disk, the tree, the filters and the backend. */
export interface Finding {
  readonly sighting: Sighting;
  /** `NO_ENTRY` while the name is not in the tree. */
  entry: Entry;
  readonly verdict: Verdict;
  /** `undefined` if a listing found it. */
  readonly signs: Signs | undefined;
}
