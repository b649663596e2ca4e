import type { Warn } from '../../common/errors.js';
import type { Sight } from '../../follow/readiness/sight.js';
import type { InboxDisk } from '../folder/inbox-disk.js';
import type { Layout } from '../folder/layout.js';
import type { Entry, Ledger } from '../ledger/ledger.js';
import type { Patience } from '../ledger/patience.js';
import type { Settings } from '../options.js';
import type { Handler } from '../types.js';
import type { Archive } from './archive.js';
import type { Slots } from './slots.js';

/** What the work on every file shares. */
export interface Workshop {
  readonly settings: Settings;
  readonly handler: Handler;
  readonly layout: Layout;
  readonly disk: InboxDisk;
  readonly sight: Sight;
  readonly ledger: Ledger;
  readonly patience: Patience;
  readonly slots: Slots;
  readonly archive: Archive;
  readonly warn: Warn;
  /** Tells the user's `onFile`. */
  report(entry: Entry): void;
}
