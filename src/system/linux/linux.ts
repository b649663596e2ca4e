import { portable } from '../portable/portable.js';
import type { System } from '../system.js';
import { linuxBase } from './base.js';
import { checkDescriptor, checkPath } from './leases.js';
import { locks } from './locks.js';
import { processes } from './processes.js';
import { isOpenOnShare } from './share-leases.js';
import { terminal } from './terminal.js';
import { hasVisibleWriter } from './writers.js';

/** koffi is loaded by the first call that needs it. Without koffi, each such call does what the portable one does. */
export const linux: System = {
  ...portable,
  ...linuxBase,
  locks,
  processes,
  terminal,
  writers: { checkPath, checkDescriptor, findWriter: hasVisibleWriter, checkShare: isOpenOnShare },
};
