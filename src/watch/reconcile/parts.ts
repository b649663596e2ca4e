import type { Warn } from '../../common/errors.js';
import type { Outbox } from '../delivery/outbox.js';
import type { Disks } from '../disks/disks.js';
import type { Extras } from '../extras.js';
import type { Scope } from '../filters/scope.js';
import type { Tree } from '../tree/tree.js';
import type { Coverage } from './coverage.js';
import type { HardLinks } from './hard-links.js';
import type { Hints } from './hints.js';
import type { Links } from './links.js';
import type { Versions } from './versions.js';

/** The parts of one watcher that its reconciler works with. */
export interface Parts {
  readonly tree: Tree;
  readonly scope: Scope;
  readonly disks: Disks;
  readonly coverage: Coverage;
  readonly links: Links;
  readonly hardLinks: HardLinks;
  readonly versions: Versions;
  readonly hints: Hints;
  readonly outbox: Outbox;
  readonly onReplaced: Extras['onReplaced'];
  readonly warn: Warn;
  readonly followSymlinks: boolean;
  /**
   * The time of day when the watcher was asked for. An entry is only listed without a stamp once file times are past
   * this, so a ctime that is not later means that it has not changed since.
   */
  readonly startedAt: number;
  /** Aborted when the watcher closes. */
  readonly signal: AbortSignal;
}
